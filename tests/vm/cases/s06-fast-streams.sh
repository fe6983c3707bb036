# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Two 60 Mbit/s streams, each larger than the flash, neither cycle the disk nor
# evict the working set.
# guests: 6.1

flash=$(scaled 64 64 1024)
length=$(scaled 160 160 1280)m
drives flash_mib="$flash"
start
io read 16m $((flash / 5))m 2 0
await_sleep

play "$DEV" 2g "$length" 7680k >/tmp/played-1 &
other=$!
play "$DEV" 4g "$length" 7680k >/tmp/played-2
wait $other
cat /tmp/played-* /proc/modeldisk
expect model spinups -eq 1
expect model stops -eq 0
expect played longest_ms /tmp/played-1 -lt 500
expect played longest_ms /tmp/played-2 -lt 500
expect model flash_write_kib -lt $((flash * 1024))

await_sleep
io read 16m $((flash / 5))m
expect model spinups -eq 0
