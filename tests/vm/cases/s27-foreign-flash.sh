# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Plain dmsetup formats no flash that has a signature, wherever that is kept.
# guests: 6.12
# programs: mkfs.btrfs

export HYBRIDCTL_STATE_DIR=/run/state

# marked SECTOR: a byte there is enough.
marked() {
	poke "$FLASH" $(($1 * 512 + 511)) x
	refused "it has data at sector $1;"
	poke "$FLASH" $(($1 * 512 + 511)) '\0'
}

retire() {
	drain
	dmsetup suspend "$NAME"
	message retire
	stop
}

drives flash_mib=128
end=$(sectors "$FLASH")

# md 1.2, ISO 9660, btrfs, ZFS, VMFS and LUKS2's second header.
for sector in 8 64 128 256 2048 8192; do
	marked $sector
done
# GPT's backup, md 1.0, md 0.90, ZFS and Promise RAID.
for back in 1 16 128 768 3087; do
	marked $((end - back))
done

mkfs.btrfs -q -f "$FLASH" >/dev/null 2>&1
refused 'not a dm-hybrid cache'
poke "$FLASH" $((end * 512 - 5000)) 'unknown to blkid'
hybridctl create "$NAME" "$DISK" "$FLASH" --yes --force
find_sysfs

put_to_sleep
io write 16m 8m
stop
dd if=/dev/zero of="$FLASH" bs=4k count=1 conv=fsync status=none
refused 'label was erased; "hybridctl recover"'
hybridctl recover "$DISK" "$FLASH"
blockio "$DISK" verify

# Retired flash is blank, whoever retired it, but not once it has found another use.
marked $((end - 16))
start
fill_cache
retire
marked $((end - 16))
start
verify
