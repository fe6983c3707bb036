# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# A shutdown leaves the disk whole, and the next boot can then do without the flash. It never
# does so after a write that only the flash has. tests/debian has udev and systemd as well.

mkdir -p /lib/dm-hybrid /etc/dm-hybrid /boot
mount -t tmpfs tmpfs /etc/dm-hybrid
mount -t tmpfs tmpfs /lib/dm-hybrid
trap 'umount /etc/dm-hybrid /lib/dm-hybrid' EXIT
ln -s /bin/busybox /lib/dm-hybrid/sh
echo '#!/lib/dm-hybrid/sh' >/lib/dm-hybrid/notify
chmod +x /lib/dm-hybrid/notify

next_boot() {
	[ ! -e "$DEV" ] || stop
	sed -i '/^disk.attachment=/d' /etc/dm-hybrid/home.pair
	rm -rf /run/dm-hybrid-boot
}

# An initramfs has only a copy of the record.
initramfs() {
	rm -rf copy
	mkdir copy
	cp /etc/dm-hybrid/home.pair copy
	HYBRIDCTL_STATE_DIR=copy hybridctl boot "$1"
}

plug_flash() {
	slice ssd "$DRIVE" 0 $((64 * MIB))
}

drives disk_mib=256 flash_mib=96
DRIVE=$FLASH FLASH=/dev/mapper/ssd
plug_flash
hybridctl create home "$DISK" $FLASH --yes write_policy=read_write idle_writeback=off

echo 'Stopped dirty by LVM, as the shutdown begins'
io write 8m 64k
stop
contains 'Stopped home. All of its data' hybridctl boot stop
blockio "$DISK" verify

echo 'Missing, twice, and then back'
dmsetup remove ssd
for _ in 1 2; do
	next_boot
	hybridctl boot start home
	hybridctl boot finish
	contains 'flash was missing' hybridctl status
	contains '"cache": "bypassed"' hybridctl status --json
	io verify
	io write 8m 64k
done
next_boot
plug_flash
fails_with 'out of date' hybridctl recover "$DISK" $FLASH
hybridctl boot start home
expect status start = changed
expect hybridctl get write_policy = read_write
io verify

echo 'Missing after a crash'
io write 8m 64k
next_boot
dmsetup remove ssd
fails_with 'cannot find the flash' hybridctl boot start home
plug_flash

echo 'Started by dmsetup after a stop'
hybridctl start home
hybridctl stop home
start write_policy read_write idle_writeback off
hybridctl boot unmark
io write 8m 64k
next_boot
tell_model fail flash rwf
fails hybridctl boot start home
tell_model fail flash -

echo 'Dead while running clean'
hybridctl start home
drain
tell_model fail flash rwf
hybridctl boot stop
next_boot
hybridctl boot start home
contains linear dmsetup table home
io verify
tell_model fail flash -
next_boot
hybridctl boot start home

echo 'The root, which is never stopped'
slice boot "$DRIVE" $((64 * MIB)) $((32 * MIB))
mke2fs -q -t ext4 /dev/mapper/boot
mount -t ext4 /dev/mapper/boot /boot
hybridctl set --save home boot.early=on
next_boot
initramfs try-early
hybridctl boot finish
contains boot.folder= hybridctl config home

# shut_down: the power goes with the device open, and late writes do not make it dirty again.
shut_down() {
	exec 3<"$DEV"
	io write 16m 64k
	contains 'Flushed home. All of its data' hybridctl boot stop
	io write 16m 64k
	hybridctl boot halt
	umount /boot
	tell_model cut 0 "$SEED"
	exec 3<&-
	next_boot
	tell_model restore
	blockio "$DISK" verify
}

shut_down
initramfs try-early
expect status dirty -eq 0
io write 16m 64k
expect status dirty -eq 0
mount -t ext4 /dev/mapper/boot /boot
hybridctl boot begin
io write 16m 64k
io flush
expect status dirty -gt 0

echo 'A crash, with /boot mounted'
tell_model cut 0 "$SEED"
umount /boot
next_boot
tell_model restore
dmsetup remove ssd
tell_model reset
fails initramfs try-early
fails_with 'cannot find the flash' initramfs early
expect model flash_writes -eq 0
plug_flash
initramfs early
mount -t ext4 /dev/mapper/boot /boot

echo 'No flash for the root'
shut_down
dmsetup remove ssd
initramfs try-early
mount -t ext4 /dev/mapper/boot /boot
hybridctl boot begin
hybridctl boot finish
contains 'flash was missing' hybridctl status
io write 8m 64k
umount /boot
next_boot
plug_flash
initramfs try-early
expect status start = changed
hybridctl boot begin
io verify
hybridctl stop home
dmsetup remove ssd
next_boot
initramfs try-early
hybridctl boot begin
hybridctl detach home
expect ls /etc/dm-hybrid = ''
