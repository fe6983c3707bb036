# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Either superblock copy may be damaged, and a start repairs it: the other can
# then be damaged in turn.

drives flash_mib=64
start
put_to_sleep
io write 16m 1m
for sector in 8 128 8; do
	stop
	poke "$FLASH" $((sector * 512 + 1000)) '\0177'
	start idle_writeback off
	expect status dirty_kib -eq 1024
done
verify
