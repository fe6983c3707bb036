# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# S7: behind a USB bridge that spoils ATA commands, I/O works, status admits what
# is not known, and the disk is neither woken nor pestered.
# guests: 6.12

# behind BRIDGE [KEY VALUE]...
behind() {
	[ ! -e "$DEV" ] || stop
	tell_model bridge "$1"
	shift
	start spindown 10 block_prefetch off "$@"
	PLACE=$((PLACE + 1))
	io read "$(far $PLACE)" 4k
}

# Saves that would be written back at once to a disk believed to spin.
stays_asleep() {
	await_sleep
	for save in $(seq "$(scaled 1 1 5)"); do
		io fua $((PLACE * 16 + save))m 4k
		sleep 70
	done
	expect model spinups -eq 0
	expect model probes -eq 0
	expect model passthroughs -le 1
	expect status probe = none
}

PLACE=0
drives flash_mib=64 disk_mib=16384

behind rejects-standby
await_sleep
expect status stop = scsi

behind aborts-standby
sleep 150
expect status stop = none
expect status spindown_after -eq 0
await 70 status power = idle
fails message sleep
tell_model reset
sleep 40
expect model passthroughs -eq 0

behind fixed-sense
await_sleep
await 5 status power = standby
expect status probe = ata

# A zero in the count register would mean standby.
for bridge in no-registers zero-registers; do
	behind $bridge spindown off
	sleep 400
	expect status power = unknown
	expect status probe = none
	expect status stop = scsi
	# The second bridge refuses that.
	[ $bridge = no-registers ] || { message sleep && await 10 status stop = ata; }
	put_to_sleep
	# Started unseen, it is stopped again when asked.
	smart "$DISK"
	put_to_sleep
done

behind becoming-ready spindown off
sleep 600
tell_model bridge faithful
await 70 status power = idle

tell_model reset
behind hangs
sleep 400
expect model probes -eq 1
expect model passthroughs -eq 0

for bridge in always-active wakes-first wakes-after; do
	behind $bridge
	tell_model reset
	sleep 40
	expect model spinups -le 1
	stays_asleep
	expect counter wakes_outside -eq 0

	# It is still stopped, blindly.
	miss_and_sleep "$(far $((PLACE + 5)))"
done

# Only the drive's own timer stops it, so the target has no stop to test the probe on.
behind wakes-first spindown off
hdparm -qS 6 "$DISK"
tell_model reset
sleep 170
expect model spinups -le 2
stays_asleep
expect status power = unknown
verify
