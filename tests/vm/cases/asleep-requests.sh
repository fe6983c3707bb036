# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Writes, flushes, FUA writes, discards and hits all end on flash, and what they
# made durable survives a power cut.

drives
start
io read "$(far 1)" 128k
put_to_sleep

io flush
io write 16m 1m
io write 20481k 512
io flush
io fua 24m 64k
io fua "$(far 1)" 4k
io discard 16m 128k
io discard 2g 1m
io read "$(far 1)" 128k
io read 16512k 896k
sleep 600
expect model spinups -eq 0
expect model disk_requests -eq 0

io fua 28m 64k
power_cycle
io verify-after-cut
verify
