# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The buffer takes rewrites and repeated reads, and is emptied by all that empties
# a disk's cache, without a wake.
# guests: debug 6.1

# dirty_pages: writes four pages five times, which flash must not see. It may get a commit.
dirty_pages() {
	tell_model reset
	io write 16m 16k 5 0
	expect counter buffer_dirty_kib -eq 16
	expect model flash_write_kib -le 12
}

# survives: the pages are on flash, and were written there once.
survives() {
	expect counter buffer_dirty_kib -eq 0
	expect model spinups -eq 0
	power_cycle buffer_mib 4
	io verify-after-cut
	io fua 16m 16k
	put_to_sleep
}

drives flash_mib=64
start buffer_mib 4
put_to_sleep

dirty_pages
io read 16m 16k
expect model flash_reads -eq 0
io flush
expect counter migrated_kib -eq 16
survives

dirty_pages
io fua 16m 16k
survives

dirty_pages
sleep 8
expect counter buffer_dirty_kib -eq 16
sleep 4
expect counter migrated_kib -eq 16

# So does each of these.
for step in 'dmsetup suspend --nolockfs home' 'reload buffer_mib 4' 'message set buffer_mib 2' \
	'message set buffer_policy dac' 'message set buffer_mib 0'; do
	dirty_pages
	$step
	expect model flash_write_kib -ge 16
	expect model spinups -eq 0
	dmsetup resume "$NAME"
	expect counter buffer_dirty_kib -eq 0
	io verify
done
expect counter buffer_kib -eq 0

message set buffer_mib 4
io read 16m 16k
tell_model reset
io read 16m 16k
expect model flash_reads -eq 0
logs 'a quarter of the RAM' fails message set buffer_mib 4096
expect cat "$SYSFS/buffer_mib" -eq 4

# The cache reaches its limit while the disk cannot be written. A flush does not need it.
message set dirty_limit 1
tell_model fail disk w
io write 32m 8k "$(($(status slots) / 100))" 32k
expect status dirty -gt $(($(status slots) / 100))
io flush
expect counter buffer_dirty_kib -eq 0
tell_model fail disk -

io write 32m 4k
stop
start buffer_mib 4
io verify

# Data that flash refuses was acknowledged: it stays readable, and no flush succeeds.
io write 16m 16k
tell_model fail flash w
fails io flush
tell_model fail flash -
expect status mode = failed
io read 16m 16k
fails io flush
power_cycle buffer_mib 4
io verify-after-cut
io write 16m 16k
verify
