# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12 6.1
# programs: mdadm
#
# One cache above each kind of array finds its disks and stops them. They sleep through an hour of
# saves and md's own late writes, and a miss waits for one spin-up.

export HYBRIDCTL_STATE_DIR=/tmp/state

# Each touches every member of a stripe, if it is read in full.
miss() {
	dd if="$DEV" of=/dev/null bs=1M skip="$1" count=2 iflag=direct status=none
}

disks_are() {
	message disks | grep -c "power=$1" || true
}

# over_array LEVEL MEMBERS [MDADM_OPTION]...
over_array() {
	echo "RAID $1"
	DISK=$first_disk
	array "$@"
	dd if=/dev/zero of="$FLASH" bs=1M count=64 conv=fsync status=none
	DISK=/dev/md0 start
	expect status stop = ata
	expect status probe = ata
	io write 16m 1m
	drain
	put_to_sleep
	await 60 disks_are standby -eq "$2"
	tell_model reset
}

take_down() {
	stop
	stop_array
	rm -f /tmp/ledger*
}

drives more_disks=3 disk_mib=512 flash_mib=64 spinup_ms=3000
first_disk=$DISK

over_array 5 4 --bitmap internal
for minute in $(seq 20); do
	io write $((32 + minute))m 8k
	io flush
	sleep 180
done
expect of_each spinups = '0 0 0 0'
expect milliseconds miss 900 -lt 4000
expect of_each spinups = '1 1 1 1'
await 60 status dirty -eq 0
await_all_asleep
sleep 600
expect of_each spinups = '0 0 0 0'
expect status power = standby
expect wakes_logged outside -eq 0
for command in status why doctor; do
	hybridctl $command >said || true
	expect grep -c '/dev/sd.: asleep, 1 wake' said -eq 4
done
fails grep cannot- said
expect of_each spinups = '0 0 0 0'

echo 1000 >"$SYSFS/stagger_ms"
expect milliseconds miss 1200 -ge 6000
take_down

for level in 0 6 10; do
	over_array $level 4
	expect milliseconds miss 600 -lt 4000
	await_all_asleep
	take_down
done

over_array 1 2 --metadata 1.2 --bitmap internal
io write 32m 64k
io flush
miss 200 &
miss 300
wait
sleep 10
expect of_all spinups -eq 1
expect disks_are standby -eq 1
await 120 disks_are standby -eq 2
expect of_all spinups -eq 1
expect milliseconds drain -lt 7000
take_down
