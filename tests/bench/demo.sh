#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Runs demo-guest.sh on a stock kernel, and prints its results as a table.
set -euo pipefail
# shellcheck source=tests/vm/host.sh
. "$(dirname "$0")/../vm/host.sh"

guest=${GUESTS:-6.12}
stacks=(spinning timer hybrid)
declare -A results

line() {
	printf '%-36s%14s%14s%14s\n' "$@"
}

# row LABEL WORKLOAD KEY
row() {
	local stack values=()

	for stack in "${stacks[@]}"; do
		values+=("${results[$2.$stack.$3]}")
	done
	line "  $1" "${values[@]}"
}

release=$(stock_release "$guest")
echo "Building dm-hybrid for Linux $release"
tests/vm/stage.sh "$guest"
echo "Running it in QEMU over a model disk; this takes a minute or two"
# A processor of 1,000 million instructions a second, since latency is measured.
outcome=$(CLOCK_SHIFT=0 tests/vm/boot.sh "$guest" tests/bench/demo-guest.sh)
[[ -z ${VERBOSE:-} ]] || echo "$outcome"
grep -q '^ok ' <<<"$outcome" || die "$outcome"

while read -r _ workload stack words; do
	for word in $words; do
		results[$workload.$stack.${word%=*}]=${word#*=}
	done
done < <(grep -a '^result ' "$BUILD/vm/logs/$guest/demo-guest.log")

echo
line '' 'bare disk,' 'bare disk,' 'dm-hybrid,'
line '' 'always on' '15 s timer' '1 GiB flash'
echo "Two hours of laptop work on ext4"
row 'wakes' laptop spinups
row 'seconds in all' laptop seconds
row 'seconds asleep' laptop asleep_seconds
row 'modelled joules' laptop joules
row 'read a file, median ms' laptop read_median_ms
row 'read a file, mean ms' laptop read_mean_ms
row 'reads that took over a second' laptop read_stalls
row 'save, median ms' laptop save_median_ms
row 'save, mean ms' laptop save_mean_ms
row 'saves that took over a second' laptop save_stalls
echo "fio, random 4 KiB, verified"
row 'synchronous write, mean ms' fio save_mean_ms
row 'read back, mean ms' fio read_mean_ms
echo
echo "The drives are models and the cache starts cold: see Documentation/contributing.md."
