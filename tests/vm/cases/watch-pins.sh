# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2016
# guests: 6.12
#
# Pins follow their files while watch runs, and "files" lists them with the hot ones.

# reads_asleep PATH...
reads_asleep() {
	sync
	sleep 15
	put_to_sleep
	forget_pages
	cat "$@" >/dev/null
	expect model spinups -eq 0
}

pinned_kib() {
	echo $(($(status pinned) * 32))
}

mount_bare
put /mnt/notes/diary 1024
put /mnt/album/1 512
put /mnt/plain/hot 100
put /mnt/plain/log 64
mount_cached hot_reads 3 hot_writes 3
start_watch
hybridctl pin /mnt/notes/diary /mnt/album
before=$(pinned_kib)

put /mnt/notes/draft 2048
sync
mv /mnt/notes/draft /mnt/notes/diary
await 60 pinned_kib -ge $((before + 2048 - 1024))
put /mnt/album/1 1024
put /mnt/album/deeper/2 1024
put /mnt/plain/3 1024
mv /mnt/plain/3 /mnt/album
sync
sleep 15

# The old extents are released in a wake.
wanted=$((before + 1024 + 512 + 1024 + 1024))
sleep 60
put_to_sleep
use_disk 1
sleep 10
expect pinned_kib -ge $((wanted - 128))
expect pinned_kib -le $((wanted + 384))
reads_asleep /mnt/notes/diary /mnt/album/1 /mnt/album/deeper/2 /mnt/album/3

read_times 4 /mnt/plain/hot
for _ in 1 2 3 4; do
	dd if=/dev/zero of=/mnt/plain/log bs=4k count=1 conv=notrunc,fsync status=none
	sleep 2
done
put_to_sleep
for what in '' home "$DEV" /mnt; do
	# shellcheck disable=SC2086
	hybridctl files $what >files.txt
	expect grep -c '^ *2.0 MiB  *100%  *1 file  /mnt/notes/diary$' files.txt -eq 1
	expect grep -c '^ *3.0 MiB  *100%  *3 files  /mnt/album$' files.txt -eq 1
	contains '100%        4        0  /mnt/plain/hot' sed -n '/^Read-hot/,/^Write-hot/p' files.txt
	contains /mnt/plain/log sed -n '/^Write-hot/,$p' files.txt
done
hybridctl files --json >files.json
contains '"path": "/mnt/album",' cat files.json
contains '"cached_kib": 2048' cat files.json
expect model spinups -eq 0

rm -r /mnt/album/deeper /mnt/album/3
sleep 70
use_disk 2
await 10 pinned_kib -le $((wanted - 2048 + 384))
stop_watch
