# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Each paper's mechanism acts on real requests, and a counter shows it.
# guests: 6.12

drives flash_mib=64
start file_policy both reads_first off

echo 'NVCache sends a long run to a spinning disk'
message wake
await 30 status power != standby
io write 256m 8m
expect counter redirected_writes -gt 0

echo 'PB-PDC does so for a write-hot file'
drain
message file 1 0 0 1000 "$((300 * MIB))+$MIB"
expect counter write_hot_writes -eq 0
io write 300m 4k
expect counter write_hot_writes -eq 1

echo 'NVCache prefetches a file'
message file 2 0 100 0 "$((2000 * MIB))+$MIB"
put_to_sleep
io read "$(far 1)" 4k
await 30 counter file_prefetched_kib -ge 1024

echo 'The segmented LRU protects a block that is used again'
before=$(counter promotions)
io read "$(far 1)" 4k 2 0
expect counter promotions -eq $((before + 1))

echo 'NV-CLOCK chooses which written blocks leave'
message set write_policy read_write
message set buffer_mib 1
message set dirty_limit 2
expect counter nvclock_victims -eq 0
io write 400m 8k 64 64k
io flush
await 60 counter nvclock_victims -gt 0
verify
