# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Assertions. A case runs under "set -eu", so any failed command fails it too.

fail() {
	echo "FAILED: $*" >&2
	exit 1
}

# holds COMMAND... OPERATOR VALUE: compares the command's output as test(1) does.
holds() {
	local left=$# word operator='' value=''

	for word; do
		shift
		case $left in
		2) operator=$word ;;
		1) value=$word ;;
		*) set -- "$@" "$word" ;;
		esac
		left=$((left - 1))
	done
	SEEN=$("$@") || fail "$*"
	test "$SEEN" "$operator" "$value"
}

# expect COMMAND... OPERATOR VALUE, as in: expect model spinups -eq 0
expect() {
	holds "$@" || fail "expected $*, but it is $SEEN"
}

# await SECONDS COMMAND... OPERATOR VALUE
await() {
	local seconds=$1 waited=0 pause=1
	shift

	until holds "$@"; do
		[ $waited -lt "$seconds" ] || fail "waited $seconds s for $*, but it is $SEEN"
		[ $((waited + pause)) -le "$seconds" ] || pause=$((seconds - waited))
		sleep $pause
		waited=$((waited + pause)) pause=$((1 + waited / 4))
	done
}

# fails COMMAND...
fails() {
	! "$@" || fail "$* succeeded"
}

# contains TEXT COMMAND...: the command's output has the text in it.
contains() {
	local text=$1
	shift

	SEEN=$("$@") || fail "$*"
	case $SEEN in
	*"$text"*) ;;
	*) fail "expected \"$text\" from $*, but got: $SEEN" ;;
	esac
}

# fails_with TEXT COMMAND...: the command fails and says so.
fails_with() {
	local text=$1
	shift

	! "$@" >/tmp/complaint 2>&1 || fail "$* succeeded"
	contains "$text" cat /tmp/complaint
}

# logs TEXT COMMAND...: the command succeeds, and the kernel logs the text meanwhile.
logs() {
	local text=$1
	shift

	dmesg -c >/dev/null
	"$@"
	contains "$text" dmesg
}

# field KEY WORDS: the value of KEY among key=value words.
field() {
	local words=" $2 "

	case $words in
	*" $1="*) words=${words#*" $1="} && echo "${words%% *}" ;;
	*) fail "no $1 in: $2" ;;
	esac
}

# scaled DEBUG STOCK SOAK: a size for the slow debug kernel, for a stock one, and
# for "make soak".
scaled() {
	case ${SOAK:+soak}$GUEST in
	soak*) echo "$3" ;;
	debug*) echo "$1" ;;
	*) echo "$2" ;;
	esac
}

# meminfo KEY: in KiB.
meminfo() {
	awk -v key="$1:" '$1 == key { print $2 }' /proc/meminfo
}
