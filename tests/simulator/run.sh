#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh HYBRIDCTL: runs each test_ function of cases/, in a folder of its own.
set -uo pipefail
(($# == 1)) || { echo "usage: $0 HYBRIDCTL" >&2; exit 2; }
HYBRIDCTL=$(realpath "$1")
here=$(dirname "$(realpath "$0")")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# shellcheck source=tests/simulator/lib.sh
. "$here/lib.sh"
for file in "$here"/cases/*.sh; do
	# shellcheck source=/dev/null
	. "$file"
done

status=0
for test in $(compgen -A function test_); do
	mkdir "$scratch/$test"
	# Not in a condition, where "set -e" would do nothing.
	(set -e; cd "$scratch/$test"; "$test") >"$scratch/log" 2>&1 </dev/null
	result=$?
	if ((result)); then
		echo "not ok simulator/${test#test_}"
		sed 's/^/# /' "$scratch/log"
		status=1
	else
		echo "ok simulator/${test#test_}"
	fi
done
exit $status
