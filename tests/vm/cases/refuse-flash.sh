# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Flash that holds something else, a newer format or damage is refused. Undoing
# the damage shows that the refusals left the cache as it was.
# guests: debug 6.12 6.1

# damaged TEXT BYTE_OFFSET...
damaged() {
	local text=$1 offset
	shift

	for offset; do
		poke "$FLASH" "$offset" '\0177'
	done
	refused "$text"
	dd if=/tmp/metadata of="$FLASH" bs=256k conv=fsync status=none
}

drives flash_mib=64
poke "$FLASH" 4095 x
refused 'not a dm-hybrid cache'
poke "$FLASH" 4095 '\0'

start
put_to_sleep
io write 16m 1m
stop
dd if="$FLASH" of=/tmp/metadata bs=256k count=1 iflag=direct status=none

damaged 'not a dm-hybrid cache' 0
damaged 'newer format' 16
damaged 'label is damaged' 100
damaged 'superblock is damaged' $((8 * 512 + 1000)) $((128 * 512 + 1000))
damaged 'mapping table is damaged' $((256 * 512 + 506))
start
verify
