# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# fstrim leaves the disk asleep, and frees the slots of a deleted file.

drives
make_ext4 "$DISK"
start
mount_ext4 "$DEV"
save kept 256
await_sleep
save deleted 2048
save kept 256
rm /mnt/deleted "$REFERENCE/deleted"
sync

dirty=$(status dirty_kib)
fstrim /mnt
expect counter discards -gt 0
expect status dirty_kib -le $((dirty - 1024))
sleep 120
expect model spinups -eq 0
verify_files
