# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Data, and the references that it is compared with: the ledger of blockio and
# churn for a raw device, and a copy in RAM for a file system.

REFERENCE=/tmp/reference

# io VERB [OFFSET LENGTH [COUNT STRIDE]]: see tools/blockio.c.
io() {
	blockio "$DEV" "$@"
}

# far N: the offset of a block that no prefetch around another has reached.
far() {
	echo "$(($1 * 520))m"
}

# start_churn [OPTION]...: load in the background; see tools/churn.c.
start_churn() {
	churn "$@" "$DEV" &
	CHURN=$!
	sleep 1
}

# Fails if the load met an error or wrong data.
stop_churn() {
	kill "$CHURN" || fail "the load ended early"
	wait "$CHURN"
}

# run_fio DEVICE OPTION...
run_fio() {
	local device=$1
	shift

	fio --max-jobs=1 --eta=never --output=/tmp/fio.log --name=verify --filename="$device" \
		--thread --direct=1 --ioengine=libaio --iodepth=16 --verify=crc32c \
		--verify_interval=4k --verify_fatal=1 --verify_state_save=0 "$@" ||
		fail "fio: $(cat /tmp/fio.log)"
}

# The data is right through the target and, once drained, on the bare disk.
verify() {
	io verify
	drain
	stop
	blockio "$DISK" verify
}

# Made whole at once, so that no kernel thread goes on writing to it.
make_ext4() {
	mke2fs -q -F -t ext4 -b 4096 -N 4096 -J size=16 \
		-E lazy_itable_init=0,lazy_journal_init=1,nodiscard "$1"
	mkdir -p $REFERENCE/lost+found
}

mount_ext4() {
	mount -t ext4 "$1" /mnt
	# ext4 reads its block bitmaps in the background, within a few seconds.
	sleep 10
}

# save NAME KIB: writes new contents to a file under /mnt, and fsyncs it.
save() {
	dd if=/dev/urandom of="$REFERENCE/$1" bs=1k count="$2" status=none
	dd if="$REFERENCE/$1" of="/mnt/$1" bs=512k conv=fsync status=none
}

# compare_files DEVICE: its unmounted file system is sound, and equals the reference.
compare_files() {
	e2fsck -fn "$1" >/tmp/fsck.log 2>&1 || fail "e2fsck: $(cat /tmp/fsck.log)"
	mount -t ext4 -o ro,no_prefetch_block_bitmaps "$1" /mnt
	diff -rq $REFERENCE /mnt
	umount /mnt
}

# As verify, for a file system that is mounted on /mnt.
verify_files() {
	umount /mnt
	compare_files "$DEV"
	drain
	stop
	compare_files "$DISK"
}
