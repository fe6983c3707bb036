# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: grep
#
# With the flash failing, dead or missing, nothing old is passed off as current,
# and one command frees the disk and says what it can of the loss.

export HYBRIDCTL_STATE_DIR=/run/state

# The flash is a volume, so that it can go missing.
plug_flash() {
	slice ssd "$FLASH" 2048 $((64 * MIB))
}

create() {
	hybridctl create home "$1" /dev/mapper/ssd idle_writeback=off write_policy=read_write --yes
}

# The sector of the flash that has this text.
flash_sector_of() {
	dd if="$FLASH" bs=1M count=66 iflag=direct status=none | grep -abm 1 -o "$1" |
		awk -F : '{ print int($1 / 512) }'
}

# overwrite_and_stop DEVICE: leaves /mnt/notes dirty, in a bad sector of the flash.
overwrite_and_stop() {
	mount -t ext4 "$1" /mnt
	poke /mnt/notes 0 'newer-notes\n'
	poke /mnt/other 0 'newer-other\n'
	umount /mnt
	[ "$1" = "$DEV" ] || dmsetup remove "$1"
	hybridctl stop home --no-drain
	tell_model bad flash r "$(flash_sector_of newer-notes)"
}

# fill DEVICE
fill() {
	make_volume ext4 "$1"
	mount -t ext4 "$1" /mnt
	yes older | head -c 65536 | tee /mnt/notes >/mnt/other
	umount /mnt
}

drives disk_mib=256 flash_mib=128
plug_flash

echo 'Dead while clean'
create "$DISK"
io write 8m 64k
hybridctl drain home
tell_model fail flash rwf
exec 3<"$DEV"
fails_with 'home is in use' hybridctl recover home --accept-loss
exec 3<&-
contains 'complete by itself' hybridctl recover home --accept-loss
fails_with 'no pair is remembered' hybridctl start home
blockio "$DISK" verify
tell_model fail flash -

echo 'Dead while dirty, with the device still running'
create "$DISK"
io write 32m 4k 300 64k
io flush
tell_model fail flash rwf
as_of=$(date -d "@$(status disk_as_of)" '+%F %H:%M')
hybridctl recover home --accept-loss --start >report
contains '1.2 MiB of' cat report
contains "as a power cut would have left it at $as_of" cat report
contains linear dmsetup table home
hybridctl detach home
dmsetup remove home 2>/dev/null || :
expect grep -c '^[0-9]* 8$' /run/state/*.lost -eq 300
expect tail -n 1 /run/state/*.lost = "$((65536 + 299 * 128)) 8"
rm /run/state/*.lost
tell_model fail flash -
dd if=/dev/zero of=/dev/mapper/ssd bs=4k count=1 conv=fsync status=none

echo 'Dead while dirty, and then missing'
create "$DISK"
io write 16m 64k
io flush
tell_model fail flash rwf
fails dd if="$DEV" of=/dev/null bs=64k skip=256 count=1 iflag=direct status=none
hybridctl stop home
dmsetup remove ssd
fails hybridctl start home
fails_with 'recover home --accept-loss' hybridctl recover home
hybridctl recover "$DISK" --accept-loss >report
contains 'cannot be known' cat report
contains ', or later' cat report

echo 'Back again, too late'
tell_model fail flash -
plug_flash
fails_with 'was given up' hybridctl start home "$DISK" /dev/mapper/ssd
contains 'sectors 32768 to 32895' hybridctl recover "$DISK" /dev/mapper/ssd --discard-dirty
rm /run/state/*.lost

echo 'A bad sector in a file'
fill "$DISK"
create "$DISK"
overwrite_and_stop "$DEV"
fails_with '4 KiB of dirty data cannot be read' hybridctl check home
fails_with --accept-loss hybridctl recover home
hybridctl recover home --accept-loss >report
contains '  /notes: 4 KiB' cat report
fails grep other report
mount -t ext4 -o ro "$DISK" /mnt
expect head -n 1 /mnt/other = newer-other
expect head -n 1 /mnt/notes = older
umount /mnt
tell_model bad flash - 0
rm /run/state/*.lost

echo 'The same under a volume, where the names take a second step'
dd if=/dev/zero of="$FLASH" bs=1M count=66 oflag=direct status=none
dd if=/dev/zero of="$DISK" bs=1M count=1 oflag=direct status=none
slice volume "$DISK" $((8 * MIB)) $((64 * MIB))
fill /dev/mapper/volume
dmsetup remove volume
create "$DISK"
slice volume "$DEV" $((8 * MIB)) $((64 * MIB))
overwrite_and_stop /dev/mapper/volume
contains 'hybridctl lost /run/state/' hybridctl recover home --accept-loss
slice volume "$DISK" $((8 * MIB)) $((64 * MIB))
mount -t ext4 -o ro /dev/mapper/volume /mnt
hybridctl lost /run/state/*.lost "$DISK" /mnt >report
contains '  /mnt/notes: 4 KiB' cat report
fails grep other report
