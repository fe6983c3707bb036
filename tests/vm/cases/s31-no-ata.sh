# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# S31: a UAS or SAS disk with no ATA pass-through sleeps, stays usable by others,
# and is left as it was found.
# guests: 6.12

restart() {
	cat "$DISK_SYSFS"/device/scsi_disk/*/allow_restart
}

bare_read() {
	dd if="$DISK" of=/dev/null bs=4k count=1 iflag=direct status=none
}

drives flash_mib=160 ata=0
start spindown 20
sleep 600
expect model probes -le 3
expect model passthroughs -le 3
await_sleep 1
expect status stop = scsi
expect status probe = scsi
expect restart -eq 1
io fua 16m 64k
reload spindown 20
sleep 300
expect model spinups -eq 0
expect restart -eq 1
bare_read
await_sleep
io read "$(far 1)" 4k
drain
await_sleep
stop
expect restart -eq 0
expect model spinups -eq 0
blockio "$DISK" verify

# Two pairs on one drive: the last to go restores it.
printf '%s\n' n p 1 2048 +1G n p 2 4194304 +1G w | fdisk -u "$DISK" >/dev/null
blockdev --rereadpt "$DISK"
for part in 1 2; do
	slice flash$part "$FLASH" $((part * 80 * MIB - 80 * MIB)) $((80 * MIB))
	dd if=/dev/zero of=/dev/mapper/flash$part bs=1M count=80 oflag=direct status=none
	dmsetup create pair$part --table \
		"0 $(sectors "$DISK$part") hybrid $DISK$part /dev/mapper/flash$part 2 spindown 20"
	await_sleep
done
dmsetup remove pair1
expect restart -eq 1
expect model spinups -eq 0
bare_read
await_sleep
# This bridge has no standby, so the disk has to be started.
tell_model bridge rejects-standby
dmsetup remove pair2 flash1 flash2
expect restart -eq 0
bare_read

# What was set before stays set, and the disk asleep.
echo 1 | tee "$DISK_SYSFS"/device/scsi_disk/*/allow_restart >/dev/null
dd if=/dev/zero of="$FLASH" bs=1M count=160 oflag=direct status=none
start spindown 20
await_sleep
stop
expect restart -eq 1
expect model spinups -eq 0
