# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A start that cannot read either drive is refused with nothing written, and the
# dirty data is there once the drive answers again.
# guests: 6.12

# unreadable TEXT DRIVE SECTOR [COUNT]
unreadable() {
	tell_model bad "$2" r "$3" "${4:-1}"
	refused "$1"
	tell_model bad "$2" - 0
}

drives flash_mib=64
start write_policy read_write idle_writeback off
io write 16m 1m
stop

unreadable 'cannot read the flash' flash 0
unreadable 'cannot read the mapping table' flash 264 272
unreadable 'cannot flush or read the disk' disk 100
refused 'made for 512-byte sectors' sector_size 4096

start idle_writeback off
expect status dirty_kib -eq 1024
verify
