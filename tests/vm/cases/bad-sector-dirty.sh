# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A sector that cannot be written back fails the drain. Its generation stays on
# flash, and no later one overtakes it.
# guests: debug 6.1

# drain_around DRIVE OPERATION SECTOR
drain_around() {
	put_to_sleep
	io write 16m 3m
	io flush
	tell_model bad "$@"
	message drain
	await 300 status drain = failed
	expect status dirty_kib -eq 3072
	expect counter "$1_errors" -gt 0
	expect status mode = rw

	io write 64m 64k 8 1m
	io flush
	message drain
	await 300 status drain = failed
	expect status dirty_kib -eq 3584
	fails_with 'holds version' blockio "$DISK" read 64m 64k
}

drives flash_mib=64
start block_prefetch off
drain_around disk w $((17 * 2048 + 100))
io verify
tell_model bad disk - 0
drain

# A new cache's first slots lie at the start of the flash.
stop
dd if=/dev/zero of="$FLASH" bs=1M count=64 oflag=direct status=none
start block_prefetch off
drain_around flash r $((2 * 2048 + 100))
# The disk has only an older version.
fails_with 'read at sector' io read 16m 3m
tell_model bad flash - 0
verify
