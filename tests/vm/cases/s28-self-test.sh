# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# S28: an hour's self-test, begun on a sleeping disk, runs to its end, however the
# disk is stopped. The disk then sleeps.

# survives KIND [COMMAND]...: the command runs in the middle.
survives() {
	local kind=$1
	shift

	PLACE=$((PLACE + 1))
	await_sleep
	# A disk that was stopped by SCSI fails the command that has it started.
	smart "$DISK" "$kind-test" 2>/dev/null || smart "$DISK" "$kind-test"
	sleep 600
	expect status self_test = running
	io read "$(far $PLACE)" 4k
	"$@"
	sleep 2900
	expect model spinning -eq 1
	await 200 model spinning -eq 0
	expect model aborted_tests -eq 0
	expect model spinups -eq 1
	expect status self_test = none
}

PLACE=0
drives flash_mib=64
start spindown 20
survives ata fails_with self-test hybridctl sleep home

# Unless someone has sent a command, a stop costs no question.
tell_model reset
for place in 10 11; do
	io write $((place))m 64k
	io read "$(far $place)" 4k
	drain
	await 100 model spinning -eq 0
done
expect model disk_flushes -ge 2
expect model smart_reads -eq 0

# Nor does a monitor's probe of a sleeping disk lead to one.
hdparm -C "$DISK" >/dev/null
sleep 200
expect model smart_reads -eq 0

# A disk that cannot be probed is not woken from its own timer's sleep, and keeps its test.
reload spindown 200 power_probe off
hdparm -qS 6 "$DISK"
io read "$(far 13)" 4k
await_sleep 60
sleep 300
expect model spinups -eq 0
hdparm -qS 0 "$DISK"
reload spindown 20 power_probe off
put_to_sleep
smart "$DISK" ata-test
io read "$(far 14)" 4k
await 3800 model spinning -eq 0
expect model aborted_tests -eq 0
reload spindown 20

# The kernel's own timer is the shorter here, and is let go again.
io read "$(far 12)" 4k
runtime_pm 15
survives ata reload spindown 600
expect cat "$DISK_SYSFS/device/power/runtime_status" = suspended
verify

rmmod modeldisk
rm /tmp/ledger
drives flash_mib=64 ata=0
start spindown 20
survives scsi
expect status stop = scsi
