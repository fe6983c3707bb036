# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# programs: mdadm
#
# A mounted pair moves to larger and smaller flash, to a file and to a mirror, and is resized. It
# keeps its data, settings, pins, counts and hot files, and watch runs on.

is_as_before() {
	expect hybridctl get home dirty_limit = 60
	expect hybridctl get home peak_pages = 77
	expect hybridctl get home write_policy = nvcache
	contains dirty_limit=60 hybridctl config home
	expect status total_wakes -ge "$wakes"
	expect listed 600 2 -ge 3
	expect status pinned -ge 32
	go_cold
	cat /mnt/pinned /mnt/hot >/dev/null
	expect_no_wake 'reading what was hot'
	echo "$1" >/mnt/note
	sync
	expect_no_wake 'a save'
	expect status dirty -gt 0
}

fail_to_tell_boot() {
	mkdir -p /lib/dm-hybrid
	# shellcheck disable=SC2016
	printf '%s\n' '#!/bin/sh' '[ $1 != changed ]' >/lib/dm-hybrid/notify
	chmod +x /lib/dm-hybrid/notify
}

drives flash_mib=400 disk_mib=256 spinup_ms=3000
slice first "$FLASH" 0 $((72 * MIB))
slice large "$FLASH" $((72 * MIB)) $((96 * MIB))
slice ssd "$FLASH" $((168 * MIB)) $((200 * MIB))
make_volume ext4 "$DISK"
mount -t ext4 "$DISK" /mnt
put /mnt/pinned 1024
put /mnt/hot 600
put /mnt/cold 2048
sums=$(cat /mnt/pinned /mnt/hot /mnt/cold | md5sum)
umount /mnt
hybridctl create home "$DISK" /dev/mapper/first --yes dirty_limit=60 block_prefetch=off hoard=off
hybridctl set home peak_pages=77
mount -t ext4 -o noatime "$DEV" /mnt
start_watch
hybridctl pin /mnt/pinned
put_to_sleep
read_times 3 /mnt/hot
wakes=$(status total_wakes)
is_as_before 'before'

fails_with 'add --yes' hybridctl replace home /dev/mapper/large
fails_with 'same device' hybridctl replace --yes home "$DISK"
fails_with 'too small' hybridctl replace --yes home /dev/mapper/large --size 10M
hybridctl set home pin_limit=1
fails_with 'is pinned' hybridctl replace --yes home /dev/mapper/large
hybridctl set home pin_limit=50
fails_with 'make it larger first' hybridctl resize home 1G

(while sleep 0.2; do echo more >>/mnt/log && sync; done) &
hybridctl replace --yes home /dev/mapper/large
kill $!
expect status slots -gt 3000
fails grep -q 'dm-hybrid cache' /dev/mapper/first
is_as_before 'on larger flash'

hybridctl resize home 64M
expect status slots -lt 2048
is_as_before 'smaller in place'
hybridctl resize home
expect status slots -gt 3000
contains already hybridctl resize home

echo 'Until every boot knows of the new cache, it keeps no write'
fail_to_tell_boot
fails hybridctl resize home 80M
fails_with 'make it larger first' hybridctl resize home 1G
expect hybridctl get home write_policy = through
contains boot.unannounced cat /etc/dm-hybrid/home.pair
rm /lib/dm-hybrid/notify
contains already hybridctl resize home 80M
is_as_before 'in two goes'

[ -b /dev/loop0 ] || modprobe loop
mkdir /run/ssd
make_volume ext4 /dev/mapper/ssd
mount -t ext4 /dev/mapper/ssd /run/ssd
hybridctl replace --yes home /run/ssd/flash --size 64M
is_as_before 'in a file'
hybridctl resize home 72M
expect stat -c %s /run/ssd/flash -eq $((72 << 20))
hybridctl resize home 66M
expect stat -c %s /run/ssd/flash -eq $((66 << 20))
is_as_before 'in a resized file'

modprobe raid1
mdadm --create /dev/md0 --quiet --run --assume-clean --level 1 --raid-devices 2 /dev/mapper/first /dev/mapper/large
hybridctl replace --yes --force home /dev/md0
[ ! -e /run/ssd/flash ]
umount /run/ssd
is_as_before 'on a mirror'
mdadm /dev/md0 --fail /dev/mapper/first
fails_with flash-degraded hybridctl doctor
contains 'dm_hybrid_degraded{name="home",drive="flash"} 1' hybridctl status --prometheus

stop_watch
dmsetup rename home other
fails_with 'start it under that name' hybridctl resize other 64M
dmsetup rename other home
umount /mnt
hybridctl stop home --no-drain
hybridctl start home
expect status start = warm
expect status total_wakes -ge "$wakes"
mount -t ext4 "$DEV" /mnt
expect cat /mnt/note = 'on a mirror'
[ "$(cat /mnt/pinned /mnt/hot /mnt/cold | md5sum)" = "$sums" ]
umount /mnt

fail_to_tell_boot
fails hybridctl resize home 66M
hybridctl stop home
hybridctl start home
expect hybridctl get home write_policy = through
rm /lib/dm-hybrid/notify
hybridctl detach home
run_fsck ext4 "$DISK"
mdadm --stop /dev/md0
