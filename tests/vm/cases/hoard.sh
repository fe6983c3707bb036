# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# With nothing run but watch, nobody waits for the disk: from the start, after a
# restart, and for files that come later. On battery nothing is hoarded.

supply=/sys/class/power_supply

mount_bare
put_home /mnt
mkdir /mnt/films
for film in 1:30m 2:30m 3:120m; do
	touch "/mnt/films/${film%:*}"
	blockio "/mnt/films/${film%:*}" write 0 "${film#*:}"
done
seen=$(glance /mnt)
mount_cached hoard on block_prefetch on

mount -t tmpfs tmpfs $supply
mkdir $supply/battery $supply/mains
echo Battery >$supply/battery/type
start_watch
sleep 60
expect counter hoarded_kib -eq 0
stop_watch
umount $supply

start_watch
await_hoard
contains 'about 100% of 69 files open from flash' hybridctl status
go_cold
expect glance /mnt = "$seen"
echo more >>/mnt/notes1/10
echo more >>/mnt/two/3
echo new >/mnt/notes2/new
sync
sleep 60
expect_no_wake 'a glance or an append'

# Of the films, only the beginnings have room.
go_cold
head -c 65536 /mnt/films/* >/dev/null
sleep 10
expect_no_wake 'a thumbnailer'
play --buffered /mnt/films/3 0 8m 32k >played
expect played first_ms played -lt 100
expect played longest_ms played -lt 500
expect model spinups -eq 1
expect status waits_24h -eq 0

# The hoard outlasts a restart, and what came meanwhile is added in the next wake.
stop_watch
put /mnt/later/letter 200
mv /mnt/notes0 /mnt/later
mount_cached hoard on block_prefetch on
expect status hoarded -gt 1000
go_cold
start_watch
sleep 60
expect_no_wake 'a restart of watch'
hoarded=$(status hoarded)
: </mnt/one/1
use_disk 1
sleep 10
expect status hoarded -ge $((hoarded + 6))
go_cold
cat /mnt/later/letter /mnt/later/notes0/* >/dev/null
expect_no_wake 'a new or moved file'
stop_watch
