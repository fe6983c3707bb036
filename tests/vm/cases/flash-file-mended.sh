# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: mkfs.xfs mkfs.btrfs btrfs xfs_io
#
# A flash file has blocks of its own at each start, whatever its file system has done to it.

export HYBRIDCTL_STATE_DIR=/run/state
FILE=/mnt/ssd/home.flash

create() {
	hybridctl create home "$DISK" --flash-file $FILE --size 64M --yes
}

doctor_finds() {
	hybridctl doctor --json | grep -c "\"id\": \"$1\"" || true
}

shared_extents() {
	xfs_io -r -c 'fiemap -v' $FILE | grep -c '0x2...$' || true
}

sectors_written() {
	awk '{ print $7 }' "/sys/dev/block/$(dmsetup info -c --noheadings -o devno "$1")/stat"
}

# Dirty data that stays on the flash.
write_and_stop() {
	hybridctl sleep home
	io write 8m 1m
	hybridctl stop home --no-drain
}

drives flash_mib=400
mkdir -p /mnt/ssd
make_volume xfs "$FLASH" -d size=128m
mount -t xfs "$FLASH" /mnt/ssd
create
sleep 60
expect stat -c %b $FILE -ge $((64 * MIB))
expect doctor_finds flash-file-shared -eq 0
xfs_io -f -c "reflink $FILE" /mnt/ssd/copy
expect doctor_finds flash-file-shared -eq 1
write_and_stop
fails_with 'is shared with a copy' hybridctl start home
xfs_io -c 'truncate 4m' /mnt/ssd/copy
xfs_io -c 'fpunch 60m 4m' $FILE
expect shared_extents -gt 0
hybridctl start home
expect shared_extents -eq 0
expect stat -c %b $FILE -ge $((64 * MIB))
io verify
ln $FILE /mnt/ssd/kept
hybridctl detach home
expect stat -c %b /mnt/ssd/kept -ge $((64 * MIB))
umount /mnt/ssd

modprobe btrfs
slice first "$FLASH" 0 $((200 * MIB))
slice second "$FLASH" $((200 * MIB)) $((200 * MIB))
make_volume btrfs /dev/mapper/first --mixed
mount -t btrfs /dev/mapper/first /mnt/ssd
btrfs property set /mnt/ssd compression zstd
create
write_and_stop

# It becomes a mirror, whose copies of the dirty data a crash may have left different.
btrfs device add -K -f /dev/mapper/second /mnt/ssd
btrfs balance start -f -dconvert=raid1 -mconvert=raid1 /mnt/ssd
fails_with 'on a btrfs RAID' hybridctl create other "$DISK" --flash-file /mnt/ssd/other --size 64M
sync
before=$(sectors_written second)
hybridctl start home
expect sectors_written second -ge $((before + MIB))
expect doctor_finds flash-file-mirrored -eq 1
io verify
hybridctl detach home
umount /mnt/ssd
