# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12 6.1
#
# create looks at the drives: their partitions, sector sizes and form factor.

export HYBRIDCTL_STATE_DIR=/run/state
drives flash_sector=4096

tell_model reset
fails_with sector_size=4096 hybridctl create home "$DISK" "$FLASH" --yes
expect model flash_writes -eq 0

# One partition, whose length is not a whole number of 4096-byte sectors.
poke "$DISK" 450 '\0203\0\0\0\0\010\0\0\003\0\020\0'
poke "$DISK" 510 '\0125\0252'
blockdev --rereadpt "$DISK"
fails_with overlap hybridctl create home "$DISK" "${DISK}1" --yes --force
fails_with 'dos partition table' hybridctl create home "$FLASH" "$DISK" --yes

# The model gives no form factor, so its page is covered with one that says 3.5 inches.
printf '\000\261\000\074\034\040\000\002' >page
mount -o bind page "$DISK_SYSFS/device/vpd_pgb1"
hybridctl create home "${DISK}1" "$FLASH" sector_size=4096 --yes
expect hybridctl get wake_budget -eq 24
expect sectors "$DEV" -eq 1048576
hybridctl stop home
hybridctl start home wake_budget=50
expect hybridctl get wake_budget -eq 50
umount "$DISK_SYSFS/device/vpd_pgb1"
