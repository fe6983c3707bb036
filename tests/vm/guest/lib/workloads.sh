# shellcheck shell=dash disable=SC2034
#
# Pieces of the scenarios that play, copy and back up files.

STACK=/dev/mapper/volume

# stack DEVICE CIPHER KEY: makes $STACK, mapped as LVM on LUKS would map it.
stack() {
	local size=$(($(sectors "$1") - 32768))

	dmsetup create crypt --table "0 $size crypt $2 $3 0 $1 32768"
	slice volume /dev/mapper/crypt 2048 $((size - 2048))
}

unstack() {
	dmsetup remove volume crypt
}

drop_page_cache() {
	sync
	echo 3 >/proc/sys/vm/drop_caches
}

# The guest's own time, which does not depend on the host's speed.
clock_ms() {
	local seconds

	read -r seconds _ </proc/uptime
	echo $((${seconds%.*} * 1000 + (1${seconds#*.} - 100) * 10))
}

# played KEY FILE: from the saved output of tools/play.c.
played() {
	field "$1" "$(cat "$2")"
}

# asleep_percent: of the time since the model's counters were zeroed.
asleep_percent() {
	echo $(($(model asleep_seconds) * 100 / $(model seconds)))
}

# make_film DEVICE MIB: a new file system with one file, /film.
make_film() {
	make_ext4 "$1"
	mount -t ext4 "$1" /mnt
	touch /mnt/film
	blockio /mnt/film write 0 "${2}m"
	umount /mnt
}

# play_film MIB MOST_WAKES: at 1 Mbit/s from a sleeping disk. Only the first read may wait.
play_film() {
	stat /mnt/film >/dev/null
	await_sleep
	play --buffered /mnt/film 0 "${1}m" 128k >/tmp/played
	cat /tmp/played /proc/modeldisk
	message wake_log
	expect played first_ms /tmp/played -ge 8000
	expect played longest_ms /tmp/played -lt 500
	expect model spinups -le "$2"
	expect counter wakes_prefetch -eq $(($(model spinups) - 1))
}

# miss_and_sleep OFFSET: one small read from a sleeping disk, and all that follows it.
miss_and_sleep() {
	await_sleep
	io read "$1" 4k
	await 600 model spinning -eq 0
	expect model spinups -eq 1
}
