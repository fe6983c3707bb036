# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The control for the cases that count wakes: the model disk sleeps when told
# to, stays asleep when asked its state, and wakes for a read, a flush or SMART.

drives
for waker in "blockio $DISK read 0 4k" "blockio $DISK flush" "smart $DISK"; do
	hdparm -qy "$DISK"
	tell_model reset
	contains standby hdparm -C "$DISK"
	expect model probes -eq 1
	expect model spinups -eq 0
	$waker
	expect model spinups -eq 1
	expect model seconds -ge 8
done

hdparm -qS 4 "$DISK"
await_sleep 30
sleep 3600
expect model asleep_seconds -ge 3600
expect model joules -eq 1440
