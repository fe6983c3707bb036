# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The demo's workloads, on the bare disk and through the target with its default
# settings. Each prints a line: result WORKLOAD STACK KEY=VALUE...
# programs: fio

# A workload starts from new drives and a cold cache.
new_drives() {
	[ ! -d /sys/module/modeldisk ] || rmmod modeldisk
	drives disk_mib=305000 spinup_ms=3000
}

# bring_up STACK: sets $TOP.
bring_up() {
	TOP=$DISK
	tell_model reset
	case $1 in
	spinning) ;;
	timer) hdparm -qS 3 "$DISK" ;;
	hybrid) start && TOP=$DEV ;;
	esac
}

take_down() {
	[ "$TOP" = "$DISK" ] || stop
}

laptop_hours() {
	local latency

	new_drives
	mke2fs -q -t ext4 -N 65536 -J size=64 -E lazy_itable_init=0,lazy_journal_init=1 "$DISK"
	mount_ext4 "$DISK"
	laptop make /mnt
	umount /mnt

	bring_up "$1"
	mount_ext4 "$TOP"
	latency=$(laptop work /mnt 120)
	echo "result laptop $1 $latency $(cat /proc/modeldisk)"
	umount /mnt
	e2fsck -fn "$TOP" >/tmp/fsck.log 2>&1 || fail "e2fsck: $(cat /tmp/fsck.log)"
	take_down
}

# Fields 16 and 57 of fio's terse output are the mean read and write latency in
# microseconds. A synchronous write includes its flush.
fio_random() {
	local latency

	new_drives
	bring_up "$1"
	fio --name=demo --filename="$TOP" --offset=1g --size=8m --bs=4k --rw=randwrite --direct=1 \
		--sync=1 --verify=crc32c --verify_state_save=0 --minimal >/tmp/fio.log
	latency=$(awk -F ';' '{ printf "read_mean_ms=%.2f save_mean_ms=%.2f", $16 / 1e3, $57 / 1e3 }' \
		/tmp/fio.log)
	echo "result fio $1 $latency"
	take_down
}

for stack in spinning timer hybrid; do
	laptop_hours $stack
done
for stack in spinning timer hybrid; do
	fio_random $stack
done
