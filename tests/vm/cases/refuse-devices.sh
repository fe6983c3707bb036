# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Devices of the wrong size, read-only, given twice or in use are refused.

# zeros NAME MIB
zeros() {
	dmsetup create "$1" --table "0 $(($2 * 2048)) zero"
}

drives
size=$(sectors "$DISK")
DISK=$FLASH refused 'same device'

slice small "$FLASH" 0 $((63 * 2048))
FLASH=/dev/mapper/small refused 'flash is too small'
zeros large $((1024 * 1024 + 1))
FLASH=/dev/mapper/large refused 'flash is too large'
zeros largest $((1024 * 1024))
FLASH=/dev/mapper/largest refused 'not enough memory'
refused_table 'disk is too small' "0 2040 hybrid $DISK $FLASH 0"
zeros huge $((128 * 1024 * 1024 + 1))
DISK=/dev/mapper/huge refused 'disk is too large'

for device in "$DISK" "$FLASH"; do
	blockdev --setro "$device"
	refused 'is read-only'
	blockdev --setrw "$device"
done

# One partition of 128 MiB, from sector 2048.
poke "$DISK" 446 '\0\0\0\0\0203\0\0\0\0\010\0\0\0\0\04\0'
dd if=/dev/zero of="$DISK" bs=1 seek=462 count=48 conv=fsync status=none
poke "$DISK" 510 '\0125\0252'
blockdev --rereadpt "$DISK"
refused_table 'same device' "0 $size hybrid $DISK ${DISK}1 0"

zeros spare 128
start
await_sleep
DISK=/dev/mapper/spare refused 'already in use'
FLASH=/dev/mapper/spare refused 'already in use'
