# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# A stop leaves the disk whole and the cache warm. It waits for a bounded time, loses nothing
# if that runs out, and wakes no disk without need. A drain outlasts a reload.

export HYBRIDCTL_STATE_DIR=/run/state

# set_delay MS: for each write to the disk.
set_delay() {
	dmsetup reload slow --table "0 $(sectors "$DRIVE") delay $DRIVE 0 0 $DRIVE 0 $1 $DRIVE 0 0"
	dmsetup resume slow
}

drives flash_mib=64
hybridctl create home "$DISK" "$FLASH" --yes
put_to_sleep
io write 8m 4k 200 1m
exec 3<"$DEV"
fails_with 'is in use' hybridctl stop home
exec 3<&-
expect model spinups -eq 0

hybridctl stop home >output 2>&1 &
sleep 2
kill -INT $!
fails wait $!
contains 'goes on running' cat output
hybridctl stop home >output
contains 'Draining: 0%' cat output
contains 'All of its data is on the disk' cat output
blockio "$DISK" verify

hybridctl start home
expect status dirty -eq 0
put_to_sleep
io read 8m 4k 200 1m
expect model spinups -eq 0
hybridctl stop home
expect model spinups -eq 0

echo 'A disk that fails'
hybridctl start home
put_to_sleep
io write 8m 64k
tell_model fail disk w
contains '64 KiB of dirty data remains' hybridctl stop home
tell_model fail disk -
hybridctl start home
io verify
hybridctl detach home

echo 'A reload during a drain, on flash that is slow to load'
DRIVE=$DISK DISK=/dev/mapper/slow
slice slow "$DRIVE" 0 "$(sectors "$DRIVE")"
dmsetup create late --table "0 $(sectors "$FLASH") delay $FLASH 0 300 $FLASH 0 0"
FLASH=/dev/mapper/late
hybridctl create home $DISK $FLASH --yes write_policy=read_write idle_writeback=off
io write 8m 4k 100 1m
hybridctl drain home &
sleep 1
reload write_policy read_write idle_writeback off
wait $!
expect status dirty -eq 0

echo 'A disk that is too slow'
io write 8m 4k 800 1m
set_delay 8000
began=$(date +%s)
hybridctl stop home >output 2>&1
# Ten minutes, and the end of a burst, which takes four here.
[ $(($(date +%s) - began)) -le 900 ] || fail "the wait had no bound"
contains 'has run out; nothing is lost' cat output
contains 'remains only on the flash' cat output
set_delay 0
hybridctl start home $DISK $FLASH
expect status dirty -gt 0
verify
