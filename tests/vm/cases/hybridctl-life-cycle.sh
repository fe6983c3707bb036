# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A device from create to detach, with no udev, no module loaded and no state folder.

export HYBRIDCTL_STATE_DIR=/run/new/state
drives
make_ext4 "$DISK"
contains 'No hybrid device' hybridctl status
expect hybridctl status --json = '[]'

contains 'will be erased' hybridctl create home "$DISK" "$FLASH" dirty_limit=60 --yes
fails_with 'already running' hybridctl start home
expect hybridctl get dirty_limit -eq 60
expect hybridctl get home wake_budget -eq 100
hybridctl set home replacement lru
hybridctl set home idle_writeback=off protected_share=50
contains 'replacement lru protected_share 50' dmsetup table home
contains idle_writeback=off hybridctl get
fails hybridctl set home replacement=swt dirty_limit=0
expect hybridctl get replacement = lru

mount_ext4 "$DEV"
save first 64
hybridctl sleep home
expect model spinning -eq 0
save second 64
fails_with 'mounted on /mnt' hybridctl stop home
umount /mnt
contains 'remains only on the flash' hybridctl stop home --no-drain
fails test -e "$DEV"

# What create and start were given is kept; what set changed is not.
hybridctl start home spindown=off accept_disk=on
hybridctl stop home --no-drain
hybridctl start home "$DISK" "$FLASH"
expect hybridctl get dirty_limit -eq 60
expect hybridctl get spindown = off
expect hybridctl get replacement = rct
expect hybridctl get accept_disk = off

hybridctl sleep home
hybridctl wake home
expect model spinning -eq 1
contains 'All of its data is on the disk' hybridctl drain home
expect status dirty -eq 0
contains 'is free' hybridctl detach home
fails test -e "$DEV"
compare_files "$DISK"
fails_with 'no pair is remembered' hybridctl start home
fails_with 'flash is blank' hybridctl start home "$DISK" "$FLASH"

# A state folder that cannot be made costs only the short form of start.
touch /run/file
HYBRIDCTL_STATE_DIR=/run/file/state hybridctl create home "$DISK" "$FLASH" --yes 2>warning
contains 'cannot remember' cat warning
compare_files "$DEV"
