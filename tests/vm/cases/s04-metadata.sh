# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Superblocks and directories that were seen once never wake the disk again.
# guests: 6.12
# programs: blkid dumpe2fs

drives flash_mib=64
make_ext4 "$DISK"
mount -t ext4 "$DISK" /mnt
for folder in $(seq 40); do
	for root in /mnt "$REFERENCE"; do
		mkdir -p "$root/$folder/inner"
		for file in 1 2 3 4 5; do
			echo "$folder $file" >"$root/$folder/inner/$file"
		done
	done
done
umount /mnt
truncate -s 8M /tmp/unrelated
mke2fs -q -t ext4 /tmp/unrelated
mkdir /mnt-unrelated

start
# As udev does for every new device.
blkid -p "$DEV" >/dev/null
mount_ext4 "$DEV"
ls -lR /mnt >/tmp/listing
drop_page_cache
await_sleep

contains 'TYPE="ext4"' blkid -p "$DEV"
contains 'Block count' dumpe2fs -h "$DEV"
ls -lR /mnt >/tmp/again
cmp /tmp/listing /tmp/again
modprobe loop
mount -t ext4 -o loop /tmp/unrelated /mnt-unrelated
umount /mnt-unrelated
sleep 60
expect model flash_reads -gt 40
expect model spinups -eq 0

# Directories outlast more data than the flash holds.
message set scan_mib 0
dd if="$DEV" of=/dev/null bs=1M skip=7000 count=96 iflag=direct status=none
expect counter evictions -gt 0
drop_page_cache
await_sleep
ls -lR /mnt >/tmp/again
cmp /tmp/listing /tmp/again
expect model spinups -eq 0
verify_files
