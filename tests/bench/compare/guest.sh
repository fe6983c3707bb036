# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The two measurements. Each prints lines of: result STACK KEY VALUE...

# shellcheck source=tests/bench/compare/stacks.sh
. /data/compare/stacks.sh
# shellcheck source=tests/bench/fio/jobs.sh
. /data/fio/jobs.sh

# A flush that finds nothing to write is free, which favours the peers.
plug_in() {
	drives disk_mib=305000 spinup_ms=3000 idle_flush_wakes=0
}

# The model keeps a page of zeroes in one word.
measure_fio() {
	plug_in
	stack_up "$1"
	export FILE="$TOP" HOT_MIB=8 COPY_MIB=32 COLD_MIB=960
	[ "$1" = flash ] || COLD_MIB=65536
	run_jobs /data/fio 30 --zero_buffers >/tmp/results
	sed "s/^/result $1 /" /tmp/results
	stack_down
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
	local options=defaults sampler latency word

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
	xargs -r -n 12 echo result "$1" changes </tmp/changes

	[ "$1" != dm-hybrid-tuned ] || stop_watch
	umount /mnt
	e2fsck -fn "$TOP" >/tmp/fsck.log 2>&1 || fail "e2fsck: $(cat /tmp/fsck.log)"
	stack_down
}
