# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A write that went to the disk is flushed while the disk still spins, so a
# later flush neither wakes it nor loses that write.

drives
start write_policy read_only spindown off
io write 16m 1m
expect counter write_bypasses -gt 0
sleep 2
hdparm -qy "$DISK"
tell_model reset
io flush
expect model spinups -eq 0
power_cycle
io verify-after-cut
verify
