# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Once the system shuts down, the target sends the disk nothing of its own, which
# would start it again just before the power goes.
# guests: 6.12
# sata: 1

[ "$BOOT" -eq 1 ] || exit 0
drives flash_mib=64 spinup_ms=200
start write_policy read_write idle_writeback off
io write 16m 1m
tell_model linger 10
poweroff -f -n &
sleep 2
tell_model reset
message drain
sleep 3
expect model disk_requests -eq 0
expect status dirty -gt 0
echo "@@ boot again"
wait
