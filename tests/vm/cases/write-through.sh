# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Switching to "through" drains. From then on the disk alone has every flushed
# write, and no cached copy goes stale.

drives flash_mib=64
start
io read "$(far 1)" 1m
put_to_sleep
io write 16m 2m
expect status dirty -gt 0

message set write_policy through
await 60 status dirty -eq 0
io write 16m 12k 16 64k
io write "$(far 1)" 1536 16 64k
io fua 32m 64k
io flush
expect status dirty -eq 0
io verify

tell_model cut 0 "$SEED"
stop
tell_model restore
blockio "$DISK" verify
start write_policy through
verify
