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
	dd if=/tmp/metadata of="$FLASH" bs=512k conv=fsync status=none
}

drives flash_mib=64
poke "$FLASH" 4095 x
refused 'not a dm-hybrid cache'
poke "$FLASH" 4095 '\0'

start
put_to_sleep
io write 16m 1m
stop
dd if="$FLASH" of=/tmp/metadata bs=512k count=1 iflag=direct status=none

damaged 'not a dm-hybrid cache' 0
damaged 'newer format' 16
damaged 'label is damaged' 100
damaged 'superblock is damaged' $((8 * 512 + 1000)) $((128 * 512 + 1000))
damaged 'mapping table is damaged' $((256 * 512 + 506)) $((520 * 512 + 506))

# A resume that is repeated reads the table anew, with what the first had read ahead.
dmsetup create "$NAME" --notable
dmsetup reload "$NAME" --table "$(table)"
for page in 0 1 2 3 4; do
	poke "$FLASH" $(((256 + page * 8) * 512 + 506)) '\0177'
	poke "$FLASH" $(((520 + page * 8) * 512 + 506)) '\0177'
done
logs 'mapping table is damaged' fails dmsetup resume "$NAME"
dd if=/tmp/metadata of="$FLASH" bs=512k conv=fsync status=none
dmsetup resume "$NAME"
verify
