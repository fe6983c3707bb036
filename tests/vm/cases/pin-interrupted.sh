# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# pin shows progress, can be interrupted and run again, and fails if the disk does.
# The volume has over 2^32 sectors, which is more than one extent may cover.

export HYBRIDCTL_STATE_DIR=/run/state

drives disk_mib=$((3 << 20)) flash_mib=64
start block_prefetch off
mke2fs -q -F -t ext4 -b 4096 -N 4096 -J size=4 -E lazy_itable_init=0,nodiscard "$DEV" 64M
mount_ext4 "$DEV"
# Deeper than the usual limit on open files allows.
mkdir -p "/mnt/album/$(printf 'd/%.0s' $(seq 600))"
random_file /mnt/album/song 4096
song=$(md5sum /mnt/album/song)
# The page cache stays warm, so only the fetch needs the disk.
empty_flash
put_to_sleep

hybridctl pin /mnt/album/song >output 2>&1 &
sleep 2
kill -INT $!
fails wait $!
contains 'Pinning: 0%' cat output
contains 'recorded, but not complete' cat output
hybridctl unpin /mnt/album/song
sleep 30
expect status pinned -eq 0

empty_flash
tell_model fail disk r
fails_with 'recorded, but not complete' hybridctl pin /mnt/album/song
contains 'fetch' cat /tmp/complaint
tell_model fail disk -

contains 'Pinned 1 file,' hybridctl pin /mnt/album
go_cold
expect md5sum /mnt/album/song = "$song"
expect_no_wake 'the pinned file'
hybridctl unpin /mnt
expect status pinned -eq 0
