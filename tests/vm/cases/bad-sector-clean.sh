# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A clean block that flash cannot read is served from the disk, and a bad sector
# of the disk fails only the reads that ask for it.
# guests: debug 6.1

drives flash_mib=64
start block_prefetch off
put_to_sleep
io write 16m 3m
drain
await_sleep
# The first write's slots lie at the start of the flash.
tell_model bad flash r $((2 * 2048 + 100))
io read 16m 3m
expect counter flash_errors -gt 0
expect model spinups -eq 1
expect status mode = rw
io verify
tell_model bad flash - 0

message set block_prefetch on
tell_model bad disk r $((1024 * 2048 + 40))
io read 1024m 4k
fails_with 'read at sector' io read 1024m 32k
# Prefetch meets the next one, and does not keep the disk awake over it.
tell_model bad disk r $((2048 * 2048 + 200))
miss_and_sleep 2048m
expect model disk_reads -lt 20
tell_model bad disk - 0
io read 2048m 1m
verify
