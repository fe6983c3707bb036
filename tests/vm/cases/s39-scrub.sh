# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: debug 6.12
#
# A scrub finds what is bad on the disk under cached data, and on the flash, and repairs each from
# the other. It names the file that it cannot repair, and goes on after an interruption.

export HYBRIDCTL_STATE_DIR=/tmp/state

# page_of DEVICE TEXT: the first page that begins with that line.
page_of() {
	echo $(($(dd if="$1" bs=1M count=48 iflag=direct status=none | strings -t d | awk -v text="$2" \
		'$2 == text && $1 % 4096 == 0 { print $1; exit }') / 4096))
}

first_line() {
	dd if="$1" bs=4k skip="$2" count=1 iflag=direct status=none | head -n 1
}

spoil() {
	yes spoilt | dd of="$1" bs=4k seek="$2" count=1 iflag=fullblock oflag=direct conv=fsync status=none
}

drives flash_mib=64 disk_mib=32
start write_policy read_write idle_writeback off block_prefetch off
make_volume ext4 "$DEV" -N 64 -b 4096
mount -t ext4 "$DEV" /mnt
for name in first unreadable changed rotten doomed; do
	printf "%s\n%32000s\n" $name "" >/mnt/$name
done
sync
drain_mounted
contains '0 places to repair on the disk, and 0 places on flash' hybridctl scrub home

unreadable=$(page_of "$DISK" unreadable) changed=$(page_of "$DISK" changed) doomed=$(page_of "$DISK" doomed)
rotten=$(page_of "$FLASH" rotten) doomed_on_flash=$(page_of "$FLASH" doomed)
tell_model bad disk rh $((unreadable * 8 + 3))
spoil "$DISK" "$changed"
spoil "$FLASH" "$rotten"
fails dd if="$DISK" of=/dev/null bs=4k skip="$unreadable" count=1 iflag=direct status=none
put_to_sleep
contains '2 places to repair on the disk, and 1 place on flash. They have been repaired' hybridctl scrub home
expect first_line "$DISK" "$unreadable" = unreadable
expect first_line "$DISK" "$changed" = changed
expect first_line "$FLASH" "$rotten" = rotten
contains '0 places to repair on the disk, and 0 places on flash' hybridctl scrub home

spoil "$FLASH" "$doomed_on_flash"
spoil "$DISK" "$doomed"
fails_with /mnt/doomed hybridctl scrub home
fails grep rotten /tmp/complaint
yes doomed | head -c 4096 | dd of=/mnt/doomed conv=notrunc,fsync status=none
hybridctl scrub home
[ "$GUEST" != debug ] || exit 0

echo 'Beside a reader that never pauses, it is slow, and can be interrupted'
umount /mnt
dd if="$DEV" of=/dev/null bs=1M iflag=direct status=none
(while sleep 0.05; do first_line "$DEV" 1 >/dev/null; done) &
reader=$!
hybridctl scrub home 2>said &
sleep 4
kill $!
fails wait $!
kill $reader
contains interrupted cat said
expect cat /tmp/state/home.scrub -gt 0
contains 'Going on' hybridctl scrub home
[ ! -e /tmp/state/home.scrub ]
