# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# programs: mdadm
#
# What needs a person reaches the journal and the hook, once. Looking wakes nothing. Where
# watch cannot run, its unit is skipped and doctor does not ask for it.

export HYBRIDCTL_STATE_DIR=/tmp/state

told() {
	lines_with "$1 home" /tmp/events
}

drives flash_mib=64 disk_mib=256 spinup_ms=3000
hybridctl create home "$DISK" "$FLASH" --yes wake_budget=1 block_prefetch=off
# shellcheck disable=SC2016
printf '#!/bin/sh\necho "$1 $2: $3 $4" >>/tmp/events\n' >/tmp/state/on-event
chmod +x /tmp/state/on-event
hybridctl monitor --test
expect lines_with 'test test' /tmp/events -eq 1
JOURNAL_STREAM=1 hybridctl monitor >journal &
put_to_sleep
sleep 300
expect model spinups -eq 0
expect cat journal = ''

io read 100m 4k
await 60 told budget-spent -eq 1
tell_model fail disk w
io write 16m 64k
io flush
await 600 told write-back-stuck -eq 1
contains 'dm_hybrid_writeback_stuck{name="home"} 1' hybridctl status --prometheus
tell_model fail disk -
drain
tell_model fail flash r
io read 100m 4k
tell_model fail flash -
await 60 told flash-errors -eq 1
contains '<2>home: The flash has failed' cat journal
sleep 600
expect told flash-errors -eq 1
expect told budget-spent -eq 1
kill $!
wait $!
message clear_stats

modprobe raid1
mdadm --create /dev/md0 --quiet --run --level 1 --raid-devices 2 "$DEV" missing
make_volume ext4 /dev/md0
mount -t ext4 /dev/md0 /mnt
fails hybridctl boot wants-watch /mnt
hybridctl doctor >said || true
contains cannot-watch cat said
fails grep no-watch said
umount /mnt
mdadm --stop /dev/md0
make_volume ext4 "$DEV"
mount -t ext4 "$DEV" /mnt
hybridctl boot wants-watch /mnt
