# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# status, why and get describe a device made by dmsetup, and leave its disk alone.
# guests: 6.12 6.1

drives
start
hybridctl sleep home
cp /bin/blockio 'odd "name'
'./odd "name' "$DEV" read "$(far 2)" 4k
reader='read of uncached data *odd "name ([0-9]*) *2129920$'

await_sleep
io write 8m 64k
for _ in 1 2 3; do
	hybridctl status >status.txt
	hybridctl status home --json >status.json
	hybridctl why >why.txt
	hybridctl why "$DEV" --json >why.json
	hybridctl get >/dev/null
	sleep 5
done
expect model disk_requests -eq 0
expect model spinups -eq 0

for text in 'home: running' "$DISK, " asleep '64 KiB only on flash'; do
	contains "$text" cat status.txt
done
for text in '"power": "standby",' '"dirty_kib": 64,' '"wakes_read": 1,' '"suspended": false,' \
	'"fill_blocks": true,' '"spindown": "auto",' '"dirty_limit": 75,'; do
	contains "$text" cat status.json
done
expect grep -c "^$(date +%Y-)[-0-9]* [:0-9]* *$reader" why.txt -eq 1
contains '1  read of uncached data' cat why.txt
contains '"process": "odd \"name"' cat why.json
contains '"sector": 2129920,' cat why.json

dmsetup suspend home
contains 'home: suspended' hybridctl status
contains '"stats": {},' hybridctl status --json
fails_with 'the device is suspended' hybridctl drain home
dmsetup resume home

# A name is text, whether or not dmsetup has escaped it.
odd=$(printf 'my "%%s\377')
dmsetup rename home "$odd"
contains '"name": "my \"%s\ufffd",' hybridctl status --json
hybridctl stop "$odd"
dmsetup --manglename none create "$odd" --table "$(table)"
contains '"name": "my \"%s\ufffd",' hybridctl status --json
hybridctl stop "$odd"
export HYBRIDCTL_STATE_DIR=/run/state
hybridctl start "$odd" "$DISK" "$FLASH"
hybridctl stop "$odd"
hybridctl start "$odd"
blockio '/dev/mapper/my\x20\x22\x25s\xff' verify
