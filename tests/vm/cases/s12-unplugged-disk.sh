# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# S12: the disk is pulled out with dirty data and I/O in flight. What needs it
# fails at once, flash goes on serving, and the data reaches the disk when it is back.
# guests: debug 6.12

unplug() {
	HOST=$(readlink -f "$DISK_SYSFS/device/../..")
	tell_model unplug
	# The USB layer takes a moment to notice.
	sleep 1
	echo 1 >"$DISK_SYSFS/device/delete"
}

plug_and_start() {
	stop
	tell_model plug
	echo '- - -' >"$HOST"/scsi_host/"${HOST##*/}"/scan
	drives
	start "$@"
	expect status disk = ok
}

drives flash_mib=64
start block_prefetch off
put_to_sleep
io write 16m 32k 200 1m
io flush
seen=$(events)
dmesg -c >/dev/null

# A miss and a drain are waiting for the spin-up.
dd if="$DEV" of=/dev/null bs=4k skip=200000 count=1 iflag=direct 2>/dev/null &
miss=$!
message drain
sleep 2
unplug
fails wait $miss
await 30 status drain = failed
expect status disk = missing
expect status mode = rw
expect status dirty -eq 200
expect events -gt "$seen"

began=$(clock_ms)
fails dd if="$DEV" of=/dev/null bs=4k skip=300000 count=1 iflag=direct 2>/dev/null
io write 300m 2m
# The failed drain has closed this block's generation, so it takes a second slot.
io fua 16m 4k
io flush
io read 16m 32k 200 1m
expect clock_ms -lt $((began + 10000))
sleep "$(scaled 70 70 1900)"
expect status power = unknown
expect status dirty -eq 265
expect sh -c 'dmesg | wc -l' -lt 150
plug_and_start idle_writeback off
expect status dirty -eq 265

# In the middle of write-back, with copies in the disk's cache that it then loses.
tell_model reset
message drain
until holds model disk_writes -gt 20; do
	sleep 0.05
done
unplug
await 30 status drain = failed
expect status mode = rw
plug_and_start
verify
