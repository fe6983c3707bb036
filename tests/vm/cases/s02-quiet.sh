# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Five minutes after the last request, nothing reaches either drive but the
# power probe. Dirty data does not trickle out.

mib=$(scaled 16 48 200)
drives
make_ext4 "$DISK"
start
mount_ext4 "$DEV"
save note 4
touch /mnt/large
await_sleep

blockio --buffered /mnt/large write 0 "${mib}m"
sync
sleep 300
tell_model reset
sleep 3600
expect model disk_requests -eq 0
expect model flash_requests -eq 0
expect model spinups -eq 0
expect model passthroughs -eq 0
expect model probes -le 61
expect status dirty_kib -ge $((mib * 1024))

blockio /mnt/large verify
rm /mnt/large
verify_files
