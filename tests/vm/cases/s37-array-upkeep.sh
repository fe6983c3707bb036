# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# programs: mdadm
#
# No stop interrupts a check or a rebuild, and a new member sleeps like the others. A spare is not
# woken with them.

stops() {
	echo $(($(of_all stops)))
}

sync_action() {
	cat /sys/block/md0/md/sync_action
}

has_disk() {
	message disks | grep -c "device=$(cat "/sys/block/${1##*/}/dev") " || true
}

drives more_disks=4 disk_mib=96 flash_mib=64 spinup_ms=3000
array 5 4 --size 8M
DISK=/dev/md0 start spindown 3
echo 50 | tee /sys/block/md0/md/sync_speed_min /sys/block/md0/md/sync_speed_max
hdparm -qy "$(disk 5)"
await_all_asleep

echo check >/sys/block/md0/md/sync_action
sleep 60
expect status power != standby
message sleep
sleep 30
expect sync_action = check
expect stops -eq 0
await 600 sync_action = idle
await_all_asleep

old=$(disk 2) new=$(disk 5)
mdadm /dev/md0 --fail "$old"
sleep 1
mdadm /dev/md0 --remove "$old"
contains disk-degraded hybridctl monitor --once
mdadm /dev/md0 --add "$new"
hdparm -qy "$old"
tell_model reset
sleep 60
expect sync_action = recover
expect stops -eq 0
expect has_disk "$new" -eq 1
expect has_disk "$old" -eq 0
await 600 sync_action = idle
await_all_asleep
sleep 300
expect of_all spinups -eq 0

mdadm /dev/md0 --add "$old"
sleep 20
message drop_cache
dd if="$DEV" of=/dev/null bs=1M iflag=direct status=none
message drop_cache
await_all_asleep
dd if="$DEV" of=/dev/null bs=4k count=1 skip=999 iflag=direct status=none
expect of_each spinups = '1 0 1 1 1'
