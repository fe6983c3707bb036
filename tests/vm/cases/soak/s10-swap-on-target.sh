# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# S10, with a file system and swap in volumes on dm-crypt on the target. The image
# is larger than the flash. The first is restored; the second never is.
# guests: 6.12
# sata: 384 64 1

HOME_VOLUME=/dev/mapper/files SWAP=/dev/mapper/swap

sata_drives
start write_policy read_write buffer_mib 4
stack "$DEV" cipher_null-ecb -
slice files "$STACK" 0 $((64 * MIB))
slice swap "$STACK" $((64 * MIB)) $((256 * MIB))

case $BOOT in
1)
	fill_volume $HOME_VOLUME
	use_swap $SWAP
	hibernate shutdown
	expect status mode = rw
	check_files old dirty unsynced
	add_files later 4 256
	hibernate platform
	fail "the second image was restored"
	;;
2)
	dd if=$HOME_VOLUME of=/dev/null bs=1M count=16 iflag=direct status=none
	dd if=$SWAP of=/dev/null bs=1M count=1 iflag=direct status=none
	expect sectors_written -eq 0
	resume $SWAP
	;;
3)
	contains S1SUSPEND head -c 4096 $SWAP
	mkswap $SWAP >/dev/null
	mount -t ext4 $HOME_VOLUME /mnt
	check_files old dirty unsynced later
	add_files last 4 256
	umount /mnt
	crash
	;;
4)
	# The mark has gone, so reads are cached again.
	check_volume $HOME_VOLUME old dirty unsynced later last
	dd if=$SWAP of=/dev/null bs=4k skip=60000 count=1 iflag=direct status=none
	await 10 counter filled_kib -gt 0
	;;
esac
