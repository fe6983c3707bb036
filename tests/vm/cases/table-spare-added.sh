# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A cache that has no spare table and no checksums gets them at a start. On large flash that
# takes the last slots, and waits while one of them is dirty.
# guests: 6.12

# shellcheck disable=SC2034
BASE_TUNABLES='write_policy read_write idle_writeback off block_prefetch off'
ALL=32736 LEFT=32640

# The checksum in a gzip file's trailer is the format's.
crc() {
	gzip -c | tail -c 8 | head -c 4
}

# put FILE OFFSET
put() {
	dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

take() {
	dd if="$FLASH" of="$1" bs=512 skip="$2" count="$3" iflag=direct status=none
}

# As a release that knows no optional feature leaves them, with $ALL slots from the first MiB on.
clear_features() {
	take /tmp/super 8 8
	printf '\0\0\0\0' | put /tmp/super 48
	printf '\340\177' | put /tmp/super 68
	printf '\0\10' | put /tmp/super 80
	printf '\0\0\0\0' | put /tmp/super 20
	crc </tmp/super >/tmp/sum
	put /tmp/super 20 </tmp/sum
	dd if=/tmp/super of="$FLASH" bs=4k seek=1 conv=fsync status=none
	dd if=/tmp/super of="$FLASH" bs=4k seek=16 conv=fsync status=none
}

# Gives the last slot, in table sector 1055, all of block 65536 as dirty.
dirty_last_slot() {
	take /tmp/sector $((256 + 1055)) 1
	printf '\377\377\377\377\377\377\377\377\0\0\1\0\1' | put /tmp/sector $((30 * 16))
	{ tail -c +25 /tmp/super | head -c 16; printf '\37\4\0\0'; head -c 508 /tmp/sector; } | crc >/tmp/sum
	put /tmp/sector 508 </tmp/sum
	dd if=/tmp/sector of="$FLASH" bs=512 seek=$((256 + 1055)) conv=fsync status=none
	dd if=/dev/urandom of=/tmp/block bs=32k count=1 status=none
	dd if=/tmp/block of="$FLASH" bs=32k seek=32767 conv=fsync status=none
}

drives flash_mib=1024
start
stop
clear_features
start
expect status slots -eq $LEFT
io write 16m 1m
stop
clear_features
dirty_last_slot

start
expect status slots -eq $ALL
expect status dirty_kib -eq 1056
drain
io write 16m 1m
stop
start
expect status slots -eq $LEFT
dd if="$DEV" bs=32k skip=65536 count=1 iflag=direct status=none | cmp - /tmp/block
stop

poke "$FLASH" $((256 * 512 + 9)) spoilt
start
expect counter table_repairs -eq 1
expect status dirty_kib -eq 1024
verify
