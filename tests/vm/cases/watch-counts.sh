# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2016
# guests: 6.12
#
# The target's table follows writes and deletions, and its counts outlast a restart.

mount_bare
put /mnt/secret/favourite 100
put /mnt/secret/neighbour 200
put /mnt/cold/file 300
mount_cached
start_watch
fails_with 'is being watched already' hybridctl watch /mnt
fails_with 'is on tmpfs, which is not supported' hybridctl watch /tmp

read_times 6 /mnt/secret/favourite
reads=$(listed 100 2)
[ "$reads" -ge 5 ] || fail "six reads counted as $reads"

# New data is sent once the kernel has placed it, and not forced out before.
flusher=/proc/sys/vm/dirty_writeback_centisecs
usual=$(cat $flusher)
echo 0 >$flusher
put /mnt/new/file 400
sleep 10
expect listed 400 5 = none
expect awk '$1 == "Dirty:" { print $2 }' /proc/meminfo -ge 400
mv /mnt/new/file /mnt/new/renamed
echo "$usual" >$flusher
await 60 listed 400 5 = 400
rm /mnt/new/renamed
await 5 listed 400 5 = none

stop_watch
set -- "$HYBRIDCTL_STATE_DIR"/*.counts
counts=$1
expect stat -c %a:%u "$counts" = 600:0
fails grep -rE 'secret|favourite' "$HYBRIDCTL_STATE_DIR" /run/dm-hybrid/*.lock

# They are given back in the first wake, with the folder.
mount_cached
put_to_sleep
start_watch
sleep 10
expect files_in_target -eq 0
cat /mnt/cold/file >/dev/null
await 10 listed 100 2 = "$reads"
await 10 listed 200 5 = 200
await 10 listed 300 5 = 300

# A file that the target has dropped is sent again.
message drop_cache
expect files_in_target -eq 0
: </mnt/secret/favourite
await 5 listed 100 5 = 100
stop_watch

cp "$counts" good
for damage in 'poke "$counts" 24 X' 'truncate -s 30 "$counts"' ': >"$counts"'; do
	eval "$damage"
	start_watch
	contains 'is damaged, and will be replaced' cat /tmp/watch.log
	read_times 1 /mnt/secret/favourite
	stop_watch
	start_watch
	expect lines_with damaged /tmp/watch.log -eq 0
	stop_watch
done

poke good 8 '\003'
cp good "$counts"
start_watch
contains 'from a newer hybridctl' cat /tmp/watch.log
stop_watch
cmp good "$counts"

# The length of the queue is fixed when watch starts.
queue=/proc/sys/fs/fanotify/max_queued_events
usual=$(cat $queue)
echo 16 >$queue
start_watch
echo "$usual" >$queue
kill -STOP "$WATCH"
for name in $(seq 100); do
	: >"/mnt/new/$name"
done
kill -CONT "$WATCH"
await 5 lines_with 'some were missed' /tmp/watch.log -eq 1
put /mnt/new/after 500
sync
await 15 listed 500 5 = 500

# A detach leaves the file system mounted, with nothing to tell.
hybridctl detach home
cat /mnt/new/after >/dev/null
fails wait "$WATCH"
contains 'no longer a hybrid device' cat /tmp/watch.log
umount /mnt
