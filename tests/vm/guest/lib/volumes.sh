# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2034
#
# File systems and layers above the target, for the cases about files.

MIB=2048

# With these, one pass over the disk evicts all that is not pinned or metadata.
FORGETFUL='replacement lru scan_mib 0 block_prefetch off'

# linear NAME DEVICE FIRST+SECTORS...: a volume of those segments, as LVM makes.
linear() {
	local name=$1 device=$2 segment next=0
	shift 2

	for segment; do
		echo "$next ${segment#*+} linear $device ${segment%+*}"
		next=$((next + ${segment#*+}))
	done | dmsetup create "$name"
}

# make_volume TYPE DEVICE [MKFS_OPTION]...: a small file system.
make_volume() {
	local type=$1 device=$2
	shift 2

	case $type in
	ext4) mke2fs -q -F -t ext4 -b 4096 -N 4096 -J size=4 -O inline_data \
		-E lazy_itable_init=0,lazy_journal_init=1,nodiscard "$@" "$device" ;;
	# These three variables admit a file system under 300 MiB, with a small log.
	xfs) TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1 mkfs.xfs -q -f -K "$@" "$device" ;;
	btrfs) mkfs.btrfs -q -f -K "$@" "$device" >/dev/null ;;
	f2fs) mkfs.f2fs -q -f -t 0 "$@" "$device" ;;
	exfat) mkfs.exfat "$@" "$device" >/dev/null ;;
	ntfs*) mkntfs -q -f -F "$@" "$device" 2>/dev/null ;;
	esac
}

# run_fsck TYPE DEVICE
run_fsck() {
	case $1 in
	ext4) e2fsck -fn "$2" ;;
	xfs) xfs_repair -n -P -o bhash=64 "$2" ;;
	btrfs) btrfs check --check-data-csum "$2" ;;
	esac >/tmp/fsck.log 2>&1 || fail "fsck of $1: $(cat /tmp/fsck.log)"
}

# random_file PATH KIB
random_file() {
	dd if=/dev/urandom of="$1" bs="$2k" count=1 iflag=fullblock status=none
}

# scattered_file PATH PIECES: 4 KiB of data in every 64.
scattered_file() {
	touch "$1"
	blockio --buffered "$1" write 0 4k "$2" 64k
}

# Unlike drain, this allows for what a mounted file system goes on writing.
drain_mounted() {
	message drain
	await 600 status drain = "done"
}

# Leaves the data on the disk alone, and the file systems' own caches as they are.
empty_flash() {
	sync
	drain_mounted
	message drop_cache
	await 10 status cached -le 16
}

flood_flash() {
	drain_mounted
	dd if="$DEV" of=/dev/null bs=512k skip=12000 count=$(($(status slots) / 16)) iflag=direct \
		status=none
}

# The disk sleeps and the page cache is empty.
go_cold() {
	sync
	# XFS writes its metadata, and ext4 reads its bitmaps, some time later.
	sleep 100
	for _ in 1 2 3 4; do
		echo 3 >/proc/sys/vm/drop_caches
	done
	put_to_sleep
}

# Fails with the sectors that woke the disk.
expect_no_wake() {
	holds model spinups -eq 0 || fail "$* woke the disk: $(message wake_log | tail -n 1)"
}

# digest FOLDER: of all its names and contents.
digest() {
	find "$1" -type f -exec md5sum {} + | sort | md5sum
}
