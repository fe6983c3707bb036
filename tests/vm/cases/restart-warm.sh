# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# After a stop and after a power cut, the cache is warm and the dirty set exact.

expect_same_cache() {
	expect status dirty -eq 40
	expect status dirty_kib -eq $((20 * 32 + 20 * 3))
	expect status dirty_age -ge 600
	put_to_sleep
	io read "$(far 1)" 256k
	io read 16m 32k 20 1m
	io read 65537k 3k 20 1m
	expect model spinups -eq 0
}

drives
start idle_writeback off
io read "$(far 1)" 256k
put_to_sleep
io write 16m 32k 20 1m
io write 65537k 3k 20 1m
sleep 610
io flush

power_cycle idle_writeback off
expect_same_cache
stop
expect model spinups -eq 0
start idle_writeback off
expect_same_cache

drain
expect model disk_write_kib -eq $((20 * 32 + 20 * 3))
stop
start idle_writeback off
expect status dirty -eq 0
verify
