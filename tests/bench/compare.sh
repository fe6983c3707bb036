#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# compare.sh [STACK|PART|STACK/PART]...: measures dm-hybrid and its peers, each in a guest of its
# own, prints tables and draws the charts. Given arguments, it measures only those, and keeps the
# last results of the others.
set -euo pipefail
# shellcheck source=tests/vm/host.sh
. "$(dirname "$0")/../vm/host.sh"

guest=${GUESTS:-6.12}
out=$BUILD/bench
minutes=${MINUTES:-120}
stacks=(dm-hybrid{,-tuned,-clmul,-full} bcache{,-tuned} dm-cache{,-tuned} dm-writecache{,-tuned} disk linear flash)

# dm-hybrid's tuning is all above the block device, and flash alone has no disk to wake.
every_run() {
	printf '%s\n' {dm-hybrid,{bcache,dm-cache,dm-writecache}{,-tuned},disk}/{day,fio} \
		dm-hybrid-tuned/day flash/fio \
		{dm-hybrid,bcache,dm-cache,dm-writecache}/{ram,overload,scale,cpus} \
		{dm-hybrid-clmul,linear,flash}/ram disk/overload dm-hybrid-full/scale linear/cpus
}

# measure_one STACK/PART: keeps its results, so that an interrupted run can be finished later.
measure_one() {
	local name=${1/\//.} machine=$guest cpu=Nehalem log

	[[ $1 != *-clmul/* ]] || cpu=Westmere
	[[ $1 != */cpus ]] || machine+=-smp
	log=$BUILD/vm/logs/$machine/$name.log
	# A processor of 1,000 million instructions a second, since speed is measured.
	cat >"$out/cases/$name.sh" <<-END
		# programs: fio make-bcache populate
		# files: tests/bench/compare tests/bench/fio
		# clock: 0
		# cpu: $cpu
		# memory: 3072
		. /data/compare/guest.sh
		measure_${1#*/} ${1%/*} $minutes
		stack_down
	END
	rm -f "$out/results/$name"
	SOAK=1 tests/vm/boot.sh "$machine" "$out/cases/$name.sh"
	! grep -aq '@@ passed' "$log" || sed -n 's/^result //p' "$log" >"$out/results/$name"
}

measure() {
	local run failed=()

	make -s BUILD="$BUILD" "$BUILD/vm/bin/awake"
	MORE_MODULES='bcache dm-cache dm-cache-smq dm-writecache null_blk' tests/vm/stage.sh "$guest"
	for run; do
		while (($(jobs -pr | wc -l) >= JOBS)); do
			wait -n
		done
		[[ $run == */cpus ]] || measure_one "$run" &
	done
	wait
	for run; do
		# These go by the host's clock, so they have it to themselves.
		[[ $run != */cpus ]] || measure_one "$run"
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
	matches=$(every_run | awk -F / -v wanted="$wanted" '$0 == wanted || $1 == wanted || $2 == wanted')
	[[ -n $matches ]] || die "there is no \"$wanted\"; the runs are $(every_run | xargs)"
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
