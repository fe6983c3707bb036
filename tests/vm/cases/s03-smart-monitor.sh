# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A monitor that reads SMART every 10 minutes holds off the drive's own timer
# and runtime PM, but not the target's 15-minute timeout.

sleeps_despite_monitor() {
	io read "$(far "$1")" 4k
	message clear_stats
	sleep 600
	smart "$DISK"
	sleep 280
	expect model spinning -eq 1
	sleep 40
	expect model spinning -eq 0

	sleep 280
	smart "$DISK"
	await 120 counter wakes_outside -eq 1
	expect wakes_logged outside -eq 1
	expect counter wakes -eq 1
	await 400 model spinning -eq 0
}

drives
hdparm -qS 180 "$DISK"
start spindown 900
sleeps_despite_monitor 1
runtime_pm 900
sleeps_despite_monitor 2
verify
