#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh [CASE]...: runs every suite, or only the named guest cases, and counts
# their "ok" and "not ok" lines.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
export BUILD=${BUILD:-$PWD/build}
mkdir -p "$BUILD"
results=$BUILD/test-results

# A suite must not pass by dying early or by saying nothing.
suite() {
	local name=$1 output=$BUILD/suite-output status
	shift

	"$@" 2>&1 | tee "$output"
	status=$?
	if grep -aq '^not ok ' "$output"; then
		return
	elif ((status)); then
		echo "not ok $name: ended with status $status"
	elif ! grep -aq '^ok ' "$output"; then
		echo "not ok $name: reported nothing"
	fi
}

host_suite() {
	make -s -j"$(nproc)" tools && "tests/$1/run.sh" "$BUILD/hybridctl"
}

{
	if (($# == 0)); then
		suite unit make -s -j"$(nproc)" test-unit
		suite crash make -s -j"$(nproc)" test-crash
		suite mutants make -s -j"$(nproc)" mutants
		suite cli host_suite cli
		[[ ! -e tests/simulator/run.sh ]] || suite simulator host_suite simulator
		suite fuzz make -s -j"$(nproc)" fuzz-replay
	fi
	suite guests tests/vm/run.sh "$@"
} | tee "$results"

passed=$(grep -ac '^ok ' "$results")
failed=$(grep -ac '^not ok ' "$results")
((failed == 0)) || { echo; grep -a '^not ok ' "$results"; }
echo "$passed passed, $failed failed"
((failed == 0))
