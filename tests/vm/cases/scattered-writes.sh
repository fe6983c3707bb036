# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A small cache takes over a third of its size in scattered pages while the disk sleeps, keeps them through
# a power cut, and gets them to the disk by write-back or by "recover".
# guests: debug 6.12

# scatter OFFSET PAGES
scatter() {
	put_to_sleep
	io write "$1" 4k "$2" 1028k
	io flush
	expect model spinups -eq 0
	expect status dirty_kib -eq $(($2 * 4))
	tell_model cut 0 1
	stop
	tell_model restore
}

drives flash_mib=64
start
scatter 1m 6400
start
io verify
drain
expect counter checksum_errors -eq 0

message drop_cache
scatter 1032k 2000
hybridctl check "$DISK" "$FLASH"
hybridctl recover "$DISK" "$FLASH"
blockio "$DISK" verify
