# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The flash dies, every other time in the middle of write-back. ext4, XFS and btrfs, and
# ext4 under dm-crypt, then mount from the bare disk and pass their fsck. Each file is a
# version that once existed.
# guests: 6.12
# programs: mkfs.xfs xfs_repair mkfs.btrfs btrfs

VOLUME=/dev/mapper/volume

# open_volume KIND DEVICE
open_volume() {
	case $1 in
	encrypted) dmsetup create volume --table \
		"0 $((128 * MIB)) crypt aes-xts-plain64 $(echo key | sha256sum | cut -c 1-64) 0 $2 0" ;;
	*) slice volume "$2" 0 $((128 * MIB)) ;;
	esac
}

# replace_files STEPS: by way of a rename.
replace_files() {
	local step name

	for step in $(seq "$1"); do
		name=$(((SEED + step * step) % 12))
		random_file /mnt/unsynced$name $((1 + step % 5 * 30))
		random_file /mnt/new $((1 + (SEED * step) % 7 * 20))
		md5sum </mnt/new >>/tmp/versions/$name
		sync /mnt/new
		mv /mnt/new /mnt/$name
	done
}

kill_flash_during_write_back() {
	local writes

	tell_model reset
	message drain
	while holds model disk_writes -eq 0; do
		usleep 2000
	done
	tell_model fail flash rwf
	writes=$(model disk_writes)
	sleep 10
	holds model disk_writes -eq "$writes" || bursts_finished=$((bursts_finished + 1))
}

check_versions() {
	local path

	for path in /mnt/[0-9]*; do
		grep -qxF "$(md5sum <"$path")" "/tmp/versions/${path##*/}" ||
			fail "the file ${path##*/} is no version that was written"
	done
}

drives flash_mib=64 spinup_ms=500
modprobe -a xfs btrfs dm-crypt xts
bursts_finished=0 round=0
set -- nvcache read_write read_only nvcache through
for kind in ext4 xfs btrfs encrypted; do
	type=${kind%encrypted}
	type=${type:-ext4}
	rm -rf /tmp/versions
	mkdir /tmp/versions
	open_volume $kind "$DISK"
	make_volume "$type" $VOLUME 2>/dev/null
	dmsetup remove volume

	for _ in $(seq "$(scaled 2 2 24)"); do
		SEED=$((SEED + 1)) round=$((round + 1))
		start write_policy "$1" buffer_mib $((round % 3 / 2)) idle_writeback off
		set -- "$2" "$3" "$4" "$5" "$1"
		open_volume $kind "$DEV"
		mount -t "$type" -o discard $VOLUME /mnt
		replace_files 3
		sync
		drain_mounted
		replace_files 8
		if [ $((round % 2)) = 1 ] && holds status dirty -gt 0; then
			kill_flash_during_write_back
		else
			tell_model fail flash rwf
		fi
		umount /mnt
		dmsetup remove volume
		stop

		tell_model fail flash -
		dd if=/dev/zero of="$FLASH" bs=1M count=64 oflag=direct status=none
		open_volume $kind "$DISK"
		mount -t "$type" $VOLUME /mnt
		check_versions
		umount /mnt
		run_fsck "$type" $VOLUME
		dmsetup remove volume
	done
done
expect echo $bursts_finished -gt 0
