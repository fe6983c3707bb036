# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: lvm mkfs.btrfs mdadm
# files: userspace/boot/notify userspace/boot/tell-lvm
#
# The mirrors of btrfs and LVM are not left to one SSD either, unless that is mirrored too.

create() {
	hybridctl create "$@" --yes
}

twins() {
	hybridctl doctor --json | grep -c mirror-on-one-ssd || true
}

drives flash_mib=320
install_lvm
partition "$DISK" 256 256
partition "$FLASH" 64 64 160
make_volume ext4 "${FLASH}3"
mkdir -p /mnt/ssd /mnt/pool
mount -t ext4 "${FLASH}3" /mnt/ssd
link_as_bare "${DISK}1"
create home "${DISK}1" --flash-file /mnt/ssd/home.flash --size 64M

make_volume btrfs "${DISK}2" -d raid1 -m raid1 "$DEV"
fails_with 'is mirrored with' create other "${DISK}2" "${FLASH}2"
fails_with 'is mirrored with' create other "${DISK}2" --flash-file /mnt/ssd/other --size 64M
mount -t btrfs -o "device=$DEV" "${DISK}2" /mnt/pool
fails_with 'is mirrored with' create other "${DISK}2" "${FLASH}2" --next-boot
umount /mnt/pool

modprobe -a dm-raid raid1
lvm vgcreate --yes --force group "$DEV" "${DISK}2"
lvm lvcreate -L 8M -i 2 -n striped -Zn -an group
create other "${DISK}2" "${FLASH}2" --dry-run
lvm lvcreate --yes --type raid1 --nosync -L 8M -n mirrored -Zn group
fails_with 'is mirrored with' create other "${DISK}2" "${FLASH}2" --next-boot
lvm vgchange -an group
fails_with 'is mirrored with' create other "${DISK}2" "${FLASH}2"

lvm lvremove --yes group/mirrored
link_as_bare "${DISK}2"
create other "${DISK}2" "${FLASH}2"
expect twins -eq 0
lvm lvcreate --yes --type raid1 --nosync -L 8M -n mirrored -Zn group
expect twins -eq 2
hybridctl detach other
hybridctl detach home
expect ls /dev/mapper = control

# Two volumes of a mirror of two SSDs.
umount /mnt/ssd
truncate -s 160M second
losetup /dev/loop0 second
mdadm --create /dev/md0 --run --assume-clean --level 1 --raid-devices 2 "${FLASH}3" /dev/loop0
slice first /dev/md0 0 $((64 * MIB))
slice second /dev/md0 $((64 * MIB)) $((64 * MIB))
create home "${DISK}1" /dev/mapper/first --force
lvm vgchange -an group
create other "${DISK}2" /dev/mapper/second --force
expect twins -eq 0
hybridctl stop other
hybridctl stop home
dmsetup remove first second
mdadm --stop /dev/md0
