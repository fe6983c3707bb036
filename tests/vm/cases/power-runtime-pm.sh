# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The probe neither holds off runtime PM nor resumes a suspended disk, and
# nothing that flash can serve waits for it.
# guests: debug 6.12 6.1

drives
start spindown off
runtime_pm 150
await 200 cat "$DISK_SYSFS/device/power/runtime_status" = suspended
await_sleep 1
await 70 status power = standby

io write 16m 1m
io flush
io read 16m 1m
sleep 600
expect model spinups -eq 0
expect model probes -eq 0

io read "$(far 1)" 4k &
miss=$!
sleep 1
io fua 16m 4k
io read 16m 1m
expect model disk_reads -eq 0
wait $miss
expect model spinups -eq 1
expect counter wakes_read -eq 1

# If runtime PM only flushes the disk, that starts a stopped one, and status must not hide it.
echo on >"$DISK_SYSFS/device/power/control"
echo 0 | tee "$DISK_SYSFS"/device/scsi_disk/*/manage_runtime_start_stop >/dev/null
put_to_sleep
runtime_pm 10
await 60 model spinning -eq 1
await 30 status power = unknown
verify
