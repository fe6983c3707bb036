#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# newest.sh [--build] [CASE]...: runs the 6.12 guest's cases on the newest kernel that Debian
# offers. That kernel needs its own release's compiler, so everything is built and run in a
# system of that release. --build only builds.
set -euo pipefail
# shellcheck source=tests/debian/root.sh
. "$(dirname "$0")/root.sh"

((EUID == 0)) || die "making and entering a Debian system takes root"
suite=${SUITE:-trixie}
root=$cache/newest-$suite

build() {
	bootstrap "$suite" "$1"
	echo "deb $(debian_archive) $suite-backports main" >>"$1/etc/apt/sources.list"
}

update() {
	local packages

	mapfile -t packages < <(grep '^[a-z]' tests/packages | grep -v '^linux-')
	in_root "$root" apt-get update &&
		in_root "$root" apt-get install -y "${packages[@]}" &&
		in_root "$root" env INITRD=No apt-get install -y -t "$suite-backports" \
			linux-{image,headers}-amd64 &&
		in_root "$root" apt-get clean
}

cached "$root" build
update >"$root.log" 2>&1 || { tail -n 20 "$root.log" >&2; die "could not update $root"; }

command=(tests/run.sh "${@:-*}")
[[ ${1:-} != --build ]] || command=(tests/vm/stage.sh newest)
mkdir -p "$BUILD/newest" "$root"/{project,build}
echo "Linux $(in_root "$root" ls /lib/modules | sort -V | tail -n 1); /build is $BUILD/newest"
# shellcheck disable=SC2016
unshare --mount bash -ec '. tests/debian/root.sh
	mount --bind -o ro . "$1/project"
	mount --bind "$BUILD/newest" "$1/build"
	in_root "$1" env -C /project BUILD=/build GUESTS=newest "${@:2}"' \
	newest "$root" "${command[@]}"
