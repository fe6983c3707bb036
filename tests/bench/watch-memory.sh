# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# The peak memory of watch over 500,000 files, of which one in a hundred has data:
#
#     make soak CASES=tests/bench/watch-memory.sh VERBOSE=1

peak_kib() {
	awk '$1 == "VmHWM:" { print $2 }' "/proc/$WATCH/status"
}

drives
mke2fs -q -F -t ext4 -N 520000 -O ^has_journal -E nodiscard "$DISK"
start
mount -t ext4 "$DEV" /mnt
start_watch
names=$(seq 1000 1098)
for folder in $(seq 5000); do
	path=/mnt/a-folder-with-a-name-of-the-usual-length-$folder
	mkdir "$path"
	echo data >"$path/data"
	for name in $names; do
		: >"$path/$name"
	done
	[ $((folder % 100)) -ne 0 ] || echo "$((folder * 100)) files: $(peak_kib) KiB"
done
expect peak_kib -lt $((50 * 1024))
expect lines_with missed /tmp/watch.log -eq 0
stop_watch
