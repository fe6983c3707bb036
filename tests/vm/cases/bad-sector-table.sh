# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A bad sector of the mapping table costs no dirty data, and only the clean blocks that it
# listed. If its spare is bad too, giving up what it listed is the user's to decide.
# guests: 6.12

export HYBRIDCTL_STATE_DIR=/run/state
# shellcheck disable=SC2034
BASE_TUNABLES='write_policy read_write idle_writeback off block_prefetch off cluster_slots off'
# On 64 MiB of flash.
TABLE=256 SPARE=520 CHECKSUMS=784 SECOND_CHECKSUMS=1048

spoil() {
	poke "$FLASH" $(($1 * 512 + 9)) spoilt
}

# restarts REPAIRS: damage starts a drain, so the dirty data is counted as it leaves.
restarts() {
	start
	expect counter table_repairs -eq "$1"
	drain
	expect counter written_back_kib -eq "$dirty"
}

stop_dirty() {
	io write 16m 512k
	io write 48m 1m
	stop
}

drives flash_mib=64
start
# The first sector lists 16 dirty slots and 15 clean ones.
io write 16m 512k
io read 32m 2m
io write 48m 1m
io flush
sleep 60
dirty=$(status dirty_kib) cached=$(status cached)
power_cycle
stop

spoil $TABLE
contains 'is sound' hybridctl check "$DISK" "$FLASH"
logs 'repairing the mapping table' restarts 1
expect status cached -eq $((cached - 15))
stop_dirty
spoil $SPARE
restarts 1
stop_dirty
tell_model bad flash r $TABLE
restarts 8
tell_model bad flash - 0
io verify-after-cut
stop_dirty
restarts 0
stop_dirty
tell_model bad flash r $CHECKSUMS
restarts 8
stop_dirty
# Only read-ahead comes to that of an empty page.
tell_model bad flash r $((CHECKSUMS + 5 * 8))
restarts 0
io write 100m 40m
io flush
tell_model bad flash - 0
drain

# What was written back must not come back from the spare as dirty.
stop
spoil $TABLE
dirty=0
restarts 1
io write 16m 512k
io write 64m 1m
stop
spoil $TABLE
hybridctl recover "$DISK" "$FLASH"
blockio "$DISK" verify

start
dd if=/dev/zero of="$DEV" bs=32k seek=4096 count=31 oflag=direct status=none
io write 16m 1m
stop
spoil $TABLE
spoil $SPARE
refused 'mapping table is damaged'
fails_with --repair hybridctl check "$FLASH"
contains 'up to 992 KiB' hybridctl check "$FLASH" --repair
dirty=1024
restarts 1
verify

# Without its checksums, dirty data cannot be told from damage.
dirty=1536
start
stop_dirty
for table in $CHECKSUMS $SECOND_CHECKSUMS; do
	dd if=/dev/zero of="$FLASH" bs=512 seek="$table" count=$((SPARE - TABLE)) conv=fsync status=none
done
refused 'mapping table is damaged'
fails_with 'cannot be verified' hybridctl check "$DISK" "$FLASH"
fails_with --accept-loss hybridctl recover "$DISK" "$FLASH"
hybridctl check "$FLASH" --repair
restarts 0
verify
