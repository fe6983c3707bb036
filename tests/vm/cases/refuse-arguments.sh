# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Bad tables are refused, with the cause in the log and nothing written.
# guests: debug 6.12 6.1

drives
size=$(sectors "$DISK")
refused 'unknown key' colour blue
refused 'dirty_limit must be 1 to 95 percent' dirty_limit 96
refused 'dirty_limit must be' dirty_limit -1
refused 'write_policy must be nvcache, read_only, read_write or through' write_policy fast
refused 'spindown must be' spindown 0

for arguments in "$DISK" "$DISK $FLASH" "$DISK $FLASH 1 spindown" \
	"$DISK $FLASH 4 spindown off" "$DISK $FLASH 0 spindown off" "$DISK /dev/missing 0"; do
	refused_table hybrid "0 $size hybrid $arguments"
done
refused_table device-mapper "0 $((size + 8)) hybrid $DISK $FLASH 0"
refused_table hybrid "0 8 zero
8 $((size - 8)) hybrid $DISK $FLASH 0"
fails dmsetup create refused --readonly --table "$(table)"
expect model flash_writes -eq 0
