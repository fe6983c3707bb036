# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Two processors: fio and churn check their data on a full cache, while five
# others suspend and reload, send messages, write to sysfs, pin, and change the
# disk's power state. They do not wait for one another.
# guests: debug-smp
# programs: fio

SECONDS_OF_RACE=$(scaled 15 15 1800)
FIO_MIB=$(scaled 1 1 16)
# shellcheck disable=SC2034
BASE_TUNABLES='dirty_limit 5 spindown 1 wake_budget 10000 buffer_max_age 1'

# one_of WORD...: sets $PICK.
one_of() {
	DICE=$(((DICE * 1103515245 + 12345) % 2147483648))
	shift $((DICE / 65536 % $#))
	PICK=$1
}

# attempt EXCUSES COMMAND...: it may fail only with an error that matches the pattern.
attempt() {
	local excuses=$1 complaint
	shift

	if complaint=$("$@" 2>&1 >/dev/null); then
		DONE=$((DONE + 1))
	else
		echo "$complaint" | grep -qE "$excuses" || fail "$*: $complaint"
	fi
}

# A suspended device refuses most messages, and the use of its sysfs files.
BUSY='Device or resource busy'

# write_to FILE WORD: the shell's own echo does not name the error.
write_to() {
	busybox echo "$2" >"$1"
}

sleep_system() {
	local result=0

	echo freezer >/sys/power/pm_test
	write_to /sys/power/state "$1" || result=$?
	echo none >/sys/power/pm_test
	return $result
}

restart() {
	one_of suspend suspend noflush reload reload unused mem disk
	case $PICK in
	suspend) dmsetup suspend "$NAME" && dmsetup resume "$NAME" ;;
	noflush) dmsetup suspend --noflush --nolockfs "$NAME" && dmsetup resume "$NAME" ;;
	reload) one_of 0 1 && reload buffer_mib "$PICK" ;;
	unused) dmsetup reload "$NAME" --table "$(table)" && dmsetup clear "$NAME" ;;
	mem) sleep_system mem ;;
	# A hibernation may be given up for lack of memory, once the target has prepared for it.
	disk) attempt 'Cannot allocate memory' sleep_system disk ;;
	esac || fail "$PICK failed"
	DONE=$((DONE + 1))
	sleep 3
}

send_messages() {
	one_of drain 'drain 2' 'drain cancel' 'drain cancel' drop_cache wake_log timeline \
		clear_stats 'dirty_list 0' 'set buffer_mib 2' 'set dirty_limit 50' retire
	# shellcheck disable=SC2086
	attempt "$BUSY" message $PICK
	dmsetup status "$NAME" >/dev/null
}

write_sysfs() {
	one_of write_policy=nvcache write_policy=nvcache write_policy=read_write \
		write_policy=read_only write_policy=through replacement=lru replacement=rct \
		replacement=swt replacement=srt buffer_mib=0 buffer_mib=1 buffer_policy=lru \
		buffer_policy=dwb buffer_policy=dac file_policy=both file_policy=off \
		period_requests=50 wear_leveling=static block_prefetch=off block_prefetch=on \
		dirty_limit=2
	attempt "$BUSY" write_to "$SYSFS/${PICK%=*}" "${PICK#*=}"
	attempt "$BUSY" cat "$SYSFS"/stats/*_kib
}

pin_files() {
	local id extent

	one_of 1 2 3 4 5 6 7 8
	id=$PICK
	one_of 0 3 9 15 16 20 28 100 200
	extent=$((PICK * MIB + id))+$((id * MIB))
	one_of "pin $extent" "pin_later $extent" "unpin $extent" 'unpin all' "cached $extent" \
		"file $id 1 9 0 $extent" "file $id 1 0 99 $extent" "file_open $id" \
		"file_forget $id" 'file_list 0'
	# shellcheck disable=SC2086
	case $PICK in
	pin*) attempt "$BUSY|No space left" message $PICK ;;
	file_open*) attempt "$BUSY|No such file" message $PICK ;;
	*) attempt "$BUSY" message $PICK ;;
	esac
}

change_power() {
	one_of sleep wake 'power standby' 'power active' hdparm auto on
	# shellcheck disable=SC2086
	case $PICK in
	hdparm) hdparm -y "$DISK" >/dev/null ;;
	auto) runtime_pm 1 ;;
	on) echo on >"$DISK_SYSFS/device/power/control" ;;
	*) attempt "$BUSY" message $PICK ;;
	esac
}

# Each pass has a pattern of its own, so that data of an earlier one is an error.
check_with_fio() {
	DONE=$((DONE + 1))
	run_fio "$DEV" --rw=randwrite --bsrange=4k-128k --fsync=32 --randseed=$DONE \
		--offset=16m --size="${FIO_MIB}m" --verify_pattern=$DONE
}

# race FUNCTION PAUSE: calls it until time is up, and leaves its count of successes in /tmp.
race() {
	SEED=$((SEED + 1))
	(
		DICE=$SEED DONE=0
		trap 'touch /tmp/over' EXIT
		until [ -e /tmp/over ] && [ $DONE -gt 0 ]; do
			"$1"
			sleep "$2"
		done
		echo $DONE >"/tmp/$1.done"
	) &
	RACERS="${RACERS:-} $!"
}

echo 0 >/sys/module/suspend/parameters/pm_test_delay
drives flash_mib=64 spinup_ms=200
start
fill_cache
start_churn -l 16m -d 5
race check_with_fio 0
race restart 0
for racer in send_messages write_sysfs pin_files change_power; do
	race $racer 1
done

end=$(($(clock_ms) + SECONDS_OF_RACE * 1000))
until [ -e /tmp/over ] || [ "$(clock_ms)" -ge $end ]; do
	kill -0 "$CHURN" || fail "the load ended early"
	sleep 2
done
touch /tmp/over
for racer in $RACERS; do
	wait "$racer"
done
stop_churn
grep . /tmp/*.done /proc/modeldisk

expect status mode = rw
verify
run_fio "$DISK" --rw=read --bs=512k --offset=16m --size="${FIO_MIB}m" \
	--verify_pattern="$(cat /tmp/check_with_fio.done)"
