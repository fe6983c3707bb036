# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2034
# guests: 6.12
#
# Pins on ext4: the limit, a restart, shared slots, changed files and the record.

export HYBRIDCTL_STATE_DIR=/run/state
BASE_TUNABLES="$FORGETFUL pin_limit 25"

drives flash_mib=64
start
make_volume ext4 "$DEV" -O ^inline_data -G 256
mount_ext4 "$DEV"
mkdir -p /mnt/album/mounted /mnt/notes
random_file /mnt/album/song 512
# More extents than one message takes.
scattered_file /mnt/album/scattered 280
for note in a b c; do
	random_file /mnt/notes/$note 4
done
dd if=/dev/zero of=/mnt/large bs=1M count=17 status=none
album=$(digest /mnt/album)
mount -t tmpfs tmpfs /mnt/album/mounted
random_file /mnt/album/mounted/elsewhere 4
empty_flash

fails_with 'this needs 17.' hybridctl pin /mnt/notes /mnt/large
contains 'has room to pin 15.' cat /tmp/complaint
expect status pinned -eq 0
fails_with 'is not pinned' hybridctl unpin /mnt/notes

put_to_sleep
contains 'Pinned 2 files' hybridctl pin /mnt/album
contains 'Pinned 3 files' hybridctl pin /mnt/notes/a /mnt/notes/b /mnt/notes/c
pinned=$(status pinned)
hybridctl pin /mnt/album/song /mnt/album
expect status pinned -eq "$pinned"
record=$(echo $HYBRIDCTL_STATE_DIR/*.pins)
expect stat -c %a "$record" = 600
fails_with 'pinned as part of /mnt/album' hybridctl unpin /mnt/album/song

umount /mnt/album/mounted /mnt
stop
start
expect status pinned -eq "$pinned"
flood_flash
mount_ext4 "$DEV"
go_cold
# The notes share slots, which stay for as long as one of them is pinned.
hybridctl unpin /mnt/notes/a /mnt/notes/c
expect_no_wake unpin
expect digest /mnt/album = "$album"
expect_no_wake 'the pinned folder'
flood_flash
go_cold
cat /mnt/notes/b >/dev/null
expect_no_wake 'the note that stayed pinned'

# A pin stays with a file that moves, and what a deleted one leaves can be freed.
mv /mnt/album /mnt/renamed
mv /mnt/notes/b /mnt/b
go_cold
hybridctl unpin /mnt/b
pinned=$(status pinned)
rm /mnt/renamed/song
hybridctl pin /mnt/renamed
expect status pinned -le $((pinned - 14))
rm -r /mnt/renamed
hybridctl unpin /mnt
expect status pinned -eq 0
expect cat "$record" = 'dm-hybrid pins 1'

echo 'file 12' >>"$record"
fails_with 'is damaged' hybridctl pin /mnt/b
echo 'dm-hybrid pins 2' >"$record"
fails_with 'later release' hybridctl pin /mnt/b
expect status pinned -eq 0
