# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A cache written in each released format opens, with its clean and dirty data.
# files: tests/vm/golden
# guests: debug 6.12 6.1

# shellcheck source=tests/vm/golden/contents.sh
. /data/golden/contents.sh

# The same writes, sent nowhere, rebuild the ledger.
drives
dmsetup create nowhere --table "0 $(sectors "$DISK") zero"
golden_writes /dev/mapper/nowhere

for image in /data/golden/format-*.img.xz; do
	rmmod modeldisk
	drives flash_mib=64
	xzcat "$image" >"$FLASH"
	start dirty_max_age 0 idle_writeback off
	expect status dirty -eq 50
	expect status dirty_kib -eq 384
	put_to_sleep
	golden_reads "$DEV"
	expect model spinups -eq 0
	verify
done
