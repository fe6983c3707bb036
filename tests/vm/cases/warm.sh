# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: mkfs.xfs mkfs.btrfs setfattr getfattr
#
# After warm, browsing wakes nothing, though all else has been evicted, and though
# the metadata of ext4 and XFS was in memory, only just written, when warm ran.

types='ext4 xfs btrfs'
long=$(printf %0900d 0)

mount_all() {
	for type in $types; do
		mkdir -p "/mnt/$type"
		mount -t "$type" -o noatime "/dev/mapper/$type" "/mnt/$type"
	done
}

browse() {
	ls -lR "$1"
	getfattr -R -h -d --absolute-names "$1"
	find "$1" -type d | while read -r folder; do
		[ ! -e "$folder/missing" ]
	done
}

drives flash_mib=64
# shellcheck disable=SC2086
start $FORGETFUL
modprobe -a xfs btrfs
linear ext4 "$DEV" 0+$((64 * MIB))
linear xfs "$DEV" $((100 * MIB))+$((64 * MIB))
linear btrfs "$DEV" $((200 * MIB))+$((128 * MIB))
for type in $types; do
	make_volume "$type" "/dev/mapper/$type"
done
mount_all

for type in $types; do
	cd "/mnt/$type" || exit
	mkdir -p large deep/er/still
	for i in $(seq 600); do
		: >"large/a name that is long enough to fill directory blocks $i"
	done
	random_file deep/data 256
	ln -s "$(echo "$long" | sed 's|0000|000/|g')" deep/er/link
	setfattr -n user.note -v "$long" deep/er/still
	cd /tmp || exit
	browse "/mnt/$type" >"$type.listing"
	contains "$long" cat "$type.listing"
done
# Nothing else makes btrfs forget the metadata that it has written.
umount /mnt/btrfs
empty_flash
mount -t btrfs -o noatime /dev/mapper/btrfs /mnt/btrfs

message set metadata_share 0
fails_with 'metadata_share is 0' hybridctl warm /mnt/ext4
message set metadata_share 25
for type in $types; do
	contains 'folders and 602 files' hybridctl warm "/mnt/$type"
done

umount /mnt/ext4 /mnt/xfs /mnt/btrfs
flood_flash
mount_all
go_cold
for type in $types; do
	browse "/mnt/$type" | cmp - "$type.listing"
	expect_no_wake "$type"
done
cat /mnt/ext4/deep/data >/dev/null
expect model spinups -eq 1

message set metadata_share 1
fails_with 'does not fit' hybridctl warm /mnt/xfs
contains 'hybridctl set home metadata_share ' cat /tmp/complaint
