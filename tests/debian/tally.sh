# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Prints results, and counts them.

passed=0 failed=0

# pass TEXT
pass() {
	echo "ok $1"
	passed=$((passed + 1))
}

# flunk TEXT LOG
flunk() {
	echo "not ok $1"
	tail -n 20 "$2" | sed 's/^/#   /'
	failed=$((failed + 1))
}

sum_up() {
	echo "$passed passed, $failed failed"
	((failed == 0))
}
