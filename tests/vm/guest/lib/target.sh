# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2034
#
# The target under test, driven as a user of dmsetup would.

NAME=home
DEV=/dev/mapper/$NAME

# Tunables that every table starts with. A case's own come later, and win.
BASE_TUNABLES=''

# table [KEY VALUE]...: over $DISK and $FLASH.
table() {
	# shellcheck disable=SC2086
	set -- $BASE_TUNABLES "$@"
	echo "0 $(sectors "$DISK") hybrid $DISK $FLASH $# $*"
}

# start [KEY VALUE]...: makes $DEV, and sets $SYSFS.
start() {
	dmsetup create $NAME --table "$(table "$@")" || return
	find_sysfs
}

find_sysfs() {
	SYSFS=/sys/block/dm-$((0x$(stat -L -c %T $DEV)))/hybrid
}

stop() {
	dmsetup remove $NAME
}

# reload [KEY VALUE]...
reload() {
	dmsetup reload $NAME --table "$(table "$@")" && dmsetup resume $NAME
}

# refused TEXT [KEY VALUE]...: the start fails, says why, and writes nothing.
refused() {
	local text=$1
	shift

	refused_table "$text" "$(table "$@")"
}

# refused_table TEXT TABLE
refused_table() {
	tell_model reset
	logs "$1" fails dmsetup create refused --table "$2"
	expect model flash_writes -eq 0
	expect model disk_writes -eq 0
	[ ! -e /dev/mapper/refused ] || dmsetup remove refused
}

message() {
	dmsetup message $NAME 0 "$@"
}

# status KEY: a word of the status line.
status() {
	field "$1" "$(dmsetup status $NAME)"
}

# How many device-mapper events there have been.
events() {
	dmsetup info -c --noheadings -o events $NAME
}

# counter NAME: from sysfs.
counter() {
	local value

	read -r value <"$SYSFS/stats/$1" && echo "$value"
}

# Writes everything back, and waits for that.
drain() {
	message drain
	await 600 status drain != running
	expect status drain = "done"
	expect status dirty -eq 0
}

# wakes_logged CAUSE
wakes_logged() {
	message wake_log | awk -v cause="$1" '$2 == cause { n++ } END { print n + 0 }'
}

# Stops the disk through the target, and zeroes the model's counters.
put_to_sleep() {
	message sleep
	await_sleep
}

# Fills small flash with clean blocks from the end of the disk, so that
# whatever comes next must evict.
fill_cache() {
	local slots scan_mib

	slots=$(status slots)
	read -r scan_mib <"$SYSFS/scan_mib"
	echo 0 >"$SYSFS/scan_mib"
	dd if=$DEV of=/dev/null bs=512k skip=16000 count=$((slots / 16)) iflag=direct status=none
	await 10 status cached -ge $((slots * 9 / 10))
	echo "$scan_mib" >"$SYSFS/scan_mib"
}
