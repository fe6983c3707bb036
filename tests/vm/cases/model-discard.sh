# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A discard destroys what the model flash held there, and nothing beside it.

drives flash_mib=64
dd if=/dev/urandom of=/tmp/data bs=4k count=4 status=none
dd if=/tmp/data of="$FLASH" bs=16k oflag=direct conv=fsync status=none
blkdiscard -o 4096 -l 8192 "$FLASH"
expect model flash_discards -eq 1
expect model flash_discard_kib -eq 8
dd if=/dev/zero of=/tmp/data bs=4k seek=1 count=2 conv=notrunc status=none
dd if="$FLASH" bs=16k count=1 iflag=direct status=none | cmp - /tmp/data

tell_model fail flash d
fails blkdiscard "$FLASH"
