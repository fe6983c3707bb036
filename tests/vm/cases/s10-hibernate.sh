# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# S10, with swap elsewhere. Early boot starts the device and reads from it, and
# nothing changes. The flash then moves on all the same, as it may after a long
# wait for a passphrase, and the restored kernel does not trust its old index.
# guests: 6.12
# sata: 64 64 256

sata_drives
start write_policy read_write
case $BOOT in
1)
	fill_volume "$DEV"
	use_swap "$SPARE"
	hibernate platform
	check_files old dirty unsynced
	expect status mode = rw
	add_files later 4 256
	check_files old dirty unsynced later
	umount /mnt
	swapoff "$SPARE"
	stop
	start
	check_volume "$DEV" old dirty unsynced later
	drain
	stop
	check_volume "$DISK" old dirty unsynced later
	;;
2)
	expect status dirty_kib -ge 1024
	dd if="$DEV" of=/dev/null bs=1M count=16 iflag=direct status=none
	sleep "$(scaled 1 1 40)"
	stop
	start
	expect sectors_written -eq 0

	drain
	message drop_cache
	message set scan_mib 0
	dd if="$DEV" of=/dev/null bs=1M skip=40 iflag=direct status=none
	await 10 status cached -ge 700
	resume "$SPARE"
	;;
esac
