# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The cache is retired while the system is hibernated. The restored kernel serves
# nothing from it and writes nothing, so the disk stays whole.
# guests: 6.12
# sata: 64 64 256

sata_drives
start write_policy read_write
case $BOOT in
1)
	fill_volume "$DEV"
	use_swap "$SPARE"
	logs 'retired or replaced' hibernate shutdown
	expect status mode = failed
	written=$(sectors_written)
	fails dd if="$DEV" of=/dev/null bs=4k count=1 iflag=direct
	fails dd if=/dev/zero of="$DEV" bs=4k count=1 oflag=direct
	fails reload
	umount /mnt
	swapoff "$SPARE"
	stop
	expect sectors_written -eq "$written"
	e2fsck -p "$DISK"
	check_volume "$DISK" old dirty unsynced
	;;
2)
	drain
	dmsetup suspend "$NAME"
	message retire
	stop
	resume "$SPARE"
	;;
esac
