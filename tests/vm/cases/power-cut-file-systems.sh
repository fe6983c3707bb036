# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Power cuts and kernel crashes under ext4, XFS and btrfs, which discard what they
# free. Each then mounts, has every file that was synced, and passes its fsck.
# guests: 6.12
# programs: mkfs.xfs xfs_repair mkfs.btrfs btrfs

VOLUME=/dev/mapper/volume

start_volume() {
	start dirty_limit 2
	slice volume "$DEV" 0 $((128 * MIB))
}

# Replaces files by way of a rename, and notes those that were synced before the cut.
work_until_cut() {
	local step name sum

	for step in $(seq 100); do
		name=$(((SEED + step * step) % 12))
		random_file /mnt/unsynced$name $((1 + step % 5 * 30))
		random_file /mnt/new $((1 + (SEED * step) % 7 * 50))
		sum=$(md5sum </mnt/new)
		echo "$sum" >>/tmp/sums/$name
		sync /mnt/new
		mv /mnt/new /mnt/$name
		sync /mnt
		holds model cut -eq 0 || return 0
		echo "$sum" >/tmp/sums/$name
		touch /tmp/synced/$name
	done
	fail "the power never failed"
}

# A file is as last synced, or as it was about to be replaced.
check_synced() {
	local path

	for path in /tmp/synced/*; do
		[ -e "$path" ] || continue
		grep -qxF "$(md5sum <"/mnt/${path##*/}")" "/tmp/sums/${path##*/}" ||
			fail "the files ${path##*/} and its synced copy differ"
	done
}

drives flash_mib=64 spinup_ms=500
set -- nvcache read_write read_only through
for type in ext4 xfs btrfs; do
	rm -rf /tmp/sums /tmp/synced
	mkdir /tmp/sums /tmp/synced
	start_volume
	make_volume $type $VOLUME 2>/dev/null
	for _ in $(seq "$(scaled 2 2 24)"); do
		message set write_policy "$1"
		message set buffer_mib $((SEED % 3 / 2))
		set -- "$2" "$3" "$4" "$1"
		mount -t $type -o discard $VOLUME /mnt
		[ $((SEED % 5)) != 0 ] || tell_model crash
		arm_random_cut 300
		work_until_cut
		umount /mnt
		dmsetup remove volume
		stop
		tell_model restore

		start_volume
		mount -t $type $VOLUME /mnt
		check_synced
		umount /mnt
		run_fsck $type $VOLUME
	done
	expect ls /tmp/synced != ''
	drain
	dmsetup remove volume
	stop
	slice volume "$DISK" 0 $((128 * MIB))
	run_fsck $type $VOLUME
	dmsetup remove volume
done
