# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Another system uses the bare disk between two starts. ext4, XFS and btrfs show that under
# any layer, even if it crashes at once; while nobody does, they stay warm at no cost.
# guests: 6.12
# programs: mkfs.xfs mkfs.btrfs

# open_volume DEVICE: sets "$VOLUME", as $layer has it.
open_volume() {
	VOLUME=$1
	[ "$layer" != bare ] || return 0
	linear lower "$1" $((17 * MIB))+$((32 * MIB)) $((100 * MIB))+$((96 * MIB))
	dmsetup create upper --table "0 $((128 * MIB)) crypt cipher_null-ecb - 0 /dev/mapper/lower 0"
	VOLUME=/dev/mapper/upper
}

close_volume() {
	[ "$layer" = bare ] || dmsetup remove upper lower
}

# With $udev, does what the rule does.
come_home() {
	tell_model reset
	start block_prefetch off
	START_KIB=$(model disk_read_kib)
	open_volume "$DEV"
	[ "$udev" = no ] ||
		ID_FS_TYPE=$type hybridctl boot vouch "$(dmsetup info -c --noheadings -o major,minor "$VOLUME")"
	mount -t "$type" "$VOLUME" /mnt
}

leave() {
	umount /mnt
	close_volume
}

# write_elsewhere TEXT [crash]: over the same sectors, where the file system allows that.
write_elsewhere() {
	open_volume "$DISK"
	mount -t "$type" "$VOLUME" /mnt
	echo "$1" | dd of=/mnt/letter conv=notrunc,fsync status=none
	[ $# = 1 ] || tell_model cut 0 1
	leave
	[ $# = 1 ] || tell_model restore
	blockdev --flushbufs "$DISK"
}

try() {
	type=$1 layer=$2 udev=$3
	echo "$*"
	drives flash_mib=64 disk_mib=200 spinup_ms=500
	open_volume "$DISK"
	make_volume "$type" "$VOLUME" 2>/dev/null
	mount -t "$type" "$VOLUME" /mnt
	echo first >/mnt/letter
	random_file /mnt/large 1024
	leave

	come_home
	cat /mnt/letter /mnt/large >/dev/null
	leave
	drain
	stop

	come_home
	expect status start = warm
	[ "$layer$udev" = cryptno ] || expect echo "$START_KIB" -lt 200
	tell_model reset
	cat /mnt/letter /mnt/large >/dev/null
	expect model disk_read_kib -lt 200
	leave
	drain
	stop

	write_elsewhere other crash
	come_home
	expect status start = changed
	contains 'used without the cache' hybridctl status
	expect cat /mnt/letter = other

	# Now the disk lacks something, so nothing can be merged.
	message set idle_writeback off
	echo third >/mnt/letter
	leave
	stop
	write_elsewhere fourth
	refused 'disk was changed'
	fails_with 'changed without' hybridctl recover "$DISK" "$FLASH"
	rmmod modeldisk
}

try btrfs bare no
try xfs crypt yes
try ext4 crypt no
if [ "$(scaled no no yes)" = yes ]; then
	try ext4 bare no
	try xfs bare no
	try ext4 crypt yes
	try btrfs crypt yes
fi
