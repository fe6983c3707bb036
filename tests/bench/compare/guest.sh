# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The measurements. Each prints lines of: result STACK KEY VALUE...

# shellcheck source=tests/bench/compare/stacks.sh
. /data/compare/stacks.sh
# shellcheck source=tests/bench/fio/jobs.sh
. /data/fio/jobs.sh

# A flush that finds nothing to write is free, which favours the peers.
plug_in() {
	drives disk_mib=305000 spinup_ms=3000 idle_flush_wakes=0 "$@"
}

# job FIO_OPTION...: prints fio's terse line. Fields 8 and 49 are the reads and writes a second,
# and 59 and 60 the median and the 99th percentile of a write, in microseconds.
job() {
	fio --name=job --filename="$TOP" --direct=1 --bs=4k --minimal --percentile_list=50:99 "$@" |
		sed 's/[0-9.]*%=//g'
}

# rate FIO_OPTION...: requests a second, with 16 in flight.
rate() {
	job --ioengine=libaio --iodepth=16 "$@" | awk -F ';' '{ print $8 + $49 }'
}

# The mixed job over blocks that are cached and, if the stack wants to write back, clean.
first_writes() {
	set -- --offset=512m --size=128m --zero_buffers
	hdparm -qy "$DISK"
	sleep 120
	job "$@" --rw=randwrite --bs=64k >/dev/null
	sleep 60
	dd if="$TOP" of=/dev/null bs=4k count=1 skip=200000 iflag=direct status=none
	sleep 3600
	rate "$@" --rw=randrw --rwmixread=70 --fsync=32 --io_size=64m
}

# The model keeps a page of zeroes in one word.
measure_fio() {
	plug_in
	stack_up "$1"
	export FILE="$TOP" HOT_MIB=8 COPY_MIB=32 COLD_MIB=960
	[ "$1" = flash ] || COLD_MIB=65536
	run_jobs /data/fio 30 --zero_buffers >/tmp/results
	echo "first-writes $(first_writes) IOPS" >>/tmp/results
	sed "s/^/result $1 /" /tmp/results
}

# warm_ram_disk STACK: with RAM as flash, only the processor's work shows.
warm_ram_disk() {
	plug_in
	modprobe null_blk nr_devices=1 memory_backed=1 gb=1 queue_mode=0
	FLASH=/dev/nullb0
	stack_up "$1"
	rate --size=64m --rw=randwrite --loops=3 >/dev/null
	rate --size=64m --rw=randread --loops=3 >/dev/null
}

measure_ram() {
	warm_ram_disk "$1"
	sleep 30
	echo "result $1 ram-reads $(rate --size=64m --rw=randread --loops=3)"
	echo "result $1 ram-writes $(rate --size=64m --rw=randwrite --loops=3)"
	echo "result $1 ram-fsync $(rate --size=64m --rw=randwrite --iodepth=1 --fsync=1 --io_size=8m)"
	echo "result $1 ram-large $(rate --size=64m --rw=read --bs=1m --loops=8)"
}

measure_cpus() {
	warm_ram_disk "$1"
	for processes in 1 2; do
		echo "result $1 cpus-$processes $(rate --size=64m --rw=randread --numjobs=$processes \
			--group_reporting --time_based --ramp_time=1 --runtime=5)"
	done
}

writer() {
	job --size=4g --rw=randwrite --zero_buffers --randrepeat=0 --runtime=20 "$@"
}

# Random writes over 32 times the flash, once that is full. One writer syncs each, alone and
# beside a flood. With O_DSYNC a write's time is that of its sync too.
measure_overload() {
	plug_in flash_mib=128
	stack_up "$1"
	writer --ioengine=libaio --iodepth=16 --fsync=32 --runtime=600 --number_ios=36000 >/dev/null
	for company in alone flooded; do
		[ $company = alone ] || writer --ioengine=libaio --iodepth=16 >/tmp/flood &
		writer --sync=dsync | awk -F ';' -v start="result $1 $company" \
			'{ print start "-syncs", $49 "\n" start "-median", $59 / 1000 "\n" start "-p99", $60 / 1000 }'
		wait
	done
	echo "result $1 flood $(cut -d ';' -f 49 /tmp/flood)"
}

# Pages on the processors' own lists are free too.
free_kib() {
	echo 3 >/proc/sys/vm/drop_caches
	awk '$1 == "MemFree:" { kib += $2 } $1 == "count:" { kib += 4 * $2 } END { print kib }' \
		/proc/meminfo /proc/zoneinfo
}

# The second start of a large cache, and the RAM that it has taken ten seconds later.
measure_scale() {
	local gib=256 before began took

	# It would need more RAM than the guest has.
	[ "$1" != dm-writecache ] || gib=32
	plug_in flash_mib=$((gib * 1024)) disk_mib=1000000
	stack_up "$1"
	stack_down
	[ "$1" != dm-hybrid-full ] || populate "$FLASH"
	sleep 10
	before=$(free_kib)
	began=$(clock_ms)
	stack_up "$1"
	dd if="$TOP" of=/dev/null bs=4k count=1 iflag=direct status=none
	took=$(($(clock_ms) - began))
	[ "$1" != dm-hybrid-full ] || message set idle_writeback off
	sleep 10
	echo "result $1 gib $gib"
	echo "result $1 start $took"
	echo "result $1 ram $(((before - $(free_kib)) / gib))"
	[ "$1" != dm-hybrid-full ] || expect status cached -ge $(($(status slots) * 99 / 100))
}

make_files() {
	slice files "$DISK" "$(file_system_start "$1")" $(($(sectors "$DISK") - LABEL_SECTORS))
	mke2fs -q -t ext4 -N 65536 -J size=64 -E lazy_itable_init=0,lazy_journal_init=1 \
		/dev/mapper/files
	mount -t ext4 /dev/mapper/files /mnt
	laptop make /mnt
	umount /mnt
	dmsetup remove files
}

# measure_day STACK MINUTES
measure_day() {
	local options=defaults sampler latency word cause

	plug_in
	make_files "$1"
	stack_up "$1"
	case $1 in
	dm-hybrid*) ;;
	*) hdparm -qS 3 "$DISK" ;;
	esac
	case $1 in
	dm-hybrid-tuned) options=noatime ;;
	*-tuned) options=noatime && blockdev --setra 32768 "$TOP" ;;
	esac

	tell_model reset
	awake >/tmp/changes &
	sampler=$!
	mount -t ext4 -o $options "$TOP" /mnt
	[ "$1" != dm-hybrid-tuned ] || start_watch
	latency=$(laptop work /mnt "$2")
	kill $sampler
	for word in $latency $(cat /proc/modeldisk); do
		echo "result $1 ${word%=*} ${word#*=}"
	done
	for cause in writes reads prefetch hoard metadata; do
		[ "$TOP" != "$DEV" ] || echo "result $1 for-$cause $(($(counter flash_for_${cause}_kib) / 1024))"
	done
	[ "$TOP" != "$DEV" ] || echo "result $1 for-used $(($(counter prefetch_used_kib) / 1024))"
	xargs -r -n 12 echo result "$1" changes </tmp/changes

	[ "$1" != dm-hybrid-tuned ] || stop_watch
	umount /mnt
	e2fsck -fn "$TOP" >/tmp/fsck.log 2>&1 || fail "e2fsck: $(cat /tmp/fsck.log)"
}
