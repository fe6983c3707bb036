# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2034
#
# The model drives.

# drives [PARAMETER=VALUE]...: plugs them in as $DISK and $FLASH. The parameters
# and their defaults are in modeldisk/host.c.
drives() {
	local drive name

	DISK='' FLASH=''
	modprobe modeldisk "$@"
	until [ -b "$DISK" ] && [ -b "$FLASH" ]; do
		sleep 1
		for drive in /sys/block/sd*; do
			read -r name <"$drive/device/model" || continue
			case $name in
			*DISK*) DISK=/dev/${drive##*/} ;;
			*FLASH*) FLASH=/dev/${drive##*/} ;;
			esac
		done
	done
	DISK_SYSFS=/sys/block/${DISK##*/}
}

# model KEY: what the drives themselves have counted since "tell_model reset".
model() {
	local words

	read -r words </proc/modeldisk
	field "$1" "$words"
}

# tell_model COMMAND...: the commands are listed in modeldisk/control.c.
tell_model() {
	echo "$*" >/proc/modeldisk
}

# Waits for the disk to stop by itself, and zeroes the model's counters.
await_sleep() {
	await "${1:-600}" model spinning -eq 0
	tell_model reset
}

# runtime_pm SECONDS: lets the kernel suspend the disk after so long.
runtime_pm() {
	echo $(($1 * 1000)) >"$DISK_SYSFS/device/power/autosuspend_delay_ms"
	echo auto >"$DISK_SYSFS/device/power/control"
}

sectors() {
	blockdev --getsz "$1"
}

# slice NAME DEVICE FIRST_SECTOR SECTORS: makes /dev/mapper/NAME.
slice() {
	dmsetup create "$1" --table "0 $4 linear $2 $3"
}

# poke DEVICE BYTE_OFFSET TEXT: overwrites a few bytes, durably.
poke() {
	printf %b "$3" | dd of="$1" bs=1 seek="$2" conv=notrunc,fsync status=none
}

# disk N: the first is $DISK, and more_disks follow in the order of their SCSI hosts.
disk() {
	local block

	if [ "$1" -eq 1 ]; then
		echo "$DISK"
	else
		for block in /sys/devices/modeldisk/host*/target*/*/block/*; do
			! grep -q MORE "$block/device/model" || echo "${block#*/host} /dev/${block##*/}"
		done | sort -n | awk -v line=$(($1 - 1)) 'NR == line { print $2 }'
	fi
}

# of_each WORD: what every disk has counted, as in "0 0 1 0" for spinups.
of_each() {
	tr ' ' '\n' </proc/modeldisk | sed -En "s/^(disk[0-9]?_)?$1=//p" | xargs
}

# of_all WORD: the sum of those.
of_all() {
	echo $(($(of_each "$1" | tr ' ' +)))
}
