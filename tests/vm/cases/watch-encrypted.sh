# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.1
#
# Through dm-crypt and a linear map, a folder arrives in one wake, and no name
# from the volume is stored or logged outside it.

export HYBRIDCTL_STATE_DIR=/tmp/state
drives flash_mib=64 spinup_ms=3000
start block_prefetch off hoard off
slice locked "$DEV" 65536 131072
stack /dev/mapper/locked aes-xts-plain64 "$(echo key | sha256sum | cut -c 1-64)"
make_volume ext4 "$STACK"
mount -t ext4 -o noatime "$STACK" /mnt
for track in 1 2 3; do
	put /mnt/secret-album/secret-$track 256
done
put /mnt/secret-notes/secret-diary 64
empty_flash
go_cold

start_watch
put_to_sleep
cat /mnt/secret-album/secret-2 >/dev/null
await 120 model spinning -eq 0
cat /mnt/secret-album/secret-3 /mnt/secret-album/secret-1 >/dev/null
expect model spinups -eq 1

hybridctl pin /mnt/secret-notes
contains secret-notes hybridctl files home
stop_watch
expect find /tmp/state -name '*.pins' != ''
expect find /tmp/state -name '*.counts' != ''
fails grep -r secret /tmp/state /run /tmp/watch.log
umount /mnt
