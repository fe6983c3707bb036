# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2034
#
# QEMU's SATA drives, which outlast a boot, and hibernation across boots. A case
# starts from the top in each, with $BOOT counting them; the kernel that an image
# brings back has the $BOOT of its own start.

# sata_drives: the drives of the case's "sata" line become $DISK, $FLASH and $SPARE.
sata_drives() {
	local drive

	DISK='' FLASH='' SPARE=''
	modprobe ahci
	until [ -b "$DISK" ] && [ -b "$FLASH" ] && [ -b "$SPARE" ]; do
		sleep 0.2
		for drive in /sys/block/sd*; do
			case $(tail -c +5 "$drive/device/vpd_pg80" 2>/dev/null) in
			SATA0*) DISK=/dev/${drive##*/} ;;
			SATA1*) FLASH=/dev/${drive##*/} ;;
			SATA2*) SPARE=/dev/${drive##*/} ;;
			esac
		done
	done
	DISK_SYSFS=/sys/block/${DISK##*/}
}

# The sectors written to the disk and the flash since this kernel started.
sectors_written() {
	awk '{ sum += $7 } END { print sum }' "$DISK_SYSFS/stat" "/sys/block/${FLASH##*/}/stat"
}

# Names the swap device, and restores an image if there is one.
try_resume() {
	printf '%d:%d\n' "0x$(stat -L -c %t "$1")" "0x$(stat -L -c %T "$1")" >/sys/power/resume
}

# use_swap DEVICE
use_swap() {
	mkswap "$1" >/dev/null
	swapon "$1"
	try_resume "$1"
}

# pm_test LEVEL STATE: goes that far towards sleep, and comes back.
pm_test() {
	echo "$1" >/sys/power/pm_test
	echo "$2" >/sys/power/state
	echo none >/sys/power/pm_test
}

to_disk() {
	echo disk >/sys/power/state
}

# hibernate shutdown|platform: returns in the next boot, if that restores the image.
hibernate() {
	echo "$1" >/sys/power/disk
	echo 0 >/sys/power/image_size
	echo "@@ boot again"
	to_disk
}

# resume DEVICE: does not return.
resume() {
	try_resume "$1"
	fail "there was no image on $1, or it could not be restored"
}

# Powers off with nothing stopped or unmounted.
crash() {
	echo "@@ boot again"
	sleep 0.2
	poweroff -f -n
}

# add_files PREFIX COUNT KIB: in /mnt, each with its checksum, and not synced.
add_files() {
	local number

	for number in $(seq "$2"); do
		random_file "/mnt/$1$number" "$3"
	done
	md5sum "/mnt/$1"[0-9]* >"/mnt/$1.md5"
}

# check_files PREFIX...: from the device, not from the page cache.
check_files() {
	local prefix

	drop_page_cache
	for prefix; do
		md5sum -cs "/mnt/$prefix.md5" || fail "the files $prefix* differ"
	done
}

# check_volume DEVICE PREFIX...: an unmounted ext4 is sound, and has those files.
check_volume() {
	local device=$1
	shift

	e2fsck -fn "$device" >/tmp/fsck.log 2>&1 || fail "e2fsck: $(cat /tmp/fsck.log)"
	mount -t ext4 -o ro "$device" /mnt
	check_files "$@"
	umount /mnt
}

# Leaves /mnt on $1 mounted, with files that are on the disk alone, dirty, and in RAM alone.
fill_volume() {
	make_volume ext4 "$1"
	mount -t ext4 "$1" /mnt
	add_files old 4 1024
	empty_flash
	message set idle_writeback off
	add_files dirty 4 256
	sync
	expect status dirty_kib -ge 1024
	add_files unsynced 2 64
}
