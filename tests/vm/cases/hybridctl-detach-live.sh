# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# detach under a mounted file system and a running writer, with its own output
# on that file system. It is killed once. A clean cache then detaches at once.
# guests: debug 6.12 6.1

export HYBRIDCTL_STATE_DIR=/run/state
mib=$(scaled 32 96 500)

keep_saving() {
	local round=0

	until [ -e enough ]; do
		save "note-$((round % 8))" 16
		round=$((round + 1))
		echo $round >rounds
		sleep 1
	done
}

drives
make_ext4 "$DISK"
hybridctl create home "$DISK" "$FLASH" idle_writeback=off --yes
mount_ext4 "$DEV"

# Far beyond what the file system uses here, so that the ledger can check it.
hybridctl sleep home
io write 1200m "${mib}m"
expect status dirty_kib -ge $((mib * 1024))
keep_saving &
writer=$!

hybridctl detach home >/dev/null &
sleep 2
kill -KILL $!
fails wait $!
expect status dirty -gt 0

hybridctl detach home >/mnt/output 2>&1
cp /mnt/output "$REFERENCE"
contains 'maps straight to the disk' cat /mnt/output
contains ' linear ' dmsetup table home
await 30 cat rounds -gt $(($(cat rounds) + 2))
touch enough
wait $writer
umount /mnt
dmsetup remove home
compare_files "$DISK"
blockio "$DISK" verify

hybridctl create home "$DISK" "$FLASH" --yes
hybridctl sleep home
tell_model reset
hybridctl detach home
expect model spinups -eq 0
expect model seconds -lt 5
