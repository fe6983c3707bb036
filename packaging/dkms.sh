#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# dkms.sh install VERSION [RELEASE]: makes that version, already in /usr/src, the only one that
# DKMS has, and builds it for that kernel and every other that had dm-hybrid.
# dkms.sh remove: removes every version.
set -eu

# remove_versions [KEEP]
remove_versions() {
	for source in /usr/src/dm-hybrid-*; do
		old=${source#/usr/src/dm-hybrid-}
		[ -e "$source/dkms.conf" ] || continue
		[ -z "$(dkms status "dm-hybrid/$old")" ] || dkms remove "dm-hybrid/$old" --all
		[ "$old" = "${1:-}" ] || rm -r "$source"
	done
}

install_version() {
	[ -n "${2:-}" ] || { echo "no kernel headers: install them, or set KDIR" >&2; exit 1; }
	# A line is like "dm-hybrid/1.0, 6.1.0-9-amd64, x86_64: installed".
	releases=$({ echo "$2"; dkms status dm-hybrid | awk -F ', ' 'NF > 2 { print $(NF - 1) }'; } |
		sort -u)
	remove_versions "$1"
	for release in $releases; do
		[ "$release" = "$2" ] || [ -d "/lib/modules/$release/build" ] || continue
		dkms install "dm-hybrid/$1" -k "$release"
	done
}

case $1 in
install) shift; install_version "$@" ;;
remove) remove_versions ;;
esac
