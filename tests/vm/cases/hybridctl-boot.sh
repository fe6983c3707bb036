# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The steps of a boot, with no udev or systemd: a cache that waits for the next boot, saved
# tunables, and a kernel without the module. tests/debian has the real thing.
# guests: 6.12

mkdir -p /lib/dm-hybrid /etc/dm-hybrid
mount -t tmpfs tmpfs /etc/dm-hybrid
mount -t tmpfs tmpfs /lib/dm-hybrid
trap 'umount /etc/dm-hybrid /lib/dm-hybrid' EXIT
record=/etc/dm-hybrid/home.pair

# What a reboot changes: the boot's ID, the disk's attachment and /run.
next_boot() {
	sed -i '/^boot.not_during=/d; /^disk.attachment=/d' $record
	rm -rf /run/dm-hybrid-boot
}

describe() {
	hybridctl boot describe "$(cat "$DISK_SYSFS/dev")"
}

drives flash_mib=64
make_ext4 "$DISK"
mount_ext4 "$DISK"
fails_with 'add --next-boot' hybridctl create home "$DISK" "$FLASH" --yes
fails_with 'nothing would start' hybridctl create home "$DISK" "$FLASH" --yes --next-boot
ln -s /bin/busybox /lib/dm-hybrid/sh
# shellcheck disable=SC2016
printf '#!/lib/dm-hybrid/sh\necho "$1" >>/tmp/news; . /tmp/rebuild\n' >/lib/dm-hybrid/notify
chmod +x /lib/dm-hybrid/notify

echo false >rebuild
fails_with 'will not have a cache' hybridctl create home "$DISK" "$FLASH" --yes --next-boot
[ ! -e $record ]

# Killed while the initramfs is rebuilt: some kernels know of the cache, so none may use it.
# shellcheck disable=SC2016
echo 'kill -KILL $PPID' >rebuild
fails hybridctl create home "$DISK" "$FLASH" --yes --next-boot
: >rebuild
umount /mnt
next_boot
hybridctl boot start home
contains linear dmsetup table home

mount_ext4 "$DEV"
tell_model reset
hybridctl create home "$DISK" "$FLASH" --yes --next-boot
expect model flash_discard_kib -ge $((60 * 1024))
hybridctl set --save home write_policy=read_write idle_writeback=off mains.dirty_limit=40
expect describe = ''
contains 'waits for the next boot' hybridctl boot start home
save pending 64
umount /mnt
stop

next_boot
echo 'not a setting' >>$record
contains DM_HYBRID_BARE=1 describe
contains dm-hybrid@home.service describe
hybridctl boot start home
sed -i '$d' $record
expect hybridctl get dirty_limit -eq 40
hybridctl set --save home mains.dirty_limit=
expect hybridctl get dirty_limit -eq 75
mount_ext4 "$DEV"
save cached 1024
umount /mnt
expect status dirty_kib -ge 1024
drain

# A drive is spared its last flush only if it is unused, and has slept since its last write.
cache_type=$(echo "$DISK_SYSFS"/device/scsi_disk/*/cache_type)
put_to_sleep
hybridctl boot note-asleep
hybridctl boot halt
expect cat "$cache_type" = 'write back'
contains Stopped hybridctl boot stop
hybridctl boot halt
expect cat "$cache_type" = 'write through'
expect model spinups -eq 0
echo 'temporary write back' >"$cache_type"
dd if=/dev/zero of="$DISK" bs=4k seek=2097151 count=1 oflag=direct status=none
hybridctl boot halt
expect cat "$cache_type" = 'write back'
# Only a soft reboot comes after a shutdown. A pair that was stopped by hand stays so.
hybridctl boot begin
contains restart cat news
hybridctl boot start home
mount_ext4 "$DEV"
save dirty 1024
umount /mnt
hybridctl stop home --no-drain
[ "$(describe | grep -c UNITS)" -eq 0 ]

# The record is all that keeps the disk hidden, so no other pair may take its name.
[ -b /dev/loop0 ] || modprobe loop
truncate -s 64M disk2 flash2
losetup /dev/loop0 disk2
losetup /dev/loop1 flash2
fails_with 'name of another pair' hybridctl create home /dev/loop0 /dev/loop1 --yes

# Flash that has lost its label may have dirty data, so nothing gets at the disk meanwhile.
next_boot
dd if="$FLASH" of=head bs=128k count=1 status=none
dd if=/dev/zero of="$FLASH" bs=4k count=1 conv=fsync status=none
fails_with 'cannot find the flash' hybridctl boot start home
[ ! -e "$DEV" ]
fails hybridctl detach home
fails_with busy mount -t ext4 -o ro "$DISK" /mnt
fails hybridctl start home "$DISK" "$FLASH"
fails_with busy mount -t ext4 -o ro "$DISK" /mnt
dd if=head of="$FLASH" bs=128k conv=fsync status=none

# An initramfs without the module. It has only a copy of the record.
hybridctl set --save home boot.early=on
cp $record real
rmmod dm_hybrid
mount -t tmpfs tmpfs "/lib/modules/$(uname -r)/updates"
hybridctl boot try-early || true
umount "/lib/modules/$(uname -r)/updates"
contains linear dmsetup table home
contains 'WITHOUT its cache' hybridctl status
compare_files "$DEV"
stop
# While the flash is missing, a retired copy of it does not vouch for the disk.
dd if="$FLASH" of=/dev/loop1 bs=128k count=1 conv=fsync status=none
dd if=/dev/zero of="$FLASH" bs=128k count=1 conv=fsync status=none
fails_with 'cannot find the flash' hybridctl boot early
[ ! -e "$DEV" ]
dd if=/dev/loop1 of="$FLASH" bs=128k count=1 conv=fsync status=none
dd if=/dev/zero of=/dev/loop1 bs=128k count=1 conv=fsync status=none
hybridctl boot early
contains linear dmsetup table home
cmp real $record
: >news
hybridctl boot finish
contains cache.retired hybridctl config home
contains changed cat news

# Another name for the same disk takes the old one's place, or boot would bypass the new cache.
stop
hybridctl create other "$DISK" "$FLASH" --yes
[ ! -e $record ]

# A cache that is given up in the initramfs stays so, even if its flash comes back.
record=/etc/dm-hybrid/other.pair
hybridctl stop other --no-drain
next_boot
cp $record real
dd if="$FLASH" of=head bs=128k count=1 status=none
dd if=/dev/zero of="$FLASH" bs=128k count=1 conv=fsync status=none
hybridctl recover other --accept-loss
rm /var/lib/dm-hybrid/*.abandoned
cp real $record
dd if=head of="$FLASH" bs=128k conv=fsync status=none
hybridctl boot start other
[ ! -e /dev/mapper/other ]
hybridctl boot finish
[ ! -e $record ]
fails hybridctl start other "$DISK" "$FLASH"
