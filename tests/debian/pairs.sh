# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# What the cases about booting share.

# Under emulation, rebuilding the initramfs takes minutes. Cases that boot it use "prepare".
push tests/debian/guest/pairs.sh /usr/local/lib/test
prepare 'sed -i s/^update_initramfs=.*/update_initramfs=no/ \
	/etc/initramfs-tools/update-initramfs.conf'

# hdd NAME: a disk with one partition.
hdd() {
	disk "$1" 512M rotation_rate=5400
	echo , | sfdisk -q --label gpt "$work/$1.img"
}

ssd() {
	disk "$1" 128M rotation_rate=1
}

# boot_from INITRAMFS KERNEL_ARGUMENTS DISK...: does not touch the root disk, which may have a cache.
boot_from() {
	echo "[$SECONDS s] boot: ${*:3}" | tee -a "$console"
	start_qemu "$@"
	await_agent
	await_boot
}
