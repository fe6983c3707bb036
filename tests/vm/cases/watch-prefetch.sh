# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# One wake brings the rest of a fragmented file and its folder, whatever their
# names, and "why" names the file.

mount_bare
album="/mnt/an album"
odd=$(printf '%s/3 "new\nline\377' "$album")
put "$album/1" 200
put /mnt/other/1 300
put_in_pieces "$album/2 in pieces"
put "$odd" 400
put "$album/10" 500
: >"$album/empty"
mkfifo "$album/fifo"
ln -s /mnt/other/1 "$album/link"
sum=$(cat "$album"/[123]* | md5sum)
mount_cached
start_watch

# With the names and inodes in memory, it is the data that wakes the disk.
ls -lR /mnt >/dev/null
put_to_sleep
dd if="$odd" of=/dev/null bs=4k count=1 iflag=direct status=none
await 120 model spinning -eq 0
expect model spinups -eq 1
expect files_in_target -eq 4
expect listed 300 1 = none
tell_model reset
[ "$(cat "$album"/[123]* | md5sum)" = "$sum" ] || fail "the data differs"
contains '/mnt/an album/3 "new\x0aline' hybridctl why
contains '"file": "/mnt/an album/3 \"new\u000aline\ufffd"' hybridctl why --json
expect model spinups -eq 0

# From a cold start, the first piece of a file brings the others.
stop_watch INT
message drop_cache
forget_pages
rm -r "$HYBRIDCTL_STATE_DIR"
start_watch
put_to_sleep
dd if="$album/2 in pieces" of=/dev/null bs=4k count=1 iflag=direct status=none
await 120 model spinning -eq 0
forget_pages
[ "$(cat "$album"/[123]* | md5sum)" = "$sum" ] || fail "the data differs"
expect model spinups -eq 1
stop_watch
umount /mnt
