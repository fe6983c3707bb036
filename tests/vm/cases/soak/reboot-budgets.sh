# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A device that is never suspended, as under a root file system, keeps its totals
# across a reboot.
# guests: 6.12
# sata: 64 64 1

sata_drives
start write_policy read_write idle_writeback off
if [ "$BOOT" -eq 1 ]; then
	dd if=/dev/urandom of="$DEV" bs=64k seek=64 count=16 oflag=direct conv=fsync status=none
	echo "@@ boot again"
	poweroff -f -n
fi
expect status total_flash_kib -ge 1024
expect status flash_24h_kib -ge 1024
