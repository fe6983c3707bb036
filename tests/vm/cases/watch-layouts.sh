# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: mkfs.xfs mkfs.btrfs btrfs
#
# On XFS, and on a btrfs subvolume, which reports no renames, a folder arrives in
# one wake and a pin follows its file.

export HYBRIDCTL_STATE_DIR=/tmp/state
modprobe -a xfs btrfs
drives flash_mib=128 spinup_ms=3000
start block_prefetch off
slice volume "$DEV" 65536 409600

for type in xfs btrfs; do
	make_volume $type /dev/mapper/volume
	mount -t $type -o noatime /dev/mapper/volume /mnt
	if [ $type = btrfs ]; then
		btrfs -q subvolume create /mnt/home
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
	stop_watch
	umount /mnt
done
