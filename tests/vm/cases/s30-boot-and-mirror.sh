# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: mdadm
#
# No pair goes under what the boot loader reads, and no mirror is left to one SSD.

export HYBRIDCTL_STATE_DIR=/run/state

create() {
	hybridctl create "$@" --yes
}

doctor_finds() {
	hybridctl doctor --json | grep -c "\"id\": \"$1\"" || true
}

make_array() {
	mdadm --create /dev/md0 --run --assume-clean --level "$1" --raid-devices 2 "$2" "$3"
}

drives flash_mib=200
partition "$DISK" 16:ef 32 32
partition "$FLASH" 64 64 64
fails_with 'holds an EFI system partition' create home "$DISK" "${FLASH}1"
fails_with 'holds an EFI system partition' create home "${DISK}1" "${FLASH}1"

mkdir -p /boot
linear volume "${DISK}2" 0+$((32 * MIB))
make_volume ext4 /dev/mapper/volume
mount -t ext4 /dev/mapper/volume /boot
fails_with 'holds /boot' create home "${DISK}2" "${FLASH}1" --next-boot
umount /boot
echo '/dev/mapper/volume /boot ext4 noauto' >/etc/fstab
fails_with 'holds /boot' create home "${DISK}2" "${FLASH}1"
rm /etc/fstab

# A root whose /boot is a folder of it, and one that has a /boot of its own.
mkdir -p /mnt/root
mount -t ext4 /dev/mapper/volume /mnt/root
for folder in dev proc sys sbin lib lib64; do
	mkdir /mnt/root/$folder
	mount -o bind /$folder /mnt/root/$folder
done
mkdir -p /mnt/root/boot/grub /mnt/root/etc
fails_with 'holds /boot' chroot /mnt/root /sbin/hybridctl create home "${DISK}2" "${FLASH}1"
echo "${DISK}3 /boot ext4 noauto" >/mnt/root/etc/fstab
fails_with 'already in use' chroot /mnt/root /sbin/hybridctl create home "${DISK}2" "${FLASH}1"
umount /mnt/root/dev /mnt/root/proc /mnt/root/sys /mnt/root/sbin /mnt/root/lib* /mnt/root
dmsetup remove volume

create home "${DISK}2" "${FLASH}1"
expect doctor_finds under-boot -eq 0
mount -t ext4 "$DEV" /boot
expect doctor_finds under-boot -eq 1
umount /boot

# The other member is on a pair that runs, on one that is stopped, and on the SSD itself.
modprobe -a raid0 raid1
make_array 1 "$DEV" "${DISK}3"
expect doctor_finds mirror-on-one-ssd -eq 0
mdadm --stop /dev/md0
fails_with "is mirrored with" create other "${DISK}3" "${FLASH}2"
hybridctl stop home
fails_with "is mirrored with ${DISK}2" create other "${DISK}3" "${FLASH}2"
hybridctl start home
make_array 1 "${FLASH}3" "${DISK}3"
mdadm --stop /dev/md0
fails_with "is mirrored with ${FLASH}3" create other "${DISK}3" "${FLASH}2"

# A stripe has no redundancy to lose, but it can give way to a mirror later.
make_array 0 "$DEV" "${DISK}3"
mdadm --stop /dev/md0
create other "${DISK}3" "${FLASH}2"
make_array 1 "$DEV" /dev/mapper/other
expect doctor_finds mirror-on-one-ssd -eq 2
mdadm --stop /dev/md0

# Another drive will do.
hybridctl detach other
[ -b /dev/loop0 ] || modprobe loop
truncate -s 64M second
losetup /dev/loop0 second
create other "${DISK}3" /dev/loop0
