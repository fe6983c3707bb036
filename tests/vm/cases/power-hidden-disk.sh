# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Under a loop device the disk can be neither asked nor stopped. The target admits
# it, takes it to be asleep, and believes the "power" message.

drives
real_disk=$DISK
[ -b /dev/loop0 ] || modprobe loop
losetup /dev/loop0 "$DISK"
DISK=/dev/loop0
start
expect status probe = none
expect status stop = none
expect status spindown_after -eq 0
fails_with 'not supported' message sleep
await 30 status power = unknown

hdparm -qy "$real_disk"
tell_model reset
io write 16m 1m
io flush
message power standby
expect status power = standby
io write 32m 1m
sleep 120
expect model spinups -eq 0
expect model probes -eq 0

smart "$real_disk"
message power idle
await 30 status dirty -eq 0
expect wakes_logged outside -eq 1
verify
