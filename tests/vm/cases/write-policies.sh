# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Where each policy puts a write while the disk sleeps, and where nvcache puts a
# long sequential run while it spins.

# write_asleep POLICY OFFSET
write_asleep() {
	message set write_policy "$1"
	drain
	put_to_sleep
	io write "$2" 64k
}

drives flash_mib=64
start idle_writeback off
write_asleep nvcache 16m
expect model spinups -eq 0
write_asleep read_write 32m
expect model spinups -eq 0
write_asleep read_only 48m
expect model disk_write_kib -eq 64
write_asleep through 64m
expect model disk_write_kib -eq 64
expect counter wakes_write -eq 2

message set write_policy nvcache
io write 128m 12m
expect status dirty_kib -le 5120
verify
