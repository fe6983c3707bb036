#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# simulator.sh HYBRIDCTL [ARGUMENT]...: the simulator's speed and peak memory, with one
# size of flash beside the bare disk, on generated traces of two lengths.
set -euo pipefail
(($#)) || { echo "usage: $0 HYBRIDCTL [ARGUMENT]..." >&2; exit 2; }
[[ -x /usr/bin/time ]] || { echo "$0 needs GNU time: apt-get install time" >&2; exit 1; }
hybridctl=$1
shift
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# generate WORKLOAD REQUESTS. Half are reads, and nine in ten go to the hottest 512 MiB.
#   desktop  bursts of 4 to 64 KiB, half of them sequential, with pauses of up to a minute
#   random   4 KiB, 100 a second without a pause, which keeps the cache evicting
generate() {
	awk -v workload="$1" -v requests="$2" '
	function random(n) { seed = seed * 16807 % 2147483647; return seed % n }
	BEGIN {
		desktop = workload == "desktop"
		for (seed = i = 1; i <= requests; i++) {
			time += !desktop ? random(20000) : random(random(500) ? 4000 : 60000000)
			if (!desktop || random(2)) {
				page = random(random(10) ? 131072 : 50000000)
				operation = random(2) ? "R" : "W"
			} else {
				page += pages
			}
			pages = desktop ? 2 ^ random(5) : 1
			printf "%.0f %s %.0f %d\n", time, operation ? operation : "R", page * 4096,
				pages * 4096
		}
	}'
}

printf '%-8s %9s %11s %15s %9s\n' workload requests 'a second' 'a CPU second' 'peak KiB'
for workload in desktop random; do
	for requests in 1000000 4000000; do
		generate $workload $requests >"$scratch/trace"
		# The best of three, since other programs can only slow it down.
		for _ in 1 2 3; do
			/usr/bin/time -f '%e %U %S %M' "$hybridctl" simulate "$scratch/trace" "$@" \
				2>&1 >/dev/null || { echo "the simulator failed" >&2; exit 1; }
		done | sort -n | awk -v workload=$workload -v requests=$requests 'NR == 1 {
			printf "%-8s %9d %11d %15d %9d\n", workload, requests,
				requests / $1, requests / ($2 + $3), $4
		}'
	done
done
