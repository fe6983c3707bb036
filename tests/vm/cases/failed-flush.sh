# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Once a flush of either drive has failed, nothing more is acknowledged as
# durable, even if the drive recovers. What was flushed before is kept.
# guests: debug 6.12 6.1

# fail_flush DRIVE WRITE_POLICY OFFSET
fail_flush() {
	message set write_policy "$2"
	io write 16m 256k
	io flush
	# Background work must not be the first to meet the fault.
	sleep 120
	[ "$3" != 16m ] || io write 16m 64k
	tell_model fail "$1" f
	# In a witness, the write itself needs a flush of each drive.
	if [ "$3" = 0 ]; then
		fails io write 0 64k
	else
		io write "$3" 64k
	fi
	fails io flush
	tell_model fail "$1" -
	expect status mode = failed
	expect status fault = "$1"
	fails io flush
	fails io fua 16m 4k

	SEED=$((SEED + 1))
	power_cycle
	expect status mode = rw
	io verify-after-cut
}

drives flash_mib=64
# shellcheck disable=SC2034
BASE_TUNABLES='idle_writeback off'
start
fail_flush flash read_write $((32 + SEED % 100))m
# Loose sectors are rewritten, so this flush needs no commit.
fail_flush flash read_write 16m
fail_flush disk through $((32 + SEED % 100))m
fail_flush flash through 0
fail_flush disk through 0
verify
