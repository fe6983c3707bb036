# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A file saved every minute never wakes the disk. Reaching the dirty limit wakes
# it once, for one batch of write-back.

drives flash_mib="$(scaled 64 64 1024)"
make_ext4 "$DISK"
start
mount_ext4 "$DEV"
save draft 512
touch /mnt/large
sync
await_sleep

for _ in $(seq "$(scaled 10 20 120)"); do
	save draft 512
	sleep 60
done
expect model spinups -eq 0
expect model disk_requests -eq 0

written=0
while holds model spinups -eq 0; do
	[ $written -lt 1024 ] || fail "no write-back at the dirty limit"
	blockio /mnt/large write ${written}m 4m
	written=$((written + 4))
done
sync
await 600 model spinning -eq 0
expect counter wakes_dirty_limit -eq 1
expect status dirty -lt $(($(status slots) / 10))
sleep 600
expect model spinups -eq 1

blockio /mnt/large verify
rm /mnt/large
verify_files
