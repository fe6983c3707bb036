# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2016
# guests: 6.12
#
# A plain umount works whatever watch is doing. watch then ends, with its counts
# saved, and leaves the device free.

mount_again() {
	mount -t ext4 -o noatime,no_prefetch_block_bitmaps "$DEV" /mnt
}

expect_free() {
	expect dmsetup info -c --noheadings -o open home -eq 0
}

mount_bare
put /mnt/hot/file 100
put /mnt/cold/first 4
put_in_pieces /mnt/cold/pieces
mount_cached

# At rest, and started from within the mount.
cd /mnt || exit
start_watch
cd "$OLDPWD" || exit
read_times 4 /mnt/hot/file
reads=$(listed 100 2)
[ "$reads" -ge 3 ] || fail "four reads counted as $reads"
unmount_watched
expect_free

# With events that it has not yet taken.
stop
start block_prefetch off hoard off
mount_again
start_watch
use_disk 1
await 10 listed 100 2 = "$reads"
kill -STOP "$WATCH"
cat /mnt/hot/file >/dev/null
umount /mnt
expect_free
# A new mount may get the old one's number, but has none of watch's marks.
mount_again
kill -CONT "$WATCH"
await 10 lines_with 'has been unmounted' /tmp/watch.log -eq 1
wait "$WATCH"

# In the middle of a read that waits for the disk.
rm -r "$HYBRIDCTL_STATE_DIR"
start_watch
stat /mnt/cold/pieces >/dev/null
sleep 60
put_to_sleep
use_disk 2 &
sleep 1
: </mnt/cold/pieces
sleep 1
expect awk '{ print $3 }' "/proc/$WATCH/stat" = D
unmount_watched
expect_free

# Counts that belong in the file system wait in RAM for its next mount.
export HYBRIDCTL_STATE_DIR=/mnt/state
mount_again
start_watch
read_times 1 /mnt/cold/first
unmount_watched
expect find /run/dm-hybrid -name '*.counts' != ''
[ ! -e /mnt/state ]
