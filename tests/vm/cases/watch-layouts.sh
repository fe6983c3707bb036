# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12 6.1
# programs: mkfs.xfs mkfs.btrfs btrfs
#
# On XFS, and on a btrfs subvolume, a folder arrives in one wake, a pin follows its
# file, and an unmount ends watch. Other subvolumes' files have their names.

export HYBRIDCTL_STATE_DIR=/tmp/state
modprobe -a xfs btrfs
drives flash_mib=128 spinup_ms=3000
start block_prefetch off hoard off hot_reads 3
slice volume "$DEV" 65536 409600

for type in xfs btrfs; do
	make_volume $type /dev/mapper/volume
	mount -t $type -o noatime /dev/mapper/volume /mnt
	if [ $type = btrfs ]; then
		btrfs -q subvolume create /mnt/home
		btrfs -q subvolume create /mnt/other
		umount /mnt
		mount -t btrfs -o noatime,subvol=home /dev/mapper/volume /mnt
	fi
	for track in 1 2 3; do
		put /mnt/album/$track 512
	done
	put /mnt/notes/diary 512
	empty_flash
	go_cold
	start_watch
	put_to_sleep
	cat /mnt/album/2 >/dev/null
	await 120 model spinning -eq 0
	cat /mnt/album/3 /mnt/album/1 >/dev/null
	expect model spinups -eq 1

	hybridctl pin /mnt/notes/diary
	put /mnt/notes/draft 2048
	sleep 1
	mv /mnt/notes/draft /mnt/notes/diary
	sync
	await 30 status pinned -ge 64
	contains '2.0 MiB      100%' hybridctl files home
	hybridctl unpin /mnt/notes/diary
	if [ $type = btrfs ]; then
		mkdir /tmp/other
		mount -t btrfs -o noatime,subvol=other /dev/mapper/volume /tmp/other
		put /tmp/other/song 100
		empty_flash
		read_times 4 /tmp/other/song
		contains /tmp/other/song hybridctl files home
		umount /tmp/other
	fi
	unmount_watched
done
