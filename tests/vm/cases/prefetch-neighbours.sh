# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The neighbours of a miss are hits afterwards, unless block_prefetch is off.
# guests: 6.12 6.1

drives flash_mib=64
start
miss_and_sleep 1024m
expect counter prefetched_kib -ge 2048
await_sleep
io read 1023m 2m
expect model spinups -eq 0
expect counter prefetch_used_kib -eq $((2048 - 32))

message set block_prefetch off
miss_and_sleep 2048m
expect model disk_read_kib -eq 32
miss_and_sleep $((2048 * 1024 + 32))k
verify
