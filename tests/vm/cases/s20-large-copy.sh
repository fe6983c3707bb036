# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A large copy through dm-crypt and a linear map runs near the bare disk's speed,
# and small requests beside it do not stall. Times are the model's, not the host's.
# At the usual pace of a guest, the checksums would set the speed.
# guests: 6.12
# clock: 0

flash=$(scaled 64 64 1024)
mib=$(scaled 192 192 4096)

# The model could not hold this much real ciphertext.
mount_stack() {
	stack "$1" cipher_null-ecb -
	mount_ext4 "$STACK"
}

# copy MIB SPINUP_SECONDS: prints its speed in KiB a second, the spin-up aside.
copy() {
	local began

	began=$(clock_ms)
	blockio --buffered /mnt/copy write 1m "${1}m"
	blockio --buffered /mnt/copy flush
	echo $(($1 * 1024000 / ($(clock_ms) - began - $2 * 1000)))
}

new_copy() {
	rm -f /mnt/copy
	touch /mnt/copy
	sync
}

# timed COMMAND...
timed() {
	local began

	began=$(clock_ms)
	"$@"
	echo $(($(clock_ms) - began)) >>/tmp/times
}

# small_requests SPINUP_SECONDS: from when the disk is up.
small_requests() {
	while [ -e /tmp/copying ] && holds model spinning -eq 0; do
		usleep 100000
	done
	sleep "$1"
	while [ -e /tmp/copying ]; do
		timed blockio /mnt/cached read 0 64k
		timed save note 4
		usleep 200000
	done
}

longest_ms() {
	sort -n /tmp/times | tail -n 1
}

# copy_beside_small_requests SPINUP_SECONDS
copy_beside_small_requests() {
	local small

	: >/tmp/times
	touch /tmp/copying
	small_requests "$1" &
	small=$!
	copy "$mib" "$1" >/tmp/speed
	rm /tmp/copying
	wait $small

	echo "$(cat /tmp/speed) KiB/s against $bare; longest small request $(longest_ms) ms"
	cat /proc/modeldisk
	expect cat /tmp/speed -ge $((bare * 3 / 4))
	expect grep -c . /tmp/times -ge 4
	# In dm-crypt, each of the three writes of an fsync queues behind the copy.
	expect longest_ms -le 3000
}

drives flash_mib="$flash" disk_mib=$((8192 + flash))
stack "$DISK" cipher_null-ecb -
make_ext4 "$STACK"
unstack
mount_stack "$DISK"
touch /mnt/cached /mnt/copy
blockio /mnt/cached write 0 64k
bare=$(copy "$(scaled 192 192 512)" 0)
new_copy
umount /mnt
unstack

start
mount_stack "$DEV"
blockio /mnt/cached read 0 64k 2 0
copy_beside_small_requests 0

# Again with the cache full, and the disk asleep at first.
new_copy
fill_cache
await_sleep
copy_beside_small_requests 8

umount /mnt
unstack
drain
stop
mount_stack "$DISK"
blockio /mnt/copy read 1m "${mib}m"
rm /mnt/cached /mnt/copy
umount /mnt
compare_files "$STACK"
