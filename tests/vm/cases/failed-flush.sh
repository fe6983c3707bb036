# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Once a flush of either drive has failed, nothing more is acknowledged as
# durable, even if the drive recovers. What was flushed before is kept.
# guests: debug 6.12 6.1

# fail_flush DRIVE WRITE_POLICY
fail_flush() {
	message set write_policy "$2"
	io write 16m 256k
	io flush
	# Background work must not be the first to meet the fault.
	sleep 120
	tell_model fail "$1" f
	io write $((32 + SEED % 100))m 64k
	fails io flush
	tell_model fail "$1" -
	expect status mode = failed
	fails io flush
	fails io fua 16m 4k

	SEED=$((SEED + 1))
	power_cycle
	expect status mode = rw
	io verify-after-cut
}

drives flash_mib=64
start
fail_flush flash read_write
fail_flush disk through
verify
