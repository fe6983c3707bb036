# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Dirty data is written back during a wake that a read paid for. dirty_max_age
# forces a wake of its own.

drives
start dirty_max_age 1800
put_to_sleep
io write 16m 32k 8 1m
io write 64m 32k
sleep 120
io write 64m 32k
io read "$(far 1)" 4k
await 120 model spinning -eq 0
expect status dirty -eq 0
expect model spinups -eq 1

io write 64m 32k
sleep 1700
expect model spinups -eq 1
await 400 status dirty -eq 0
expect wakes_logged dirty_age -eq 1
expect model spinups -eq 2
verify
