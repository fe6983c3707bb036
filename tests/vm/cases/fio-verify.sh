# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# fio checks its own writes under each write policy and each replacement, on
# flash so small that eviction and write-back run.
# programs: fio

# run_fio DEVICE ROUND [OPTION]...
run_fio() {
	local device=$1 round=$2
	shift 2

	fio --name=verify --filename="$device" --direct=1 --ioengine=libaio --iodepth=16 \
		--rw=randwrite --bsrange=4k-128k --offset=$((round * 16))m --size=32m \
		--io_size="$(scaled 6 12 32)m" --randseed="$round" --verify=crc32c \
		--verify_fatal=1 --verify_state_save=0 --output=/tmp/fio.log "$@" ||
		fail "fio: $(cat /tmp/fio.log)"
}

drives flash_mib=64
start dirty_limit 5
fill_cache

# A pass pairs each policy with one replacement; four make every pair.
round=0
set -- lru rct swt srt
[ "$GUEST" != 6.1 ] || set -- swt srt lru rct
[ "$GUEST" != 6.12 ] || set -- srt swt rct lru
for _ in $(seq "$(scaled 1 1 4)"); do
	for policy in nvcache read_only read_write through; do
		round=$((round + 1))
		echo "write_policy $policy, replacement $1"
		message set write_policy $policy
		message set replacement "$1"
		put_to_sleep
		run_fio "$DEV" $round --fsync=32
		drain
		run_fio "$DISK" $round --verify_only
		set -- "$2" "$3" "$4" "$1"
	done
	set -- "$2" "$3" "$4" "$1"
done
expect counter evictions -gt 0
expect counter written_back_kib -gt 0
