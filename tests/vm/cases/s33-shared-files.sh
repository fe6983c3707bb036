# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: debugfs
#
# watch, pin and warm work among other people's files. A lease stands, nothing
# hangs or is followed, and what cannot be read costs no other pin.

take_lease() {
	: >lease.log
	lease "$1" >>lease.log 2>&1 &
	server=$!
	await 10 cat lease.log != ''
	expect cat lease.log = held
}

end_lease() {
	kill $server || true
	wait $server || fail "$(cat lease.log)"
}

# Lets watch walk the pins again, in a wake.
wakes=0
renew() {
	sync
	sleep 70
	put_to_sleep
	use_disk $((wakes += 1))
	sleep 15
}

# pinned_is KIB: give or take the slots of folders, and the ends of files.
pinned_is() {
	expect status pinned -ge $(($1 / 32))
	expect status pinned -le $(($1 / 32 + 14))
}

mount_bare
put /mnt/share/leased 1024
put /mnt/share/free 2048
put /mnt/share/damaged/file 4
put /mnt/notes/diary 1536
put /mnt/plain/leased 100
put /mnt/plain/neighbour 200
put /mnt/outside/large 8192
put /mnt/share/private/file 4
chown -R 1000:1000 /mnt/share
chmod 0 /mnt/share/private
mkfifo /mnt/share/fifo /mnt/plain/fifo
ln -s /etc /mnt/share/etc
ln -s /mnt/outside /mnt/share/outside
ln -s /mnt/outside/large /mnt/plain/link
umount /mnt
debugfs -w -R 'set_inode_field /share/damaged block[0] 0' "$DISK"
mount -t ext4 -o no_prefetch_block_bitmaps "$DISK" /mnt
mount_cached
start_watch

# Neither the server's own open nor a neighbour's makes watch open the file.
take_lease /mnt/plain/leased
cat /mnt/plain/neighbour >/dev/null
await 10 listed 200 5 = 200
sleep 10
expect files_in_target -eq 1
end_lease
await 10 listed 100 5 = 100

take_lease /mnt/share/leased
hybridctl pin /mnt/notes
fails_with 'passed over /mnt/share/damaged' hybridctl pin /mnt/share
contains '/mnt/share/leased: a file server holds a lease' cat /tmp/complaint
pinned_is $((2048 + 1536))
fails_with 'Warmed /mnt' hybridctl warm /mnt
hybridctl files /mnt
renew
end_lease
renew
pinned_is $((1024 + 2048 + 1536))

# The leased file keeps its pin, while new files are pinned and others unpinned.
take_lease /mnt/share/leased
put /mnt/plain/album/new 1024
mv /mnt/plain/album /mnt/share
renew
pinned_is $((1024 + 2048 + 1536 + 1024))
hybridctl unpin /mnt/notes
pinned_is $((1024 + 2048 + 1024))
end_lease

rm /mnt/share/free
renew
pinned_is $((1024 + 1024))
contains '1 of the pinned files and folders of /mnt cannot be read' cat /tmp/watch.log
fails grep damaged /tmp/watch.log
stop_watch
umount /mnt
