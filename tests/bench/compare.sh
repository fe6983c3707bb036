#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# compare.sh [STACK[/fio|/day]]...: measures dm-hybrid and its peers in one guest, prints a
# table and draws the charts. Given stacks, it measures only those, and keeps the last results
# of the others.
set -euo pipefail
# shellcheck source=tests/vm/host.sh
. "$(dirname "$0")/../vm/host.sh"

guest=${GUESTS:-6.12}
out=$BUILD/bench
minutes=${MINUTES:-120}
stacks=(dm-hybrid{,-tuned} bcache{,-tuned} dm-cache{,-tuned} dm-writecache{,-tuned} disk flash)

# dm-hybrid's tuning is all above the block device, and flash alone has no disk to wake.
every_run() {
	printf '%s\n' "${stacks[@]/%//fio}" "${stacks[@]/%//day}" |
		grep -vx -e dm-hybrid-tuned/fio -e flash/day
}

# write_case STACK/PART: prints the file's name.
write_case() {
	local file=$out/cases/${1/\//.}.sh

	cat >"$file" <<-END
		# programs: fio make-bcache
		# files: tests/bench/compare tests/bench/fio
		. /data/compare/guest.sh
		measure_${1#*/} ${1%/*} $minutes
	END
	echo "$file"
}

# Each as it comes, so that an interrupted run can be finished later.
keep_results() {
	local line name

	while IFS= read -r line; do
		echo "$line"
		[[ $line =~ ^ok\ [^/]*/([^ ]*) ]] || continue
		name=${BASH_REMATCH[1]}
		sed -n 's/^result //p' "$BUILD/vm/logs/$guest/$name.log" >"$out/results/$name"
	done
}

measure() {
	local run cases=() failed=()

	make -s BUILD="$BUILD" "$BUILD/vm/bin/awake"
	MORE_MODULES='bcache dm-cache dm-cache-smq dm-writecache' tests/vm/stage.sh "$guest"
	for run; do
		cases+=("$(write_case "$run")")
		rm -f "$out/results/${run/\//.}"
	done
	# A processor of 1,000 million instructions a second, since speed is measured.
	CLOCK_SHIFT=0 tests/vm/boot.sh "$guest" "${cases[@]}" | keep_results
	for run; do
		[[ -s $out/results/${run/\//.} ]] || failed+=("$run")
	done
	((${#failed[@]} == 0)) || die "no results for ${failed[*]}"
}

# present SCRIPT
present() {
	awk -v stack_names="${stacks[*]}" -f tests/bench/compare/results.awk \
		-f tests/bench/compare/svg.awk -f "tests/bench/compare/$1.awk" "$out"/results/*
}

[[ $minutes =~ ^[1-9][0-9]{0,3}$ ]] || die "MINUTES must be 1 to 9999, not \"$minutes\""
runs=()
for wanted; do
	matches=$(every_run | awk -F / -v wanted="$wanted" '$0 == wanted || $1 == wanted')
	[[ -n $matches ]] || die "there is no \"$wanted\"; the stacks are ${stacks[*]}"
	mapfile -t -O ${#runs[@]} runs <<<"$matches"
done
(($#)) || mapfile -t runs < <(every_run)

mkdir -p "$out"/{cases,results}
measure "${runs[@]}"
echo
present table | tee "$out/table.md"
for chart in awake speed; do
	present $chart >"$out/bench-$chart.svg"
done
echo
echo "The charts are in $out. The drives are models: see Documentation/results.md."
