# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The guest's side of the cases about booting.

drive() {
	echo "/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_$1"
}

uuid_of() {
	blkid -p -o value -s UUID "$1"
}

# add_mount DEVICE FOLDER [OPTIONS]: a new file system, in fstab by its UUID, and mounted.
add_mount() {
	mke2fs -q -t ext4 -E lazy_itable_init=0,nodiscard "$1"
	mkdir -p "$2"
	echo "UUID=$(uuid_of "$1") $2 ext4 ${3:-defaults} 0 2" >>/etc/fstab
	mount "$1" "$2"
}

# write_file PATH MIB: durably, with its checksum on the root.
write_file() {
	dd if=/dev/urandom of="$1" bs=1M count="$2" conv=fsync status=none
	cksum "$1" >>/root/sums
	sync /root/sums /root
}

files_are_intact() {
	cut -d ' ' -f 3 /root/sums | xargs cksum | diff /root/sums -
}

# layers FOLDER: the devices under a mount, from the top, with no names that the kernel chose.
layers() {
	lsblk --inverse --raw --noheadings -o NAME,TYPE "$(findmnt -n -o SOURCE "$1")" |
		awk '$2 ~ /^(dm|hybrid|crypt|lvm)$/ { print $1 }' | xargs
}

# pair_status NAME KEY
pair_status() {
	field "$2" "$(dmsetup status "$1")"
}

property() {
	udevadm info --query=property --value --property="$2" "$1"
}

is_hidden() {
	expect property "$1" SYSTEMD_READY = 0
	expect property "$1" UDISKS_IGNORE = 1
	expect property "$1" ID_FS_UUID = ''
}

unit_state() {
	systemctl show --value -p ActiveState "$1"
}

no_unit_failed() {
	expect systemctl --failed --no-legend = ''
}
