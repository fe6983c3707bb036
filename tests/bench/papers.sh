#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# papers.sh HYBRIDCTL [TRACE]...: repeats each paper's main comparison in the simulator, first as
# the paper sets it up and then in the whole target. Without traces it generates workloads.
# Documentation/contributing.md has the variables, and results.md the results.
set -euo pipefail
here=$(dirname "$(realpath "$0")")

die() {
	echo "${0##*/}: $*" >&2
	exit 2
}

(($#)) || die "usage: $0 HYBRIDCTL [TRACE]..."
hybridctl=$1
given=("${@:2}")
read -ra papers <<<"${PAPERS:-nvcache pb-pdc dwb slru}"
seed=${SEED:-1}
requests=${REQUESTS:-200000}
[[ "$seed $requests" =~ ^[1-9][0-9]{0,8}\ [1-9][0-9]{3,8}$ ]] ||
	die "SEED must be 1 to 999999999, and REQUESTS 1000 to that"
for trace in "${given[@]}"; do
	[[ -f $trace && -r $trace ]] || die "$trace is not a file that can be read"
done
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# choose_traces WORKLOAD...: sets traces to those given, or else generates these.
choose_traces() {
	local workload

	traces=("${given[@]}")
	((${#given[@]} == 0)) || return 0
	for workload; do
		traces+=("$scratch/$workload.trace")
		(cd "$scratch" && awk -f "$here/papers-workloads.awk" -v workload="$workload" \
			-v seed="$seed" -v requests="$requests" -v map="$workload.map" >"$workload.trace")
	done
}

# stem TRACE: its path without .xz and .trace.
stem() {
	local path=${1%.xz}

	echo "${path%.trace}"
}

# simulate TRACE [ARGUMENT]...
simulate() {
	if [[ $1 == *.xz ]]; then xz -dc -- "$1"; else cat -- "$1"; fi |
		"$hybridctl" simulate --json "${@:2}" || die "the simulator failed on $1"
}

# row TRACE [DETAIL]
row() {
	echo "row $(basename -- "$(stem "$1")")${2:+, $2}"
}

# as_paper PAPER TRACE DETAIL [ARGUMENT]...
as_paper() {
	row "$2" "$3"
	simulate "$2" --paper "$1" "${@:4}"
} >>"$scratch/paper"

# as_shipped TRACE 'COLUMN:KEY=VALUE,...'... -- [ARGUMENT]...
as_shipped() {
	local trace=$1 columns=() column tunables

	while shift && [[ $1 != -- ]]; do
		columns+=("$1")
	done
	row "$trace"
	for column in "${columns[@]}"; do
		IFS=, read -ra tunables <<<"${column#*:}"
		echo "column ${column%%:*}"
		simulate "$trace" "${@:2}" "${tunables[@]}"
	done
} >>"$scratch/shipped"

# tables paper|shipped PAIRS KEY:TITLE...
tables() {
	local metric

	[[ -s $scratch/$1 ]] || return 0
	if [[ $1 == paper ]]; then echo "### As in the paper"; else echo "### In dm-hybrid"; fi
	echo
	for metric in "${@:3}"; do
		awk -f "$here/papers-table.awk" -v pairs="$2" -v metric="${metric%%:*}" \
			-v title="${metric#*:}" "$scratch/$1"
	done
	rm "$scratch/$1"
}

RESPONSE='response_ms:response time, ms'
JOULES='modelled_joules:modelled joules'

compare_nvcache() {
	local pairs='nvcache/read_only nvcache/read_write'

	echo $'## NVCache\n'
	# The flash of the PB-PDC paper, since this one gives no speeds.
	printf 'flash_page_ns 286400\nflash_program_ns 2017600\n' >"$scratch/nand"
	requests=$((requests / 4)) choose_traces writes-{10,30,50,70,90}
	for trace in "${traces[@]}"; do
		as_paper nvcache "$trace" SSD
	done
	for trace in "${traces[@]}"; do
		as_paper nvcache "$trace" 'slow NAND' --drive "$scratch/nand"
		as_shipped "$trace" read_only:write_policy=read_only \
			read_write:write_policy=read_write nvcache:write_policy=nvcache -- --flash 4G
	done
	tables paper "$pairs" "$RESPONSE" "$JOULES"
	tables shipped "$pairs" "$RESPONSE" "$JOULES"
}

compare_pb-pdc() {
	local map size

	echo $'## PB-PDC with DAC\n'
	requests=$((requests / 2)) choose_traces mobile mobile-local
	for trace in "${traces[@]}"; do
		map=$(stem "$trace").map
		[[ -e $map ]] || { echo "Left out: $trace, for there is no $map."$'\n' && continue; }
		for size in 2M 8M 32M; do
			as_paper pb-pdc "$trace" "buffer $size" --files "$map" --buffer $size
		done
		as_shipped "$trace" default:file_policy=nvcache \
			pb-pdc+dac:file_policy=pb_pdc,buffer_policy=dac,buffer_mib=8 -- \
			--files "$map" --flash 64M period_requests=5000
	done
	tables paper pb-pdc+dac/pdc+lru "$RESPONSE" "$JOULES"
	tables shipped pb-pdc+dac/default "$RESPONSE" "$JOULES"
}

compare_dwb() {
	local size

	echo $'## DWB\n'
	choose_traces transactions web scattered
	for trace in "${traces[@]}"; do
		for size in 4M 16M 64M; do
			as_paper dwb "$trace" "buffer $size" --buffer $size
		done
		as_shipped "$trace" none:buffer_mib=0 lru:buffer_policy=lru,buffer_mib=16 \
			dwb:buffer_policy=dwb,buffer_mib=16 --
	done
	tables paper 'dwb/fab dwb/cbm' 'hit_percent:hits, %' \
		'erases_page_mapped:erases, page-mapped' 'erases_block_mapped:erases, block-mapped'
	tables shipped 'dwb/none dwb/lru' 'flash_written_mib:flash written, MiB'
}

compare_slru() {
	local pairs='swt/lru srt/lru srt/swt rct/lru' size

	echo $'## SWT and SRT\n'
	echo 'raid5_stripe_kib 3584' >"$scratch/array"
	choose_traces workstations
	for trace in "${traces[@]}"; do
		for size in 2M 8M 32M 128M; do
			as_paper slru "$trace" "cache $size" --flash $size
		done
		as_shipped "$trace" lru:replacement=lru rct:replacement=rct swt:replacement=swt \
			srt:replacement=srt -- --drive "$scratch/array" --flash 64M
	done
	tables paper "$pairs" "$RESPONSE" 'busy_ms:system busy time, ms'
	tables shipped "$pairs" "$RESPONSE" 'small_writes:small writes'
}

for paper in "${papers[@]}"; do
	declare -F "compare_$paper" >/dev/null ||
		die "PAPERS takes nvcache, pb-pdc, dwb and slru, not \"$paper\""
done
for paper in "${papers[@]}"; do
	"compare_$paper"
done
