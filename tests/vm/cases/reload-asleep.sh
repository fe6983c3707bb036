# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A suspend or a reload leaves the disk asleep, and keeps the cache and the
# counters. A refused reload leaves the old table running.
# guests: 6.12 6.1

modprobe loop
drives
start
put_to_sleep
io write 16m 1m
io read 16m 1m
hits=$(counter read_hits)

dmsetup suspend "$NAME"
folder=$(stat -c %i "$SYSFS")
fails_with busy cat "$SYSFS/stats/read_hits"
fails tee "$SYSFS/replacement" <<-END
	rct
END
for words in drain sleep wake drop_cache; do
	fails_with busy message $words
done
dmsetup resume "$NAME"
reload replacement lru
logs 'unknown key' fails reload colour blue
dmsetup create blank --table "0 $((128 * 2048)) zero"
FLASH=/dev/mapper/blank logs 'another cache in use' fails reload
# A copy has the same UUID, and would soon be stale.
head -c 8m "$FLASH" >/tmp/copy
truncate -s $(($(sectors "$FLASH") * 512)) /tmp/copy
losetup /dev/loop0 /tmp/copy
FLASH=/dev/loop0 logs 'another cache in use' fails reload

expect stat -c %i "$SYSFS" = "$folder"
expect cat "$SYSFS/replacement" = lru
expect counter read_hits -eq "$hits"
expect status dirty_kib -eq 1024
io verify
sleep 120
expect model spinups -eq 0
verify
