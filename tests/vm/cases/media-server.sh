# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: mergerfs
#
# Four disks under mergerfs, each with its own part of one SSD, set up as in
# Documentation/servers.md. Browsing wakes none, and playing a file wakes one.

disks='1 2 3 4'
export HYBRIDCTL_STATE_DIR=/tmp/state

mount_pool() {
	for n in $disks; do
		mount -t ext4 -o noatime "/dev/mapper/media$n" "/mnt/disk$n"
	done
	mergerfs -o cache.files=off,category.create=epmfs,minfreespace=1M '/mnt/disk*' /mnt/pool
}

# Without the disks' being told to, and with nothing left in RAM.
settle() {
	sync
	sleep 100
	forget_pages
	forget_pages
	await 600 of_each spinning = '0 0 0 0'
	tell_model reset
}

browse() {
	find /mnt/pool -exec stat -c '%n %F %s %Y' {} + | sort
}

drives more_disks=3 disk_mib=256 flash_mib=256 spinup_ms=3000
mkdir -p /mnt/pool
for n in $disks; do
	mkdir -p "/mnt/disk$n"
	make_volume ext4 "$(disk "$n")" -O ^inline_data
	mount -t ext4 "$(disk "$n")" "/mnt/disk$n"
	for season in 1 2 3; do
		mkdir -p "/mnt/disk$n/shows/show $n/season $season"
		for episode in 1 2 3 4 5 6 7 8; do
			echo "$n" >"/mnt/disk$n/shows/show $n/season $season/$episode.nfo"
		done
	done
	umount "/mnt/disk$n"
done
mount -t ext4 "$(disk 3)" /mnt/disk3
mkdir /mnt/disk3/films
random_file /mnt/disk3/films/film.mkv 4096
sum=$(md5sum </mnt/disk3/films/film.mkv)
umount /mnt/disk3

# On disks this small, the neighbours of any read would take in all the metadata.
for n in $disks; do
	slice "cache$n" "$FLASH" $(((n - 1) * 64 * MIB)) $((64 * MIB))
	hybridctl create "media$n" "$(disk "$n")" "/dev/mapper/cache$n" --yes block_prefetch=off
done
mount_pool

# Without warm, browsing wakes all four: the counts below can tell.
for n in $disks; do
	hybridctl drain "media$n"
	dmsetup message "media$n" 0 drop_cache
done
settle
browse >listing
expect of_each spinups = '1 1 1 1'
expect grep -c '\.nfo ' listing -eq 96

for n in $disks; do
	dmsetup message "media$n" 0 drop_cache
	hybridctl warm "/mnt/disk$n"
done
# It lasts across a restart.
umount /mnt/pool /mnt/disk?
for n in $disks; do
	hybridctl stop "media$n"
	hybridctl start "media$n"
done
mount_pool
settle
browse | cmp - listing
[ ! -e /mnt/pool/films/missing.mkv ]
df /mnt/pool
hybridctl status
expect of_each spinups = '0 0 0 0'

for n in $disks; do
	hybridctl set "media$n" block_prefetch=on
done
expect md5sum = "$sum" </mnt/pool/films/film.mkv
expect of_each spinups = '0 0 1 0'

# A download ends on flash.
settle
random_file /mnt/pool/films/new.mkv 1024
sync
expect of_each spinups = '0 0 0 0'
