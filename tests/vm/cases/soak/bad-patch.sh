# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A long run of bad blocks keeps no other block from the disk, a disk that fails
# every write is not tried for each, and a bad clean block fails no read.
# guests: 6.12

failed_drain() {
	message drain
	await 600 status drain = failed
}

drives flash_mib=64
start write_policy read_write idle_writeback off block_prefetch off
io write 16m 24m
io flush

tell_model bad disk w $((17 * MIB)) $((200 * 64))
failed_drain
expect status dirty -le 220
failed_drain
failed_drain
expect status dirty -eq 200
expect status disk = errors
tell_model bad disk - 0
drain

# The first write's slots lie at the start of the flash; its second block turns dirty.
io write 16416k 4k
message clear_stats
sleep 10
seen=$(events)
tell_model bad flash r "$MIB"
io read 16m 128k
expect status flash = errors
await 10 events -gt "$seen"
tell_model bad flash - 0

io write 16m 24m
tell_model fail disk w
tell_model reset
failed_drain
expect model disk_writes -lt 200
tell_model fail disk -
verify
