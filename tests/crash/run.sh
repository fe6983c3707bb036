#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh SEEDS: runs so many seeds of the crash test in each of $JOBS processes, and then a
# tenth as many more under the sanitizers. Run by "make test-crash".
set -euo pipefail

# With these, a sanitizer's report is followed by the seed.
export ASAN_OPTIONS=abort_on_error=1:handle_abort=0 UBSAN_OPTIONS=abort_on_error=1

first=1
status=0

# run BUILD SEEDS
run() {
	local job pids=()

	for ((job = 0; job < JOBS; job++, first += $2)); do
		"$BUILD/crash/$1/crash" $first "$2" &
		pids+=($!)
	done
	for job in "${pids[@]}"; do
		wait "$job" || status=1
	done
}

run plain "$1"
run sanitized $((($1 + 9) / 10))
exit $status
