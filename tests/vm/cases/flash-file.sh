# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: mkfs.xfs mkfs.btrfs btrfs xfs_io getfattr setfattr
#
# A file serves as flash, through power cuts, stays out of snapshots, and goes with its cache.

export HYBRIDCTL_STATE_DIR=/run/state
FILE=/mnt/ssd/home.flash

create() {
	hybridctl create home "$1" --flash-file "${2:-$FILE}" --size 64M --yes
}

loops() {
	cat /sys/block/loop*/loop/backing_file 2>/dev/null | wc -l
}

stop_all() {
	hybridctl stop home --no-drain
	await 10 loops -eq 0
	umount /mnt/ssd
}

drives flash_mib=320
mkdir -p /mnt/ssd /mnt/disk
make_volume ext4 "$FLASH"
mount -t ext4 "$FLASH" /mnt/ssd
fails_with 'must be on ext4, XFS or btrfs' create "$DISK" /tmp/file
fails_with 'MiB free' hybridctl create home "$DISK" --flash-file $FILE --size 1G --yes
echo precious >/mnt/ssd/taken
fails_with 'exists, and is not a flash file' create "$DISK" /mnt/ssd/taken

slice first "$DISK" $((4096 * MIB)) $((128 * MIB))
slice second "$DISK" $((5120 * MIB)) $((128 * MIB))
make_volume ext4 /dev/mapper/first
mount -t ext4 /dev/mapper/first /mnt/disk
fails_with 'a file on the same drive' create /dev/mapper/second /mnt/disk/file
umount /mnt/disk
printf '%s\n' '/dev/mapper/first /mnt/disk ext4 defaults' '/mnt/disk/swap none swap sw' >/etc/fstab
fails_with 'the swap /mnt/disk/swap is on' create /dev/mapper/first
rm /etc/fstab
mkswap /dev/mapper/second
fails_with 'holds swap' create /dev/mapper/second
dmsetup remove first second

hybridctl create home "$DISK" --flash-file $FILE --size 64M --dry-run
fails test -e $FILE
umount /mnt/ssd

for type in $(scaled btrfs btrfs 'ext4 xfs btrfs'); do
	dd if=/dev/zero of="$FLASH" bs=128k count=1 status=none
	make_volume "$type" "$FLASH" 2>/dev/null
	mount -t "$type" "$FLASH" /mnt/ssd
	create "$DISK"
	expect cat /sys/block/loop0/loop/dio -eq 1
	expect stat -L -c %b $FILE -ge $((64 * MIB))
	contains "Flash     $(realpath $FILE)," hybridctl status home
	contains '"flash": "/dev/loop0"' hybridctl status home --json
	fails_with 'already in use' hybridctl check $FILE
	if [ "$type" = btrfs ]; then
		btrfs subvolume snapshot /mnt/ssd /mnt/ssd/snapshot
		expect find /mnt/ssd/snapshot -type f = ''
	fi

	for _ in $(seq "$(scaled 2 2 20)"); do
		arm_random_cut 200
		churn -s "$SEED" -l 8m "$DEV"
		stop_all
		tell_model restore
		mount -t "$type" "$FLASH" /mnt/ssd
		hybridctl start home
		io verify-after-cut
	done

	hybridctl sleep home
	io write 4m 64k
	hybridctl stop home --no-drain
	fails_with 'of dirty data' create "$DISK"
	await 10 loops -eq 0
	fails_with 'is the disk of home' create "$DISK" /mnt/ssd/second.flash
	hybridctl recover home
	blockio "$DISK" verify
	create "$DISK"
	contains 'Removed the flash file' hybridctl detach home
	expect loops -eq 0
	expect find /mnt/ssd -maxdepth 1 -name 'home.flash*' = ''
	umount /mnt/ssd
done

# detach leaves a copy that was put in the file's place, and a file that is still attached.
make_volume xfs "$FLASH" -f -d size=256m
mount -t xfs "$FLASH" /mnt/ssd
create "$DISK"
hybridctl stop home
await 10 loops -eq 0
xfs_io -f -c "reflink $FILE" -c 'chattr +d' /mnt/ssd/copy
setfattr -n trusted.dm-hybrid.made -v "$(getfattr --only-values -n trusted.dm-hybrid.made $FILE)" \
	/mnt/ssd/copy
mv /mnt/ssd/copy $FILE
hybridctl start home
contains 'not known to be one that create made' hybridctl detach home
rm $FILE
create "$DISK"
exec 9</dev/loop0
contains 'a loop device still has it' hybridctl detach home
exec 9<&-
test -e $FILE
await 10 loops -eq 0

# A device that is in use goes on without the file.
rm $FILE
create "$DISK"
exec 9</dev/mapper/home
contains 'Removed the flash file' hybridctl detach home
exec 9<&-
io verify
dmsetup remove home
umount /mnt/ssd
