# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Attaches to a disk that holds a file system, uses it, and detaches. The files
# match at every step.

drives
make_ext4 "$DISK"
mount_ext4 "$DISK"
for file in a b c; do
	save $file 700
done
umount /mnt

tell_model reset
start
expect model disk_writes -eq 0
compare_files "$DEV"

mount_ext4 "$DEV"
await_sleep
save b 300
save d 1100
rm /mnt/c "$REFERENCE/c"
umount /mnt
expect status dirty -gt 0
compare_files "$DEV"

drain
dmsetup suspend "$NAME"
message retire
stop
compare_files "$DISK"
