# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Run for a user, as pkexec does it, the commands keep to that user's files.

as_user() {
	PKEXEC_UID=1000 hybridctl "$@"
}

# wake_for PATH
wake_for() {
	put_to_sleep
	cat "$1" >/dev/null
	sleep 5
}

echo 'user:x:1000:1000::/mnt/user:/bin/sh' >/etc/passwd
echo 'user:x:1000:' >/etc/group
mount_bare
put /mnt/user/song 300
put /mnt/other/public 200
put /mnt/secret/diary 100
ln -s /mnt/other/public /mnt/user/link
ln -s /mnt /mnt/secret/link
chown -Rh 1000:1000 /mnt/user
chown -R 1001:1001 /mnt/other /mnt/secret/diary
chmod 700 /mnt/secret
mount_cached
start_watch
ls -lR /mnt >/dev/null

wake_for /mnt/user/song
wake_for /mnt/secret/diary
contains /mnt/secret/diary hybridctl why
contains /mnt/user/song as_user why
as_user why --json >told
as_user why >>told
fails grep secret told
contains 'a read woke the disk 2 times' as_user status /mnt

contains 'Pinned 2 files' as_user pin /mnt/user
pinned=$(status pinned)
fails_with 'is not yours' as_user pin /mnt/other/public
fails_with 'is not yours' as_user pin /mnt/user/link
# What they may not see answers the same, whether it is there or not.
for path in /mnt/secret/diary /mnt/secret/absent /mnt/secret/link; do
	fails_with 'Permission denied' as_user pin $path
	fails_with 'Permission denied' as_user status $path
done
expect status pinned -eq "$pinned"

hybridctl pin /mnt/other
fails_with 'is not yours' as_user unpin /mnt/other
as_user unpin /mnt/user
expect status pinned -ge 6
stop_watch
rm /etc/passwd /etc/group
