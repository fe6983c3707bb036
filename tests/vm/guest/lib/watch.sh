# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# hybridctl watch, over a file system on /mnt.

# Mounts a new ext4 from the bare disk, so that what is put there starts uncached.
mount_bare() {
	export HYBRIDCTL_STATE_DIR=/tmp/state/made/by/watch
	drives flash_mib=128 spinup_ms=3000
	make_ext4 "$DISK"
	mount -t ext4 -o no_prefetch_block_bitmaps "$DISK" /mnt
}

# mount_cached [KEY VALUE]...: mounts it again through a target that fetches no
# blocks of its own accord.
mount_cached() {
	umount /mnt
	[ ! -e "$DEV" ] || stop
	start block_prefetch off hoard off "$@"
	mount -t ext4 -o noatime,no_prefetch_block_bitmaps "$DEV" /mnt
}

# put PATH KIB
put() {
	mkdir -p "${1%/*}"
	dd if=/dev/urandom of="$1" bs=1k count="$2" status=none
}

# put_in_pieces PATH: twelve extents, which take a tree, with holes between them.
put_in_pieces() {
	for piece in 0 1 2 3 4 5 6 7 8 9 10 11; do
		dd if=/dev/urandom of="$1" bs=64k count=1 seek=$((piece * 4)) conv=notrunc,fsync \
			status=none
	done
}

forget_pages() {
	sync
	echo 3 >/proc/sys/vm/drop_caches
}

# use_disk N: a read that misses, once for each N, far from any file.
use_disk() {
	dd if="$DEV" of=/dev/null bs=4k skip=$((2000000 + $1 * 1000)) count=1 iflag=direct status=none
}

start_watch() {
	: >/tmp/watch.log
	hybridctl watch /mnt >>/tmp/watch.log 2>&1 &
	WATCH=$!
	await 30 lines_with Watching /tmp/watch.log -eq 1
}

# stop_watch [SIGNAL]: fails unless it was running and ends well.
stop_watch() {
	kill -"${1:-TERM}" "$WATCH" || fail "watch ended early: $(cat /tmp/watch.log)"
	wait "$WATCH" || fail "watch failed: $(cat /tmp/watch.log)"
}

# Fails unless watch then ends well, by itself.
unmount_watched() {
	umount /mnt
	await 30 lines_with 'has been unmounted' /tmp/watch.log -eq 1
	wait "$WATCH" || fail "watch failed: $(cat /tmp/watch.log)"
}

# lines_with TEXT FILE
lines_with() {
	grep -cF -- "$1" "$2" || true
}

# The lines of file_list, from all its pages.
listed_files() {
	local cursor=0 page

	while [ -n "$cursor" ]; do
		page=$(message file_list "$cursor")
		echo "$page" | grep '^[0-9]' || true
		cursor=$(echo "$page" | sed -n 's/^next //p')
	done
}

files_in_target() {
	listed_files | wc -l
}

# listed KIB COLUMN: of the one file of that size, or "none".
listed() {
	listed_files | awk -v kib="$1" -v column="$2" \
		'$5 == kib { found = $column } END { print found == "" ? "none" : found }'
}

# read_times COUNT PATH: each time from the device.
read_times() {
	# watch never delays an open, so the first read could come before the file's extents.
	: <"$2"
	sleep 2
	for _ in $(seq "$1"); do
		dd if="$2" of=/dev/null bs=1M iflag=direct status=none
		sleep 2
	done
}

# Until watch has named a hoard, the target has fetched it, and the disk sleeps again.
await_hoard() {
	await 120 status hoarded -gt 0
	await 600 status hoard_waiting -eq 0
	await_sleep
}

# put_home FOLDER: 60 documents in three folders, and two albums of three tracks of 4 MiB.
put_home() {
	for number in $(seq 60); do
		mkdir -p "$1/notes$((number % 3))"
		yes "$number" | head -c $((number * 2000)) >"$1/notes$((number % 3))/$number"
	done
	for track in one/1 one/2 one/3 two/1 two/2 two/3; do
		mkdir -p "$1/${track%/*}"
		touch "$1/$track"
		blockio --buffered "$1/$track" write 0 4m
	done
}

# glance FOLDER: what a file manager, a search and a reader of tags do.
glance() {
	ls -lR "$1" >/dev/null
	find "$1" -name absent
	cat "$1"/notes*/* | md5sum
	head -c 4096 "$1"/one/* "$1"/two/* | md5sum
}
