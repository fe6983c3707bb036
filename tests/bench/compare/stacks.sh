# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2034,SC2153
#
# The contenders, on $DISK and $FLASH. A tuned one is set to let the disk sleep.

# bcache keeps its label in these, so no stack's file system has them.
LABEL_SECTORS=16

up_dm_cache() {
	local flash metadata

	flash=$(sectors "$FLASH")
	metadata=$(((8192 + flash / 1024) / 128 * 128))
	slice metadata "$FLASH" 0 $metadata
	slice blocks "$FLASH" $metadata $((flash - metadata))
	dmsetup create top --table "0 $(sectors "$DISK") cache /dev/mapper/metadata \
		/dev/mapper/blocks $DISK 128 2 metadata2 writeback smq $# $*"
}

up_dm_writecache() {
	dmsetup create top --table "0 $(sectors "$DISK") writecache s $DISK $FLASH 4096 $# $*"
}

# up_bcache [MODULE_PARAMETER]...
up_bcache() {
	local bucket=512k

	# It needs over 512 of them.
	[ "$(sectors "$FLASH")" -gt $((256 * MIB)) ] || bucket=64k
	modprobe bcache "$@"
	if [ ! -e /tmp/bcache-made ]; then
		dd if=/dev/zero of="$DISK" bs=512 count=$LABEL_SECTORS conv=fsync status=none
		make-bcache --writeback --block 4k --bucket $bucket -B "$DISK" -C "$FLASH" >/tmp/bcache-made
	fi
	echo "$FLASH" >/sys/fs/bcache/register
	echo "$DISK" >/sys/fs/bcache/register
	TOP=/dev/bcache0
	until [ -b $TOP ]; do
		sleep 0.1
	done
}

tune_bcache() {
	local knob

	for knob in sequential_cutoff writeback_running cache/congested_read_threshold_us \
		cache/congested_write_threshold_us; do
		echo 0 >/sys/block/bcache0/bcache/$knob
	done
}

# file_system_start STACK: the sector of the disk at which the stack's contents begin.
file_system_start() {
	case $1 in
	bcache*) echo $LABEL_SECTORS ;;
	*) echo 0 ;;
	esac
}

# stack_up STACK: sets $TOP.
stack_up() {
	TOP=/dev/mapper/top
	case $1 in
	disk) TOP=$DISK ;;
	flash) TOP=$FLASH ;;
	linear) slice top "$FLASH" 0 "$(sectors "$FLASH")" ;;
	dm-hybrid*) start; TOP=$DEV ;;
	bcache) up_bcache ;;
	bcache-tuned) up_bcache bch_cutoff_writeback=70 bch_cutoff_writeback_sync=90; tune_bcache ;;
	dm-cache) up_dm_cache ;;
	dm-cache-tuned) up_dm_cache migration_threshold 0 ;;
	dm-writecache) up_dm_writecache ;;
	dm-writecache-tuned) up_dm_writecache high_watermark 90 low_watermark 10 ;;
	*) fail "there is no stack named $1" ;;
	esac
}

stack_down() {
	local cache_set

	dmsetup remove_all
	[ -d /sys/module/bcache ] || return 0
	echo 1 >/sys/block/bcache0/bcache/stop
	for cache_set in /sys/fs/bcache/*-*; do
		echo 1 >"$cache_set/stop"
	done
	sleep 20
	rmmod bcache
}
