# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# A drive that is cached whole has its partitions on the pair, and only there.

export HYBRIDCTL_STATE_DIR=/run/state

mapped() {
	cat /sys/block/dm-*/dm/name 2>/dev/null | sort | xargs
}

has_file() {
	mount -t ext4 "$1" /mnt
	expect cat /mnt/file = "$2"
}

drives flash_mib=64
partition "$DISK" 16 32
make_volume ext4 "${DISK}2"
fails_with 'a partition table, made for 512' hybridctl create home "$DISK" "$FLASH" --yes \
	sector_size=4096
hybridctl create home "$DISK" "$FLASH" --yes
expect mapped = 'home home1 home2'
expect bare_partitions "$DISK" -eq 0
expect sectors /dev/mapper/home2 -eq $((32 * MIB))
mount -t ext4 /dev/mapper/home2 /mnt
echo cached >/mnt/file
fails_with '/dev/mapper/home2 is mounted on /mnt' hybridctl stop home
expect mapped = 'home home1 home2'
umount /mnt
hybridctl stop home
expect mapped = ''
expect bare_partitions "$DISK" -eq 0

# Another device has the first partition's name.
dmsetup create home1 --table '0 8 zero'
hybridctl start home
expect mapped = 'home home-part1 home1 home2'
dmsetup remove home1
has_file /dev/mapper/home2 cached
umount /mnt
hybridctl detach home
expect mapped = ''
expect bare_partitions "$DISK" -eq 2
has_file "${DISK}2" cached
umount /mnt

# Detached while in use, the old names last.
hybridctl create home "$DISK" "$FLASH" --yes
has_file /dev/mapper/home2 cached
hybridctl detach home
echo straight >/mnt/file
umount /mnt
dmsetup remove home1 home2 home
has_file "${DISK}2" straight
umount /mnt

# A table inside a partition belongs to a guest.
partition "${DISK}2" 8 2>/dev/null || true
contains "${DISK}2p1" fdisk -l "${DISK}2"
hybridctl create image "${DISK}2" "$FLASH" --yes
expect mapped = image
expect bare_partitions "$DISK" -eq 2
