# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12 6.1
# programs: mdadm
#
# Write-back reads nothing from a RAID-5 or 6 for stripes that the cache has whole, whether they are
# all dirty or partly clean.

# shellcheck disable=SC2034
BASE_TUNABLES='write_policy read_write idle_writeback off block_prefetch off'

reads_to_drain() {
	tell_model reset
	drain
	of_all reads
}

parity_is_right() {
	echo check >/sys/block/md0/md/sync_action
	await 600 cat /sys/block/md0/md/sync_action = idle
	expect cat /sys/block/md0/md/mismatch_cnt -eq 0
}

drives more_disks=3 disk_mib=64 flash_mib=128 spinup_ms=3000
for level in 5 6; do
	array $level 4 --size 6M
	echo repair >/sys/block/md0/md/sync_action
	await 600 cat /sys/block/md0/md/sync_action = idle
	dd if=/dev/zero of="$FLASH" bs=1M count=128 conv=fsync status=none
	DISK=/dev/md0 start

	io write 3m 6m
	expect reads_to_drain -eq 0
	expect counter padded_kib -eq 0

	# The first pages that are rewritten are read, as witnesses.
	io write 3072k 4k 8 544k
	drain
	io write 3080k 4k 8 544k
	expect reads_to_drain -eq 0
	expect counter padded_kib -gt 0

	io write 10m 4k
	expect reads_to_drain -gt 0
	stop
	blockio /dev/md0 read 3m 6m
	parity_is_right
	stop_array
done
