# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A stop by "hdparm -y" or by the drive's own timer is noticed, and is not
# undone by write-back or by the probe.

stays_asleep() {
	io write "$1" 64k
	io flush
	await 70 status power = standby
	sleep 600
	expect model spinups -eq 0
	expect model probes -le 14
}

drives
start spindown off
io read "$(far 1)" 4k
sleep 2
expect status power = idle
hdparm -qy "$DISK"
tell_model reset
stays_asleep 16m

io read "$(far 2)" 4k
hdparm -qS 24 "$DISK"
await_sleep 300
stays_asleep 32m
expect counter stops -eq 0
expect counter wakes -eq 1
verify
