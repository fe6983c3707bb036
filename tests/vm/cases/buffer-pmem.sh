# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# NVRAM as the fast device: over the hard disk, and over an SSD as in the DWB paper.
# guests: 6.12 6.1

# use_nvram [KEY VALUE]...: over $DISK, under load and across a restart.
use_nvram() {
	dd if=/dev/zero of=$FLASH bs=1M count=$(($(sectors $FLASH) / 2048)) oflag=direct status=none
	start buffer_mib 2 buffer_policy dwb dirty_limit 2 "$@"
	churn -n "$(scaled 150 150 5000)" -l 32m "$DEV"
	expect counter migrated_kib -gt 0
	await 60 counter written_back_kib -gt 0
	stop
	start buffer_mib 2 buffer_policy dwb "$@"
	io verify
}

drives flash_mib=64
ssd=$FLASH
modprobe -a nd_pmem nd_e820
FLASH=/dev/pmem0
await 10 sh -c "test -b $FLASH; echo \$?" -eq 0

use_nvram
drain
put_to_sleep
io write 1m 4k 20 64k
io flush
expect model disk_requests -eq 0
verify

DISK=$ssd
rm /tmp/ledger
blockio "$DISK" write 0 32m
use_nvram idle_writeback off
sleep 600
expect counter stops -eq 0
expect counter wakes -eq 0
verify
