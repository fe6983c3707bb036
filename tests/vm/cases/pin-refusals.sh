# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: mkfs.xfs mkfs.btrfs
#
# A layout that files cannot be followed through is refused by name, and so is a
# suspended device.

export HYBRIDCTL_STATE_DIR=/run/state

# refuses TEXT MOUNT_ARGUMENT...
refuses() {
	local text=$1
	shift

	mount "$@" /mnt
	fails_with "$text" hybridctl warm /mnt
	fails_with "$text" hybridctl pin /mnt
	umount /mnt
}

# The same, and it says that the cache still works.
refuses_layout() {
	refuses "$@"
	contains 'Block caching carries on' cat /tmp/complaint
}

drives flash_mib=64
start
modprobe -a xfs btrfs loop
linear one "$DEV" 0+$((128 * MIB))
linear two "$DEV" $((128 * MIB))+$((128 * MIB))
one=/dev/mapper/one two=/dev/mapper/two

mke2fs -q -F -t ext2 -N 16 -E nodiscard $one 4M
refuses_layout 'is on ext2, which is not supported' -t ext2 $one

make_volume ext4 $one -N 16
mount -t ext4 $one /mnt
dmsetup suspend home
for command in 'pin /mnt' 'unpin /mnt' 'warm /mnt' 'watch /mnt' 'files /mnt' 'files home' 'wake home'; do
	# shellcheck disable=SC2086
	fails_with 'the device is suspended' hybridctl $command
	fails grep -E 'busy|fuser' /tmp/complaint
done
dmsetup resume home
umount /mnt

dmsetup create stripes --table "0 $((32 * MIB)) striped 2 128 $one 0 $two 0"
make_volume ext4 /dev/mapper/stripes -N 16
refuses_layout 'whose "striped" target is not supported' -t ext4 /dev/mapper/stripes
dmsetup remove stripes

truncate -s 32M image
losetup /dev/loop0 image
make_volume ext4 /dev/loop0 -N 16
refuses 'is on /dev/loop0, which is not a hybrid device' -t ext4 /dev/loop0
dmsetup create spanning <<END
0 $((16 * MIB)) linear $one 0
$((16 * MIB)) $((16 * MIB)) linear /dev/loop0 0
END
make_volume ext4 /dev/mapper/spanning -N 16
refuses_layout 'part of /mnt is on /dev/loop0' -t ext4 /dev/mapper/spanning
dmsetup remove spanning

make_volume xfs $one -m reflink=0 -r rtdev=$two
refuses_layout 'XFS with a realtime device' -t xfs -o rtdev=$two $one

make_volume btrfs $one -d single -m single $two
refuses_layout 'btrfs on 2 devices' -t btrfs -o device=$two $one

expect status pinned -eq 0
[ ! -e $HYBRIDCTL_STATE_DIR ]
