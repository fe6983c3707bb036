# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# fio checks its own writes under each write policy and each replacement, on
# flash so small that eviction and write-back run.
# programs: fio

# run_fio DEVICE OPTION...
run_fio() {
	local device=$1
	shift

	fio --max-jobs=16 --eta=never --output=/tmp/fio.log --filename="$device" --thread \
		--direct=1 --ioengine=libaio --iodepth=16 --rw=randwrite --bsrange=4k-128k \
		--size=32m --io_size="$(scaled 4 8 32)m" --verify=crc32c --verify_fatal=1 \
		--verify_state_save=0 "$@" || fail "fio: $(cat /tmp/fio.log)"
}

drives flash_mib=64
start dirty_limit 5
fill_cache

# A pass pairs each policy with one replacement; four make every pair.
round=0 all_jobs=''
set -- lru rct swt srt
[ "$GUEST" != 6.1 ] || set -- swt srt lru rct
[ "$GUEST" != 6.12 ] || set -- srt swt rct lru
for _ in $(seq "$(scaled 1 1 4)"); do
	for policy in nvcache read_only read_write through; do
		round=$((round + 1))
		job="--name=$policy-$1 --offset=$((round * 32))m --randseed=$round"
		all_jobs="$all_jobs $job"
		message set write_policy $policy
		message set replacement "$1"
		put_to_sleep
		# shellcheck disable=SC2086
		run_fio "$DEV" --fsync=32 $job
		set -- "$2" "$3" "$4" "$1"
	done
	set -- "$2" "$3" "$4" "$1"
done
expect counter evictions -gt 0
expect counter written_back_kib -gt 0

drain
stop
# shellcheck disable=SC2086
run_fio "$DISK" --verify_only --stonewall $all_jobs
