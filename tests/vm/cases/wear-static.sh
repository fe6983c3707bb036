# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# With wear_leveling static, a wake moves cold data, which stays cached and intact.
# guests: 6.1

drives flash_mib=64
start block_prefetch off
put_to_sleep
io write 16m 1m
drain
await_sleep
io write 32m 1m 20 0
io flush
miss_and_sleep "$(far 1)"
expect counter moved_kib -eq 0

message set wear_leveling static
sleep 600
expect model spinups -eq 1
for round in 2 3; do
	miss_and_sleep "$(far $round)"
done
expect counter moved_kib -ge 1024
await_sleep
io read 16m 1m
expect model spinups -eq 0

power_cycle
io verify-after-cut
verify
