# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Debian systems in folders on the host. Making or entering one takes root.

# shellcheck source=tests/vm/host.sh
. "$(dirname "${BASH_SOURCE[0]}")/../vm/host.sh"

cache=${XDG_CACHE_HOME:-$HOME/.cache}/dm-hybrid

# apt_sources FORMAT [FIELD: VALUE]...: Debian's archives as this machine's apt knows them.
apt_sources() {
	apt-get indextargets --format "$1" 'Identifier: Packages' 'Origin: Debian' \
		'Component: main' "${@:2}" | sort -u | grep . ||
		die "apt knows no Debian archive; run \"apt-get update\""
}

debian_archive() {
	# shellcheck disable=SC2016
	apt_sources '$(REPO_URI)' 'Label: Debian' | sed -n 1p
}

# in_root ROOT COMMAND...: runs it there. It sees neither the host's devices nor its /sys.
in_root() {
	unshare --mount --pid --fork --kill-child --root="$1" --mount-proc \
		env PATH=/usr/local/sbin:/usr/sbin:/usr/bin HOME=/root LC_ALL=C.UTF-8 TMPDIR=/tmp \
		MAKEFLAGS= MAKELEVEL= DEBIAN_FRONTEND=noninteractive "${@:2}"
}

# bootstrap SUITE ROOT: the smallest system that has apt.
bootstrap() {
	local root=$2

	mkdir -p "$root"/etc/{dpkg/dpkg.cfg.d,apt/apt.conf.d}
	printf '%s\n' force-unsafe-io path-exclude=/usr/share/{doc,info,locale}/'*' \
		>"$root/etc/dpkg/dpkg.cfg.d/small"
	{
		echo 'APT::Install-Recommends "false"; Acquire::Languages "none";'
		apt-config dump Acquire::http Acquire::https
	} >"$root/etc/apt/apt.conf.d/small"
	debootstrap --variant=minbase "$1" "$root" "$(debian_archive)"
	printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$root/usr/sbin/policy-rc.d"
	cp /etc/hosts "$root/etc"
}

# cached FOLDER COMMAND...: unless the folder exists, the command fills a new one, which it is
# given as its last argument.
cached() {
	local folder=$1 status
	shift

	mkdir -p "$cache"
	exec 9>"$folder.lock"
	flock 9
	if [[ ! -d $folder ]]; then
		echo "Building ${folder##*/}, once; the log is $folder.log" >&2
		rm -rf --one-file-system "$folder.work"
		mkdir "$folder.work"
		set +e
		(set -e; "$@" "$folder.work") >"$folder.log" 2>&1 </dev/null 9>&-
		status=$?
		set -e
		((status == 0)) || { tail -n 20 "$folder.log" >&2; die "that failed"; }
		mv "$folder.work" "$folder"
	fi
	exec 9>&-
}
