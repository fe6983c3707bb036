# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Prefetch ends at flash_budget_mib. Misses and writes are still cached.
# guests: 6.1

drives flash_mib=64
start flash_budget_mib 12 prefetch_backoff off
for round in 1 2 3 4 5 6; do
	miss_and_sleep "$(far $round)"
done
expect counter prefetched_kib -ge 8192
# Four fills of 1 MiB may be under way when the budget runs out.
expect counter prefetched_kib -le $(((12 + 4) * 1024))

message clear_stats
message drop_cache
miss_and_sleep "$(far 7)"
expect model disk_read_kib -eq 32
await_sleep
io read "$(far 7)" 4k
io write 16m 1m
io flush
expect model spinups -eq 0

message set flash_budget_mib 0
miss_and_sleep "$(far 8)"
expect model disk_read_kib -ge 2048
verify
