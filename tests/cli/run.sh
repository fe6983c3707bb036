#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh HYBRIDCTL: what can be tested without root or the module. Every command
# here ends before it would reach device-mapper or a real device.
set -uo pipefail
hybridctl=$(realpath "${1:?usage: run.sh HYBRIDCTL}")
top=$(realpath "$(dirname "$0")/../..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work" || exit
export HYBRIDCTL_STATE_DIR=$work/state
failures=0

# check NAME COMMAND...
check() {
	local name=$1
	shift

	if "$@" >log 2>&1; then
		echo "ok cli: $name"
	else
		echo "not ok cli: $name"
		sed 's/^/# /' log
		failures=$((failures + 1))
	fi
}

# gives STATUS TEXT ARGUMENT...: the text is on stdout for success, else on stderr.
gives() {
	local expected=$1 text=$2 status stream=err
	shift 2

	"$hybridctl" "$@" >out 2>err </dev/null
	status=$?
	echo "status $status" && cat out err
	((expected)) || stream=out
	((status == expected)) && grep -qF -- "$text" $stream
}

# builds NAME [OBJECT]...: tests/cli/NAME.c, with what the programs share and these of their own.
builds() {
	local objects=${hybridctl%/*}/tools own=("${@:2}")

	"${CC:-cc}" -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -O2 -Wall -Werror -Wl,--gc-sections -o "$1" \
		-I"$top" -I"$top"/userspace{,/shim} "$top/tests/cli/$1.c" \
		"${own[@]/#/$objects/userspace/}" "$objects/shared.a" \
		-ldevmapper -lblkid -lmount -luuid -lext2fs -lz
}

check version gives 0 'cache format 2' --version
for command in create start stop status why doctor get set drain sleep wake pin unpin warm watch files \
	detach record; do
	check "help lists $command" gives 0 "  $command " --help
	check "help for $command" gives 0 "Usage: hybridctl $command " $command --help
done
check 'help as a command' gives 0 'Usage: hybridctl drain NAME' help drain
check 'help lists tunables' gives 0 'lru, rct, swt or srt' set --help

help_is_grouped() {
	"$hybridctl" --help | sed -n '/^Recover from a failure:$/,/^$/p' | awk '/^ / { print $1 }' |
		diff - <(printf '%s\n' check recover lost)
}

check 'help is grouped by task' help_is_grouped
check 'help for a command of another program' gives 0 'Usage: hybridctl watch MOUNT' help watch
check 'an option before such a command' gives 2 'pin does not take --json' --json pin file
check 'an abbreviated option' gives 2 'unknown option "--discard"' recover home --discard
check 'unknown step' gives 2 'unknown step "leap"' boot leap
check 'step without its argument' gives 2 'describe needs more arguments' boot describe
check 'bad device number' gives 2 'expected MAJOR:MINOR' boot vouch sda

check 'no command' gives 2 'Usage: hybridctl COMMAND'
check 'unknown command' gives 2 'unknown command "format"' format
check 'unknown option' gives 2 'unknown option "--jsno"' status --jsno
check 'option of another command' gives 2 'stop does not take --yes' stop home --yes
check 'too few arguments' gives 2 'Usage: hybridctl create NAME' create home disk
check 'too many arguments' gives 2 'unexpected argument "b"' drain a b
check 'disk without flash' gives 2 'both DISK and FLASH' start home disk spindown=off

check 'unknown key' gives 2 'unknown key "colour"' create home disk flash colour=red
check 'value out of range' gives 2 'dirty_limit must be 1 to 95' set home dirty_limit 96
check 'negative value' gives 2 'not "-5"' set home dirty_limit -5
check 'value that overflows' gives 2 'must be' set home dirty_limit=4294967297
check 'empty value' gives 2 'must be' set home dirty_limit=
check 'two words as a value' gives 2 'must be' set home 'spindown=300 accept_disk'
check 'bad word' gives 2 'replacement must be lru' start home replacement=mru
check 'bad value after a good one' gives 2 'must be' set home spindown=off dirty_limit=0
check 'key without a value' gives 2 'expected KEY=VALUE' set home spindown
check 'key that is fixed at start' gives 2 'only to create or start' set home sector_size 4096
check 'unwise value' gives 1 'can wear the disk out' create home disk flash spindown=5

check 'time with a unit' gives 1 'can wear the disk out' create home disk flash spindown=2min
check 'size for a time' gives 2 'not "10M"; the units are us, ms, s, min' set home spindown 10M
check 'time for a size' gives 2 'the units are K, M, G or T' set home scan_mib=10min
check 'fraction of a unit' gives 2 'not a whole number of seconds' set home dirty_max_age=500ms
check 'unit out of range' gives 2 '86400 seconds, not "2d"' set home spindown=2d
check 'unit in an option' gives 2 'takes a time such as' simulate --bare-timer 2G
check 'units: the test builds' builds units-test
check 'units: conversions are exact' ./units-test

check 'name with a slash' gives 2 'has a slash' start ../home
check 'name with an escaped slash' gives 2 'has a slash' start '..\x2fhome'
check 'empty name' gives 2 'cannot be' start ''
check 'reserved name' gives 2 'cannot be' start control
check 'long name' gives 2 'too long' start "$(printf %0128d 0)"
check 'control characters are escaped' gives 1 'a\x0a\x1b%s' start $'a\n\e%s'

touch file
check 'missing device' gives 1 'absent: No such file' create home absent file --yes
check 'file as a device' gives 1 'file is not a block device' create home file file --yes
check 'path with an equals sign' gives 1 './a=b: No such file' start home ./a=b file
check 'path after --' gives 1 '--yes: No such file' create -- home --yes file
check 'refusals leave no state' test ! -e state

check 'pin without a path' gives 2 'Usage: hybridctl pin PATH...' pin
check 'pin of a missing path' gives 1 'absent: No such file' pin file absent
check 'unpin of a missing path' gives 1 'a\x0ab: No such file' unpin $'a\nb'
mkfifo pipe
check 'pin of a pipe' gives 1 'pipe is neither a file nor a folder' pin pipe
check 'warm of a file' gives 1 'file is not a folder' warm file

check 'watch without a mount point' gives 2 'Usage: hybridctl watch MOUNTPOINT' watch
check 'watch of a missing path' gives 1 'absent: No such file' watch absent
check 'files of a missing path' gives 1 './absent: No such file' files ./absent
check 'record without a map' gives 2 'Usage: hybridctl record MOUNTPOINT' record absent trace
check 'record into one file' gives 2 'must be two files' record absent trace trace
check 'record of a missing path' gives 1 'absent: No such file' record absent trace map
check 'a refused record leaves no trace' test ! -e trace

check 'no record' gives 1 'no pair is remembered as home' start home
mkdir state && echo rubbish >state/home.pair
check 'damaged record' gives 1 'cannot read what is remembered of home' start home

# shellcheck source=tests/cli/config.sh
. "$top/tests/cli/config.sh"
# shellcheck source=tests/cli/status.sh
. "$top/tests/cli/status.sh"
# shellcheck source=tests/cli/doctor.sh
. "$top/tests/cli/doctor.sh"
# shellcheck source=tests/cli/advice.sh
. "$top/tests/cli/advice.sh"

fails_on_full_output() {
	! "$hybridctl" --help >/dev/full
}
check 'output that cannot be written' fails_on_full_output

# json_is EXPECTED WORD...: a strict parser reads the words back as this ASCII JSON.
json_is() {
	local expected=$1 seen
	shift

	seen=$(./json-echo "$@" | json_pp -json_opt utf8,ascii) || return
	echo "$seen"
	[[ $seen == "$expected" ]]
}

check 'json: the writer builds' builds json-echo
check 'json: empty array' json_is '[]'
check 'json: numbers and words' json_is '[0,7,"1x","","auto"]' 0 007 1x '' auto
check 'json: quotes and controls' json_is '["a\"b\\c\n\u0001"]' $'a"b\\c\n\001'
check 'json: UTF-8' json_is '["\u00e9\ud83d\ude00"]' $'\xc3\xa9\xf0\x9f\x98\x80'
check 'json: stray and cut-off bytes' json_is '["\ufffda\ufffd\ufffd"]' $'\xffa\xe2\x82'
check 'json: overlong forms and surrogates' json_is '["\ufffd\ufffd","\ufffd\ufffd\ufffd"]' \
	$'\xc0\xaf' $'\xed\xa0\x80'

check 'extents: the test builds' builds extents-test
check 'extents: rounding and subtraction agree with bitmaps' ./extents-test

check 'hoard: the test builds' builds hoard-test
check 'hoard: metadata, small and recent files, beginnings, and then the rest' ./hoard-test order
check 'hoard: the plan keeps to its room' ./hoard-test room

check 'watch: the test builds' builds watch-test watch/{counts,events,known}.o
check 'watch: a folder is listed from after the opened file' ./watch-test order
check 'watch: a huge folder is cut to the nearest names' ./watch-test huge
check 'watch: counts come back as they were saved' ./watch-test counts
check 'watch: the counts of 0.1.0 are read' ./watch-test released
check 'watch: any changed or missing byte of the counts is noticed' ./watch-test damage
check 'watch: the table of files is bounded, and keeps the hot ones' ./watch-test table 100000 60

# shellcheck source=tests/cli/bench.sh
. "$top/tests/cli/bench.sh"
# shellcheck source=tests/cli/recovery.sh
. "$top/tests/cli/recovery.sh"
# shellcheck source=tests/cli/pairs.sh
. "$top/tests/cli/pairs.sh"
# shellcheck source=tests/cli/lvm.sh
. "$top/tests/cli/lvm.sh"
# shellcheck source=tests/cli/manual.sh
. "$top/tests/cli/manual.sh"
# shellcheck source=tests/cli/install.sh
. "$top/tests/cli/install.sh"

((failures == 0))
