# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# clock: 0
#
# watch over a million files, of which one in a hundred has data: the peak memory
# of a pass and of following the opens of 100,000, and what an open costs.
#
#     make soak CASES=tests/bench/watch-memory.sh VERBOSE=1

peak_kib() {
	awk '$1 == "VmHWM:" { print $2 }' "/proc/$1/status" 2>/dev/null
}

# open_files FOLDERS: prints the microseconds for each, with all else that the processor does meanwhile.
open_files() {
	began=$(clock_ms)
	for folder in $(seq "$1"); do
		for name in $names; do
			: <"$prefix$folder/$name"
		done
	done
	echo $((($(clock_ms) - began) * 1000 / $1 / 99))
}

prefix=/mnt/a-folder-with-a-name-of-the-usual-length-
names=$(seq 1000 1098)
drives
mke2fs -q -F -t ext4 -N 1020000 -I 128 -O ^has_journal -E nodiscard "$DISK"
mount -t ext4 "$DISK" /mnt
for folder in $(seq 10000); do
	mkdir "$prefix$folder"
	echo data >"$prefix$folder/data"
	for name in $names; do
		: >"$prefix$folder/$name"
	done
done
mount_cached hoard on

start_watch
sleep 1
read -r pass _ <"/proc/$WATCH/task/$WATCH/children" || true
began=$(clock_ms)
while kib=$(peak_kib "$pass") && [ -n "$kib" ]; do
	peak=$kib
	sleep 1
done
echo "a pass: $peak KiB, $((($(clock_ms) - began) / 1000)) s"
hybridctl status
open_files 1000 >/dev/null
echo "watch: $(peak_kib "$WATCH") KiB; an open with it: $(open_files 100) us"
expect peak_kib "$WATCH" -lt $((50 * 1024))
stop_watch
echo "an open without it: $(open_files 100) us"
