#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Builds the module for the first and the latest release of each series that apt offers, since
# Debian backports changes of interface within a series. It installs nothing.
set -euo pipefail
# shellcheck source=tests/debian/root.sh
. "$(dirname "$0")/root.sh"
# shellcheck source=tests/debian/tally.sh
. tests/debian/tally.sh

first_and_latest() {
	apt-cache pkgnames "linux-headers-$1." | sed 's/^linux-headers-//' |
		grep -E '^[0-9.]+(-[0-9]+|\+[a-z0-9]+)-amd64$' | sort -V | sed -n '1p; $p' | uniq |
		grep . || die "apt offers no headers for Linux $1"
}

# unpack_headers RELEASE FOLDER
unpack_headers() {
	local package

	cd "$2"
	apt-cache depends "linux-headers-$1" | grep -oP 'Depends: \Klinux-(headers|kbuild)-\S+' |
		xargs apt-get download "linux-headers-$1"
	for package in *.deb; do
		dpkg-deb --extract "$package" .
		rm "$package"
	done
	sed -i "s|/usr/src/|${2%.work}&|" "usr/src/linux-headers-$1/Makefile"
}

log=$BUILD/releases/log
mkdir -p "$BUILD/releases"
releases=$(first_and_latest 6.1 && first_and_latest 6.12)
for release in $releases; do
	cached "$cache/headers-$release" unpack_headers "$release"
	if make -s -j"${JOBS:-2}" module BUILD="$BUILD/releases" KCFLAGS=-Werror \
		KDIR="$cache/headers-$release/usr/src/linux-headers-$release" >"$log" 2>&1; then
		pass "build/$release"
	else
		flunk "build/$release" "$log"
	fi
done
sum_up
