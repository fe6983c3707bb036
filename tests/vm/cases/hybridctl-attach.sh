# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# programs: lvm
# files: userspace/boot/notify userspace/boot/tell-lvm
#
# attach puts a cache back on a detached pair, mounted or gone, and under a mounted logical volume.

lies_on() {
	dmsetup deps -o devname "$1" | sed 's/.*: //'
}

is_as_before() {
	expect hybridctl get home dirty_limit = 60
	expect hybridctl get home write_policy = nvcache
	contains battery.wake_budget=9 hybridctl config home
	expect status pinned -eq 8
	expect status total_wakes -ge 1
}

drives flash_mib=64 disk_mib=256 spinup_ms=3000
install_lvm
make_volume ext4 "$DISK"
fails_with 'neither a detached pair nor a volume' hybridctl attach home "$FLASH"
hybridctl create home "$DISK" "$FLASH" --yes dirty_limit=60
hybridctl set --save home battery.wake_budget=9
fails_with 'has a cache already' hybridctl attach home "$FLASH"
mount -t ext4 -o noatime "$DEV" /mnt
put_to_sleep
message pin $((200 * MIB))+512
await 30 status pinned -eq 8
put /mnt/kept 256
sync

hybridctl detach home
put /mnt/between 64
hybridctl attach home "$FLASH"
is_as_before
go_cold
cat /mnt/kept >/dev/null
expect_no_wake 'what was cached before the detach'
sums=$(digest /mnt)

umount /mnt
hybridctl detach home
[ ! -e "$DEV" ]
hybridctl attach home "$FLASH"
is_as_before
hybridctl stop home
fails_with 'still has its cache' hybridctl attach home "$FLASH"
hybridctl start home
mount -t ext4 "$DEV" /mnt
expect digest /mnt = "$sums"
umount /mnt
hybridctl detach home

lvm vgcreate --yes group "$DISK"
lvm lvcreate -L 32M -n first -Zn group
lvm lvcreate -L 32M -n second -Zn group
make_volume ext4 /dev/group/second
mount -t ext4 /dev/group/second /mnt
(while sleep 0.2; do echo more >>/mnt/log && sync; done) &
link_as_bare "$DISK"
hybridctl attach /dev/group/second "$FLASH"
kill $!
# shellcheck disable=SC2034
NAME=group-second-hybrid
expect lies_on group-first = "($NAME)"
expect lies_on group-second = "($NAME)"
expect physical_volumes = /dev/mapper/$NAME
contains "$NAME: running" hybridctl status group-second
fails_with 'on a cache already' hybridctl attach group-first "$FLASH"

# As if it had been killed just after the switch.
rm /etc/dm-hybrid/$NAME.pair
hybridctl set $NAME write_policy=through
printf nvcache >/run/dm-hybrid-boot/$NAME.held
hybridctl resize $NAME
[ -s /etc/dm-hybrid/$NAME.pair ]

go_cold
put /mnt/saved 256
sums=$(digest /mnt)
sync
expect status dirty -gt 0
lvm lvextend -L +4M group/second
expect lies_on group-second = "($NAME)"
umount /mnt
hybridctl stop $NAME --no-drain
hybridctl start $NAME
mount -t ext4 /dev/group/second /mnt
expect digest /mnt = "$sums"
umount /mnt
rm /dev/disk/bare-hybrid/*
hybridctl detach $NAME
