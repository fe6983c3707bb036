# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# With the flash on a loop device, whose worker is frozen while an image is made:
# swap on the target is refused, behind dm-crypt too, and swap elsewhere works.
# guests: 6.12
# sata: 320 64 256

sata_drives
if [ "$BOOT" = 2 ]; then
	resume "$SPARE"
fi
modprobe loop
losetup /dev/loop0 "$FLASH"
FLASH=/dev/loop0
start write_policy read_write
slice files "$DEV" 0 $((64 * MIB))
slice swap "$DEV" $((64 * MIB)) $((256 * MIB))
fill_volume /dev/mapper/files

use_swap /dev/mapper/swap
logs 'use swap elsewhere' fails to_disk
swapoff /dev/mapper/swap
check_files old dirty unsynced

stack /dev/mapper/swap cipher_null-ecb -
use_swap "$STACK"
add_files meanwhile 2 64
logs 'use swap elsewhere' fails to_disk
swapoff "$STACK"
check_files old dirty unsynced meanwhile
expect status mode = rw

use_swap "$SPARE"
add_files later 4 256
hibernate platform
expect status mode = rw
umount /mnt
swapoff "$SPARE"
check_volume /dev/mapper/files old dirty unsynced meanwhile later
