# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# create and start name the cause of each refusal, write nothing and leave no device.
# guests: 6.12 6.1

export HYBRIDCTL_STATE_DIR=/run/state

# refuses TEXT ARGUMENT...
refuses() {
	local text=$1
	shift

	tell_model reset
	fails_with "$text" hybridctl "$@"
	expect model flash_writes -eq 0
	expect model disk_writes -eq 0
	fails dmsetup info home 2>/dev/null
}

refuses_create() {
	local text=$1
	shift

	refuses "$text" create home "$DISK" "$FLASH" --yes "$@"
}

drives
refuses 'add --yes' create home "$DISK" "$FLASH"
refuses 'same device' create home "$FLASH" "$FLASH" --yes
refuses 'flash is blank' start home "$DISK" "$FLASH"
refuses_create 'must be' dirty_limit=100

slice small "$FLASH" 0 2048
refuses 'flash is too small' create home "$DISK" /dev/mapper/small --yes
refuses_create 'held by /dev/mapper/small' --force
refuses 'already named small' create small "$DISK" "$FLASH" --yes
refuses 'not a hybrid device' stop small
dmsetup remove small
dmsetup create huge --table '0 4294967296 zero'
refuses 'flash is too large' create home "$DISK" /dev/mapper/huge --yes

poke "$FLASH" 100 rubbish
refuses_create 'data of an unknown kind'
make_ext4 "$FLASH"
refuses_create 'it holds ext4' --discard-dirty
refuses 'not a dm-hybrid cache' start home "$DISK" "$FLASH"
mount -t ext4 -o ro "$FLASH" /mnt
refuses_create 'mounted on /mnt' --force
umount /mnt
hybridctl create home "$DISK" "$FLASH" --yes --force idle_writeback=off

hybridctl sleep home
io write 8m 64k
hybridctl stop home --no-drain
refuses_create '64 KiB of dirty data' --force
refuses 'DISK comes before FLASH' create home "$FLASH" "$DISK" --yes --force
[ -b /dev/loop0 ] || modprobe loop
truncate -s 64M spare
losetup /dev/loop0 spare
refuses 'is the disk of home' create home "$DISK" /dev/loop0 --yes

# The kernel's own reason is passed on.
refuses 'cannot shrink' start home /dev/loop0 "$FLASH"
hybridctl start home
io verify
hybridctl drain home
hybridctl stop home
contains 'with no dirty data' hybridctl create home "$DISK" "$FLASH" --yes
hybridctl stop home

# Each of these hides whether anything is dirty. The spare table follows the first, of 132 pages.
poke "$FLASH" 131080 x
poke "$FLASH" $((131080 + 132 * 4096)) x
refuses_create 'mapping table is damaged'
refuses 'mapping table is damaged' start home
poke "$FLASH" 5000 x
poke "$FLASH" 66000 x
refuses_create 'superblock is damaged'
refuses 'superblock is damaged' start home
poke "$FLASH" 16 '\377'
refuses_create 'newer format'
hybridctl create home "$DISK" "$FLASH" --yes --discard-dirty
io verify
