# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# programs: mkfs.xfs mkfs.btrfs mkfs.f2fs mkfs.exfat mkntfs ntfs-3g
#
# The hoard, warm and pin on the other file systems.

export HYBRIDCTL_STATE_DIR=/run/state

# mount_as TYPE DEVICE
mount_as() {
	case $1 in
	ntfs-3g) ntfs-3g -o noatime "$2" /mnt ;;
	*) mount -t "$1" -o noatime "$2" /mnt ;;
	esac
}

remount() {
	umount /mnt
	sleep 1
	"$@"
	mount_as "$type" /dev/mapper/volume
}

drives flash_mib=64 spinup_ms=3000
# Debian's newest kernel is built without it. Any other must have it.
ntfs3=ntfs3
[ "$GUEST" != newest ] || ntfs3=''
modprobe -a xfs btrfs f2fs exfat $ntfs3
# shellcheck disable=SC2086
start $FORGETFUL
linear volume "$DEV" 0+$((160 * MIB))
for type in xfs btrfs f2fs exfat $ntfs3 ntfs-3g; do
	echo "$type"
	make_volume "$type" /dev/mapper/volume
	mount_as "$type" /dev/mapper/volume
	put_home /mnt
	seen=$(glance /mnt)
	album=$(digest /mnt/one)

	remount empty_flash
	start_watch
	await_hoard
	go_cold
	expect glance /mnt = "$seen"
	expect_no_wake "a glance at $type"
	stop_watch

	remount empty_flash
	hybridctl warm /mnt
	contains 'Pinned 3 files' hybridctl pin /mnt/one
	flood_flash
	[ "$type" != ntfs-3g ] || { go_cold && contains 'may be evicted' sh -c 'hybridctl warm /mnt 2>&1'; }
	go_cold
	ls -lR /mnt >/dev/null
	expect digest /mnt/one = "$album"
	expect_no_wake "the pinned folder on $type"
	remount true
	hybridctl unpin /mnt/one
	expect status pinned -eq 0
	umount /mnt
	rm -r $HYBRIDCTL_STATE_DIR
	sleep 1
done
