# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# watch leaves a sleeping disk alone, even with its state on it, and catches up
# in the next wake.

mount_bare
export HYBRIDCTL_STATE_DIR=/mnt/state
mkdir /mnt/album /mnt/later
put_in_pieces /mnt/album/0
put /mnt/later/0 12
put /mnt/cold/0 16
# More inodes than ext4 reads ahead, so that some of them are not cached.
for name in $(seq 1 600); do
	echo "$name" >"/mnt/album/$name"
done
put /mnt/later/1 20
mount_cached spindown off
forget_pages
stat /mnt/album/0 /mnt/later/0 >/dev/null
start_watch
sleep 5

# An open alone reads neither the extent tree nor the folder.
put_to_sleep
: </mnt/album/0
sleep 30
hybridctl files >/dev/null
hybridctl why >/dev/null
expect model disk_requests -eq 0
expect files_in_target -eq 0

# The folder has waited. It is sent in part, since it is huge.
cat /mnt/cold/0 >/dev/null
# watch dates a use by its previous look, so one may leave it too little time.
sleep 1
use_disk 2
await 10 files_in_target -eq 514
expect listed 768 5 -eq 768

# The target still believes that the disk spins.
sleep 10
hdparm -y "$DISK" >/dev/null
await_sleep
expect status power = idle
: </mnt/later/0
sleep 5
expect listed 12 5 -eq 12
expect listed 20 5 = none

# Nothing waits any longer, so watch does not even run.
sleep 200
switches=$(grep ^voluntary "/proc/$WATCH/status")
sleep 60
expect grep ^voluntary "/proc/$WATCH/status" = "$switches"

# A save is overdue, and so is the last one.
forget_pages
sleep 700
stop_watch
expect model spinups -eq 0
set -- /run/dm-hybrid/*.counts
[ -s "$1" ] || fail "the counts are not in RAM"

# The next run takes them up, and saves them during a wake.
start_watch
sleep 70
put_to_sleep
: </mnt/album/600
use_disk 1
sleep 20
[ ! -e "$1" ] || fail "the counts are still in RAM"
[ -s "/mnt/state/${1##*/}" ] || fail "the counts were not saved"
stop_watch
