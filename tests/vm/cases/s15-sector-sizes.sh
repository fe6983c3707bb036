# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: mkfs.xfs xfs_repair
#
# Unlike sector sizes either work, with the disk's showing, or are refused at once.

export HYBRIDCTL_STATE_DIR=/run/state

# XFS that was made for 512-byte sectors takes direct writes of that size, at odd places.
use_xfs() {
	mount -t xfs "$1" /mnt
	random_file pieces 8
	dd if=pieces of=/mnt/file bs=512 seek=3 oflag=direct conv=fsync status=none
	umount /mnt
}

check_xfs() {
	xfs_repair -n "$DISK" >repair.log 2>&1 || fail "xfs_repair: $(cat repair.log)"
	mount -t xfs -o ro "$DISK" /mnt
	tail -c 8192 /mnt/file | cmp - pieces
	umount /mnt
}

drives disk_mib=64 flash_mib=64 flash_sector=4096
make_volume xfs "$DISK" -s size=512
tell_model reset
fails_with '4096-byte sectors, larger than the 512' hybridctl create home "$DISK" "$FLASH" --yes
expect model flash_writes -eq 0
refused 'flash has 4096-byte sectors and the disk 512'

# The advice in those refusals must not lead to a device that the file system cannot use.
fails_with 'xfs, made for 512-byte sectors' hybridctl create home "$DISK" "$FLASH" --yes \
	sector_size=4096
expect model flash_writes -eq 0

rmmod modeldisk
drives disk_mib=64 flash_mib=64
make_volume xfs "$DISK" -s size=512
hybridctl create home "$DISK" "$FLASH" write_policy=read_write idle_writeback=off --yes
expect blockdev --getss "$DEV" -eq 512
use_xfs "$DEV"
hybridctl stop home --no-drain
hybridctl recover home
check_xfs

rmmod modeldisk
drives disk_mib=64 flash_mib=64 disk_sector=4096
hybridctl create home "$DISK" "$FLASH" write_policy=read_write idle_writeback=off --yes
expect blockdev --getss "$DEV" -eq 4096
io write 4k 12k 20 100k
io verify
hybridctl stop home --no-drain
hybridctl recover home
blockio "$DISK" verify
