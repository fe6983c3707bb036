# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# What "record" writes is complete, holds no names, and can be simulated. It
# works on a plain disk too, without the module.

# bytes OPERATION: in the trace.
bytes() {
	awk -v operation="$1" '$2 == operation { sum += $4 } END { print sum + 0 }' trace
}

# device_bytes COLUMN: of the kernel's own count of sectors.
device_bytes() {
	awk -v column="$1" '{ print $column * 512 }' "$SYSFS/../stat"
}

# simulated POLICY
simulated() {
	hybridctl simulate trace --files map --flash 128M --json block_prefetch=off \
		file_policy="$1" | sed -n 's/^ *"wakes": \([0-9]*\),/\1/p' | tail -n 1
}

mount_bare
for track in 1 2 3 4; do
	put /mnt/secret/track$track 512
done
mount_cached file_policy off
ls -l /mnt/secret >/dev/null
sync

: >taken
fails_with 'taken exists' hybridctl record /mnt trace taken
[ ! -e trace ] || fail "a refusal left a trace"
fails_with 'must be two files' hybridctl record /mnt taken ./taken --force
# The opens by which it looks at the folder are not the user's.
start_watch
hybridctl record /mnt trace map >record.log 2>&1 &
recorder=$!
await 10 lines_with Recording record.log -eq 1
written=$(device_bytes 7)

for track in 1 2 3 4; do
	sleep 100
	cat /mnt/secret/track$track >/dev/null
done
# Its blocks are cached and clean, so these writes wait for a commit.
sync
sleep 100
dd if=/dev/zero of=/mnt/secret/track1 bs=64k count=4 conv=notrunc,fsync status=none
sleep 60
kill -INT $recorder
wait $recorder || fail "$(cat record.log)"

expect bytes R -eq $((4 * 512 * 1024))
expect bytes W -eq $(($(device_bytes 7) - written))
expect grep -c '^open ' map -eq 5
fails grep -E 'secret|track' trace map
expect ls /sys/kernel/tracing/instances = ''
expect simulated off -ge 4
expect simulated nvcache -eq 1
stop_watch
umount /mnt

# record_read SUBJECT FILE
record_read() {
	hybridctl record "$1" trace map --force >record.log 2>&1 &
	recorder=$!
	await 10 lines_with "Recording $DISK" record.log -eq 1
	dd if="$2" of=/dev/null bs=512k count=1 iflag=direct status=none
	sleep 5
}

stop
rmmod dm_hybrid
dd if=/dev/zero of="$DISK" bs=64k count=1 conv=fsync status=none
printf '%s\n' o n p 1 4096 +64M w | fdisk -u "$DISK" >/dev/null
slice volume "${DISK}1" 2048 65536
make_volume ext4 /dev/mapper/volume
for subject in /mnt "$DISK"; do
	mount -t ext4 -o noatime /dev/mapper/volume /mnt
	put /mnt/song 512
	sync
	record_read "$subject" /mnt/song
	cp /mnt/song song
	dd if=/dev/zero of=/mnt/note bs=4k count=1 conv=fsync status=none
	umount /mnt
	wait $recorder || fail "$(cat record.log)"
	# The trace and the map both count from the start of the disk.
	sector=$(sed -n 's/^file .* \([0-9]*\)+1024$/\1/p' map | head -n 1)
	dd if="$DISK" bs=512 skip="$sector" count=1024 iflag=direct status=none | cmp - song
	contains " R $((sector * 512)) " cat trace
	contains ' F' cat trace
	hybridctl simulate trace --files map >/dev/null
done
dmsetup remove volume

record_read "$DISK" "$DISK"
kill -INT $recorder
wait $recorder || fail "$(cat record.log)"
expect bytes R -eq $((512 * 1024))
hybridctl simulate trace --files map >/dev/null
