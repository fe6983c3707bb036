# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: resize2fs
#
# The disk grows under dirty data, and the file system after it. It cannot shrink.

export HYBRIDCTL_STATE_DIR=/run/state

resize_disk() {
	dmsetup reload disk --table "0 $1 linear $DRIVE 0"
	dmsetup resume disk
}

small=$(($(scaled 256 256 8192) * MIB))
large=$((small * 3 / 2))
drives disk_mib=$((large / MIB)) flash_mib=64
DRIVE=$DISK DISK=/dev/mapper/disk
slice disk "$DRIVE" 0 $small
make_ext4 $DISK
hybridctl create home $DISK "$FLASH" write_policy=read_write idle_writeback=off --yes
mount_ext4 "$DEV"
save before 1024
dirty=$(status dirty)
[ "$dirty" -ge 32 ] || fail "only $dirty blocks are dirty"

contains 'already covers' hybridctl grow home
resize_disk $large
contains 'has grown' hybridctl grow home
expect sectors "$DEV" -eq $large
expect status dirty -ge "$dirty"
expect hybridctl get idle_writeback = off
ln -sf /proc/mounts /etc/mtab
resize2fs "$DEV"
expect stat -f -c %b /mnt -gt $((small / 8))
save after 1024
umount /mnt
dd if=/dev/urandom of=end bs=4k count=1 status=none
dd if=end of="$DEV" bs=4k seek=$((large / 8 - 1)) oflag=direct conv=fsync status=none

resize_disk $small
fails_with "from $large to $small" hybridctl grow home
hybridctl stop home --no-drain
tell_model reset
fails_with "from $large to $small" hybridctl start home
fails_with "$small sectors, and the cache's disk had $large" hybridctl recover $DISK "$FLASH"
expect model disk_writes -eq 0
expect model flash_writes -eq 0

resize_disk $large
hybridctl start home
compare_files "$DEV"
hybridctl detach home
compare_files $DISK
dd if=$DISK bs=4k skip=$((large / 8 - 1)) status=none | cmp - end
