# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# memory: 3072
# programs: fio populate
#
# What a large cache costs, empty and full: RAM, the time of a start, and the time of
# a hit and of a commit beside a small cache's. Run it with "make bench-scale".

GIB=256
# Nothing may run in the background.
# shellcheck disable=SC2034
BASE_TUNABLES='idle_writeback off'

# Pages on the processors' own lists are free too.
free_kib() {
	echo 3 >/proc/sys/vm/drop_caches
	awk '$1 == "MemFree:" { kib += $2 } $1 == "count:" { kib += 4 * $2 } END { print kib }' \
		/proc/meminfo /proc/zoneinfo
}

# measure_start LABEL
measure_start() {
	local before began took

	before=$(free_kib)
	began=$(clock_ms)
	start
	dd if="$DEV" of=/dev/null bs=4k count=1 iflag=direct status=none
	took=$(($(clock_ms) - began))
	sleep 10
	echo "result $1: start $took ms, $(((before - $(free_kib)) / GIB)) KiB of RAM for each GiB"
}

# Prints the mean time in nanoseconds. Terse fields 8 and 49 are reads and writes a second.
mean_ns() {
	fio --name=scale --filename="$DEV" --direct=1 --bs=4k --minimal "$@" |
		awk -F ';' '{ printf "%d", 1e9 / ($8 + $49) }'
}

# The first pass protects the blocks, and finds their files.
measure_hits() {
	mean_ns --rw=randread --size=4m --loops=2 >/dev/null
	echo "result $1: a hit takes $(mean_ns --rw=randread --size=4m --loops=8) ns"
}

# Each write is to a new block, so its flush is a commit. The first pass frees slots.
measure_commits() {
	mean_ns --rw=write:60k --fsync=1 --offset=600g --size=1m --io_size=64k >/dev/null
	echo "result $1: a write and its commit take" \
		"$(mean_ns --rw=write:60k --fsync=1 --offset=700g --size=16m --io_size=512k) ns"
}

# give_extents COUNT: of 16 KiB each, from sector 0 on, in files of 4,096.
give_extents() {
	awk -v count="$1" 'BEGIN {
		for (i = 0; i < count; i++) {
			if (i % 4096 == 0)
				printf "file %d 0 0 0", 1 + i / 4096
			else if (i % 256 == 0)
				printf "file_more %d", 1 + i / 4096
			printf " %d+32%s", i * 32, i % 256 == 255 ? "\n" : ""
		}
	}' | while read -r words; do
		message "$words"
	done
}

plug() {
	drives flash_mib=$(($1 * 1024)) disk_mib=1000000
	start
	stop
}

plug 1
populate "$FLASH"
start
measure_hits "1 GiB, full"
measure_commits "1 GiB, full"
stop
rmmod modeldisk

plug $GIB
measure_start "$GIB GiB, empty"
stop
populate "$FLASH"
measure_start "$GIB GiB, full"
expect status cached -ge $(($(status slots) * 99 / 100))
tell_model reset
measure_hits "$GIB GiB, full"
for extents in 256 65536; do
	give_extents $extents
	measure_hits "$GIB GiB, full, $extents extents"
done
measure_commits "$GIB GiB, full"
expect model disk_reads -eq 0
stop
