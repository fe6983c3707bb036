# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Data that the flash has changed is never served, and never reaches the disk. Clean
# data then comes from the disk; dirty data is an error until it is written again.
# guests: debug 6.12 6.1

# shellcheck disable=SC2034
BASE_TUNABLES='write_policy read_write idle_writeback off block_prefetch off'

# write_page TEXT PAGE
write_page() {
	yes "$1" | dd of="$DEV" bs=4k seek="$2" count=1 iflag=fullblock oflag=direct conv=fsync status=none
}

# first_line DEVICE PAGE
first_line() {
	dd if="$1" of=/tmp/page bs=4k skip="$2" count=1 iflag=direct status=none && head -n 1 /tmp/page
}

# spoil TEXT: changes one byte of the page on flash that begins so.
spoil() {
	local page=256

	until holds first_line "$FLASH" $page = "$1"; do
		page=$((page + 8))
		[ $page -lt 1024 ] || fail "$1 is not on the flash"
	done
	printf '!' | dd of=/tmp/page bs=1 seek=3000 conv=notrunc status=none
	dd if=/tmp/page of="$FLASH" bs=4k seek=$page oflag=direct status=none
}

drives flash_mib=64
start

echo 'Clean data, damaged while the cache is stopped'
write_page clean 4096
write_page older 8192
drain
stop
spoil clean
start
expect first_line "$DEV" 4096 = clean
fails grep -q '!' /tmp/page
expect counter checksum_errors -eq 1

echo 'Dirty data, damaged while it runs'
put_to_sleep
write_page newer 8192
spoil newer
fails first_line "$DEV" 8192
expect counter checksum_errors -gt 1
message drain
await 300 status drain = failed
expect first_line "$DISK" 8192 = older

echo 'It is still known to be damaged after a start'
stop
start
fails first_line "$DEV" 8192
write_page newest 8192
drain
expect first_line "$DISK" 8192 = newest

# cut_power: the next start is as after a crash.
cut_power() {
	tell_model cut 0 1
	stop
	tell_model restore
}

echo 'Dirty data, damaged while the power is off: just flushed, or overwritten and left to rest'
put_to_sleep
write_page first 20480
write_page rested 20480
sleep 11
write_page fresh 24576
cut_power
spoil rested
spoil fresh
start
fails first_line "$DEV" 20480
fails first_line "$DEV" 24576
write_page mended 20480
write_page mended 24576
drain

echo 'A write to part of a damaged page does not make the rest good'
put_to_sleep
write_page whole 28672
spoil whole
fails dd if=/dev/zero of="$DEV" bs=512 seek=$((28672 * 8 + 1)) count=1 oflag=direct status=none
fails first_line "$DEV" 28672
write_page again 28672
drain
spoil again
dd if=/dev/zero of="$DEV" bs=512 seek=$((28672 * 8 + 1)) count=1 oflag=direct status=none
expect first_line "$DEV" 28672 = again
fails grep -q '!' /tmp/page

echo 'Clean data in a block that has turned dirty'
write_page beside 16384
drain
spoil beside
write_page written 16385
expect first_line "$DEV" 16384 = beside
fails grep -q '!' /tmp/page
drain
expect first_line "$DISK" 16385 = written
expect first_line "$DISK" 16384 = beside
fails grep -q '!' /tmp/page

echo 'A flash that errs is emptied at once'
write_page spare 12288
drain
put_to_sleep
io write 72m 1m
io flush
spoil spare
expect first_line "$DEV" 12288 = spare
await 30 status dirty -eq 0

echo 'No false alarm from writes of single sectors, or from racing ones'
errors=$(counter checksum_errors)
io write 84m 512 16 1536
io write 84m 1536 8 2560
io race 81m 64k 4 64k
churn -s 1 -n "$(scaled 30 200 3000)" -o 120m -l 4m "$DEV"
io verify
drain
expect counter checksum_errors -eq "$errors"
verify
