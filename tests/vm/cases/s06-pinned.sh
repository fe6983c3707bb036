# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: cryptsetup mkfs.xfs mkfs.btrfs btrfs
#
# On every layout, a pinned folder is read whole without a wake, after all else
# has been evicted. The volumes share the device, so each pin must also leave
# those of the others alone.

export HYBRIDCTL_STATE_DIR=/run/state
volumes='partition luks xfs btrfs'

mount_all() {
	mount -t ext4 /dev/mapper/partition /mnt/partition
	mount -t ext4 /dev/mapper/luks /mnt/luks
	mount -t xfs /dev/mapper/xfs /mnt/xfs
	mount -t btrfs -o noatime,compress=lzo /dev/mapper/btrfs /mnt/btrfs
}

fill() {
	mkdir -p "$1/disc 1"
	random_file "$1/disc 1/secret song" 1024
	random_file "$1/$(printf 'new\nline \377')" 100
	echo inline >"$1/tiny"
	: >"$1/empty"
	seq 60000 >"$1/compressible"
	scattered_file "$1/scattered" 24
	fallocate -l 8M "$1/unwritten"
	ln -s ../other "$1/link"
	mkfifo "$1/pipe"
	for i in $(seq 150); do
		echo "$i" >"$1/disc 1/a rather long name, to need several directory blocks $i"
	done
}

drives flash_mib=64
# shellcheck disable=SC2086
start $FORGETFUL
modprobe -a xfs btrfs dm-crypt xts

linear partition "$DEV" 63+$((64 * MIB))
linear locked "$DEV" $((100 * MIB))+$((100 * MIB))
echo password >key
cryptsetup -q luksFormat --pbkdf pbkdf2 --pbkdf-force-iterations 1000 --key-file key \
	--luks2-keyslots-size 256k /dev/mapper/locked >/dev/null
cryptsetup open --key-file key /dev/mapper/locked unlocked
# Segments of 1 MiB in reverse order, so that files lie across their ends.
# shellcheck disable=SC2046
linear luks /dev/mapper/unlocked $(seq $((63 * MIB)) "-$MIB" 0 | sed "s/$/+$MIB/")
linear xfs "$DEV" $((400 * MIB))+"$MIB" $((300 * MIB))+$((63 * MIB))
linear btrfs "$DEV" $((500 * MIB))+$((256 * MIB))
make_volume ext4 /dev/mapper/partition
make_volume ext4 /dev/mapper/luks
make_volume xfs /dev/mapper/xfs
make_volume btrfs /dev/mapper/btrfs -d dup -m dup -n 4096
for volume in $volumes; do
	mkdir -p "/mnt/$volume"
done
mount_all
btrfs -q subvolume create /mnt/btrfs/music

for volume in $volumes; do
	fill "/mnt/$volume/music/album"
	random_file "/mnt/$volume/music/other" 512
	digest "/mnt/$volume/music/album" >"$volume.digest"
done
# Nothing else makes btrfs forget the metadata that it has written.
umount /mnt/btrfs
empty_flash
mount -t btrfs -o noatime /dev/mapper/btrfs /mnt/btrfs

for volume in $volumes; do
	before=$(status pinned)
	contains 'Pinned 159 files' hybridctl pin "/mnt/$volume/music/album"
	# Over 1 MiB of data; neither holes, nor unwritten space, nor the link's target.
	expect status pinned -ge $((before + 36))
	expect status pinned -le $((before + 130))
done
fails grep -rq 'secret\|album\|music' $HYBRIDCTL_STATE_DIR
fails_with 'in different mounts' hybridctl pin /mnt/xfs/music /mnt/luks/music

for volume in $volumes; do
	umount "/mnt/$volume"
done
flood_flash
mount_all
go_cold
for volume in $volumes; do
	expect digest "/mnt/$volume/music/album" = "$(cat "$volume.digest")"
	expect_no_wake "$volume"
done

# The flood did evict: what is not pinned needs the disk.
for volume in $volumes; do
	put_to_sleep
	cat "/mnt/$volume/music/other" >/dev/null
	expect model spinups -eq 1
done

for volume in $volumes; do
	expect status pinned -gt 0
	hybridctl unpin "/mnt/$volume/music"
done
expect status pinned -eq 0
