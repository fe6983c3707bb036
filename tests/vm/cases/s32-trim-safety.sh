# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# On flash that takes 5 s over a discard: none reaches a slot that is in use or that the table
# still shows, and neither requests nor a suspend wait for the whole job.
# guests: 6.12

drives flash_mib=2048 flash_discard_ms=5000
began=$(clock_ms)
start
expect echo $(($(clock_ms) - began)) -lt 7000

# After a reload the trimming begins again, with the slots that are next to be given out.
reload
put_to_sleep
until [ "$(model flash_discards)" -gt 0 ]; do sleep 1; done
began=$(clock_ms)
io write 16m 4m
io flush
expect echo $(($(clock_ms) - began)) -lt 1000
dmsetup suspend "$NAME"
expect echo $(($(clock_ms) - began)) -lt 6000
dmsetup resume "$NAME"
sleep 10
io verify

# The removal is committed after 30 s, and the trimming begins after 20.
sleep 300
reload
put_to_sleep
io discard 16m 4m
sleep 27
expect model flash_discards -gt 0
power_cycle
io verify-after-cut
verify
