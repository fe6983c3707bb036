# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A write arrives while its block is being prefetched, and reaches the disk only
# after the prefetch has read the old data. That data must not be cached.
# guests: 6.12

drives flash_mib=64
dmsetup create slow --table "0 $(sectors "$DISK") delay $DISK 0 1000 $DISK 0 2000"
DISK=/dev/mapper/slow
start reach_min_kib 128 reach_max_kib 128

offset=0
for policy in read_only through read_write nvcache; do
	offset=$((offset + 65536))
	message set write_policy $policy
	before=$(counter prefetched_kib)
	io read ${offset}k 4k
	usleep 500000
	# The four blocks after the miss are on their way.
	expect status power = active
	expect counter prefetched_kib -eq "$before"
	io write $((offset + 60))k 40k
	sleep 10
	expect counter prefetched_kib -gt "$before"
	io read $((offset - 128))k 288k
	sleep 10
done
verify
