# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# fio checks its own writes under each write policy and each replacement, on
# flash so small that eviction and write-back run.
# programs: fio

mib=$(scaled 2 8 8)
drives flash_mib=64
start dirty_limit 5
fill_cache

# A pass pairs each policy with one replacement; four make every pair.
written=0
set -- lru rct swt srt
[ "$GUEST" != 6.1 ] || set -- swt srt lru rct
[ "$GUEST" != 6.12 ] || set -- srt swt rct lru
for _ in $(seq "$(scaled 1 1 4)"); do
	for policy in nvcache read_only read_write through; do
		echo "write_policy $policy, replacement $1"
		message set write_policy $policy
		message set replacement "$1"
		put_to_sleep
		run_fio "$DEV" --rw=randwrite --bsrange=4k-128k --fsync=32 \
			--offset=${written}m --size="${mib}m"
		written=$((written + mib))
		set -- "$2" "$3" "$4" "$1"
	done
	set -- "$2" "$3" "$4" "$1"
done
expect counter evictions -gt 0
expect counter written_back_kib -gt 0

drain
stop
run_fio "$DISK" --rw=read --bs=512k --size=${written}m
