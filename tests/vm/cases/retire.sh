# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Flash is given up only while suspended and clean, and then for good.

drives flash_mib=64
start
put_to_sleep
io write 16m 1m
dmsetup suspend "$NAME"
fails_with busy message retire
dmsetup resume "$NAME"
drain
fails_with busy message retire

dmsetup suspend "$NAME"
message retire
expect status mode = retired
dmsetup resume "$NAME"
expect status mode = rw
expect status cached -eq 0

# The bare disk may be written as soon as the message returns.
io write 16m 1m
io flush
drain
dmsetup suspend "$NAME"
message retire
tell_model cut 0 "$SEED"
stop
tell_model restore
cmp -n 4096 "$FLASH" /dev/zero
blockio "$DISK" verify
blockio "$DISK" write 0 17m
start
verify
