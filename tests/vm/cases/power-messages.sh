# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# "sleep" and "wake" move the disk, and return without waiting for it.
# guests: debug 6.12 6.1

drives
start spindown off
expect status spindown_after -eq 0
sleep 600
expect model spinning -eq 1

put_to_sleep
expect status power = standby
message wake
expect model spinups -eq 1
expect status power != idle
await 20 status power = idle
expect wakes_logged request -eq 1
fails message power sideways

message set power_probe off
tell_model reset
sleep 600
expect model probes -eq 0
