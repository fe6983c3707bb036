# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Detaches a dirty cache under a running writer, after one interrupted attempt.
# The writer carries on over the bare disk. A clean cache detaches asleep.

switch_to_bare_disk() {
	dmsetup suspend "$NAME"
	message retire
	dmsetup reload "$NAME" --table "0 $(sectors "$DISK") linear $DISK 0"
	dmsetup resume "$NAME"
}

mib=$(scaled 32 96 500)
drives
start
put_to_sleep
io write 1g "${mib}m"
start_churn -l 4m -r 0 -p 4

dirty=$(counter dirty_kib)
message drain
until holds counter dirty_kib -lt $((dirty - 1024)); do
	expect model seconds -lt 120
	holds model disk_writes -gt 0 || sleep 1
	usleep 50000
done
message drain cancel
expect status drain != running
expect status dirty -gt 0

message drain 600
await $((30 + mib / 4)) status drain = "done"
expect status dirty -eq 0
switch_to_bare_disk
sleep 5
stop_churn
stop
blockio "$DISK" verify

start
io read 1g 1m
put_to_sleep
message drain
await 5 status drain = "done"
switch_to_bare_disk
expect model spinups -eq 0
io verify
