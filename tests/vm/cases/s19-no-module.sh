# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# hybridctl alone writes the dirty data to the disk. After a power cut at any
# point of that, the module still starts the cache, or the disk is complete.

export HYBRIDCTL_STATE_DIR=/run/state

# Some of it is in a witness.
make_dirty() {
	start idle_writeback off write_policy read_write
	io write 1k 3k
	io write 60k 8k
	io write $((16 + $1))m 5k 3 1m
	io flush
	expect status dirty -ge 5
	stop
}

drives flash_mib=64
make_dirty 0
start idle_writeback off
fails_with 'already in use' hybridctl recover "$DISK" "$FLASH"
stop
rmmod dm_hybrid

tell_model serial 7
echo 1 >"$DISK_SYSFS/device/rescan"
tell_model reset
fails_with 'is not the disk' hybridctl recover "$DISK" "$FLASH"
expect model disk_writes -eq 0
expect model flash_writes -eq 0
tell_model serial 1
echo 1 >"$DISK_SYSFS/device/rescan"

contains 'is sound' hybridctl check "$DISK" "$FLASH"
contains 'complete by itself' hybridctl recover "$DISK" "$FLASH"
fails test -d /sys/module/dm_hybrid
blockio "$DISK" verify

command=1 was_cut=1
while [ "$was_cut" = 1 ]; do
	make_dirty $command
	arm_cut $command
	hybridctl recover "$DISK" "$FLASH" >/dev/null
	was_cut=$(model cut)
	tell_model cut 0 "$SEED"
	tell_model restore
	if hybridctl check "$FLASH" >/dev/null; then
		start idle_writeback off
		io verify
		stop
		hybridctl recover "$DISK" "$FLASH" >/dev/null
	fi
	blockio "$DISK" verify
	command=$((command + $(scaled 4 4 1)))
done
[ $command -gt 10 ] || fail "recover wrote too little"
