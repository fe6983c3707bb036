# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A backup of the whole file system leaves the working set cached.
# guests: 6.12

flash=$(scaled 64 64 1024)
work=$(scaled 12 12 200)m

drives flash_mib="$flash"
make_ext4 "$DISK"
mount -t ext4 "$DISK" /mnt
touch /mnt/work
blockio /mnt/work write 0 "$work"
# Twice the flash, in large files and small ones.
for folder in $(seq 8); do
	mkdir -p "/mnt/archive/$folder"
	dd if=/dev/zero of="/mnt/archive/$folder/large" bs=1M count=$((flash * 3 / 16)) status=none
	for file in $(seq $((flash / 4))); do
		dd if=/dev/zero of="/mnt/archive/$folder/$file" bs=256k count=1 status=none
	done
done
umount /mnt

start
mount_ext4 "$DEV"
for _ in 1 2; do
	blockio --buffered /mnt/work verify
	drop_page_cache
done
await_sleep

find /mnt -type f -exec cat {} + >/dev/null
cat /proc/modeldisk
expect model disk_read_kib -ge $((flash * 1024 * 19 / 10))
expect model flash_write_kib -lt $((flash * 1024))
drop_page_cache
await_sleep

blockio --buffered /mnt/work verify
expect model spinups -eq 0
rm -r /mnt/work /mnt/archive
verify_files
