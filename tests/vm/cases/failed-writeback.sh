# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A failed write-back fails the drain and keeps the data, which a later drain
# delivers.
# guests: debug 6.12 6.1

drives flash_mib=64
start
put_to_sleep
io write 16m 64k 8 1m
io flush
events=$(events)

tell_model fail disk w
message drain
await 300 status drain = failed
expect events -gt "$events"
expect counter disk_errors -gt 0
expect status dirty_kib -eq 512
expect status mode = rw
io verify
io write 16m 4k 8 1m
io flush

tell_model fail disk -
power_cycle
io verify-after-cut
verify
