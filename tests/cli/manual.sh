# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# The man page and the completion keep up with --help. run.sh reads this in.

# offers LINE: what Tab offers at its end.
offers() (
	# shellcheck source=userspace/completion.bash
	. "$top/userspace/completion.bash"
	set +u
	COMP_LINE="hybridctl $1" COMP_POINT=$((10 + ${#1})) _hybridctl "$hybridctl"
	printf '%s\n' "${COMPREPLY[@]}"
)

# completes LINE WORD...
completes() {
	diff <(offers "$1" | sort) <(printf '%s\n' "${@:2}" | sort)
}

# Prints the options in the synopsis of a command's help, and those that start a line.
options_of() {
	"$hybridctl" help "$1" | grep -oP '^Usage:.*|^ +(-\w, )?--[a-z-]+' |
		grep -oP -- '--[a-z-]+' | sort -u
}

# covers WHAT TEXT COMMAND: the text has every option of the command.
covers() {
	local option

	[[ $2 ]] || { echo "$1 lacks $3"; return 1; }
	for option in $(options_of "$3"); do
		grep -qP -- "$option(?![a-z-])" <<<"$2" || { echo "$1 lacks $3 $option"; return 1; }
	done
}

is_in_man_page() {
	covers Documentation/man/hybridctl.8 "$(sed 's/\\-/-/g' "$top/Documentation/man/hybridctl.8" |
		awk -v name="$1" '/^\.S[SH] / { inside = $2 == name } inside')" "$1"
}

is_completed() {
	offers "$1" | grep -x "$1" >/dev/null && covers 'the completion' "$(offers "$1 --")" "$1"
}

for_each_command() {
	local command status=0

	for command in $("$hybridctl" --help | awk '/^  [a-z]/ { print $1 }'); do
		"$1" "$command" || status=1
	done
	[[ ${command:-} ]] && return $status
}

check 'the man page has every command and option' for_each_command is_in_man_page
check 'completion has every command and option' for_each_command is_completed

mkdir -p pairs
# shellcheck disable=SC2016
touch pairs/{'zz home','zz$(false)'}.pair zz.trace
HYBRIDCTL_STATE_DIR=pairs check 'completion: names stay text' \
	completes 'start zz' 'zz home' "zz\$(false)"
check 'completion: mount points' grep -x /proc <(offers 'drain /pro')
check 'completion: keys' completes 'get home dirty_l' dirty_limit
check 'completion: values' completes 'set home replacement ' lru rct swt srt
check 'completion: keys with =' completes 'start my\ home a b dirty_l' dirty_limit=
check 'completion: values after =' completes 'create a b c spindown=' auto off
check 'completion: keys after create' completes 'create --yes a b c dirty_l' dirty_limit=
check 'completion: keys after a flash file' \
	completes 'create a b --flash-file c --size 1G dirty_l' dirty_limit=
check 'completion: more keys after set' completes 'set home spindown=off dirty_l' dirty_limit=
check 'completion: paths' completes 'simulate --flash 1G zz.' zz.trace
check 'completion: nothing after the last operand' completes 'drain home zz'
