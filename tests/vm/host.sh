# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Shared by the scripts that run on the host. They work from the project's root.

cd "$(dirname "${BASH_SOURCE[0]}")/../.." || exit
export BUILD=${BUILD:-$PWD/build}
PATH=$PATH:/usr/sbin:/sbin

die() {
	echo "${0##*/}: $*" >&2
	exit 2
}

# stock_release 6.1|6.12|newest: the newest release of that series that has headers.
stock_release() {
	local headers

	headers=$(compgen -G "/lib/modules/${1/newest/*}.*/build" | sort -V | tail -n 1) || true
	[[ -d $headers ]] || die "no headers for Linux $1; run \"make deps\""
	basename "${headers%/build}"
}

# find_cases FOLDER [CASE]...: a CASE is a path, or a name or pattern in the folder.
find_cases() {
	local folder=$1 name
	shift

	for name in "${@:-*}"; do
		{ compgen -G "$folder/$name.sh" || compgen -G "$name"; } | sort | grep . ||
			die "there is no case $name"
	done
}

# header CASE_FILE KEY: the words of its "# KEY:" line.
header() {
	sed -n "s/^# $2: //p" "$1"
}

# add_programs ROOT PROGRAM...: copies them, with their libraries.
add_programs() {
	local root=$1 program path
	shift

	mkdir -p "$root/sbin"
	for program; do
		path=$(command -v "$program") || die "$program is missing; run \"make deps\""
		cp -L "$path" "$root/sbin"
		ldd "$path" | grep -oP '(?<=\s)/\S+(?= \()' | xargs cp -nL --parents -t "$root"
	done
}

# archive ROOT: writes an initramfs to standard output.
archive() {
	(cd "$1" && find . | cpio -o -H newc -R 0:0 --quiet)
}
