# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# clock: 0
# programs: fio
#
# Random writes of 4 KiB over 32 times the flash, once that is full, on the bare disk and under the
# cache. One writer syncs each, alone and beside a flood of 16 at a time.
#
#     make soak CASES=tests/bench/overload.sh VERBOSE=1

# shellcheck disable=SC2034
BASE_TUNABLES='spindown off'

writer() {
	fio --name=writer --filename="$device" --size=2g --rw=randwrite --bs=4k --direct=1 --zero_buffers \
		--randrepeat=0 --runtime=20 --minimal --percentile_list=50:99 "$@"
}

# With O_DSYNC a write's time is that of its sync too. Terse fields: 49 is writes a second,
# and 59 and 60 are those percentiles in microseconds.
measure() {
	for flood in 0 16; do
		echo >flooded
		[ $flood -eq 0 ] || writer --ioengine=libaio --iodepth=$flood >flooded &
		writer --sync=dsync >synced
		wait
		sed 's/[0-9.]*%=//g' synced | awk -F ';' -v row="| $1 | $flood" -v flooded="$(cut -d ';' -f 49 flooded)" \
			'{ printf "%s | %d | %.1f | %.1f | %d |\n", row, $49, $59 / 1000, $60 / 1000, flooded }'
	done
}

drives flash_mib=64 disk_mib=300000
echo '| stack | flood | syncs a second | median, ms | 99th percentile, ms | the flood a second |'
device=$DISK
measure 'bare disk'
start
device=$DEV
writer --fsync=8 --number_ios=9000 >/dev/null
measure dm-hybrid
