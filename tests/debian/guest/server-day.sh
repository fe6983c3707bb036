# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The guest's side of tests/bench/server-day.sh. Files and flash have a hundredth of their usual sizes.

# fill PATH KIB
fill() {
	mkdir -p "${1%/*}"
	dd if=/dev/zero of="$1" bs=16k count=$(($2 / 16)) status=none
}

stock_library() {
	local set part

	for set in 1 2 3 4; do
		for part in 1 2 3 4 5 6 7 8; do
			fill "/srv/shows/show$set/episode$part.mkv" 12288
			fill "/srv/shows/show$set/episode$part.jpg" 16
			fill "/srv/music/album$set/track$part.flac" 512
			fill "/srv/music/album$((set + 4))/track$part.flac" 512
		done
		fill "/srv/films/film$set/film.mkv" 40960
	done
	for part in $(seq 200); do
		fill "/srv/backup/yesterday/folder$((part % 10))/file$part" 64
	done
	fill /srv/server/library.db 1024
}

# until_hour HOURS: since the day began.
until_hour() {
	sleep "$(awk -v due=$((day_began + $1 * 3600)) '{ print (due > $1 ? due - $1 : 0) }' /proc/uptime)"
}

save_progress() {
	dd if=/dev/urandom of=/srv/server/library.db bs=4k count=2 seek=$(($1 % 250)) conv=notrunc,fsync status=none
}

# play PATH MINUTES: reads a like part each minute, and saves its place every five.
play() {
	local kib=$(($(stat -c %s "$1") / 1024 / $2)) minute

	for minute in $(seq "$2"); do
		dd of=/dev/null bs=${kib}k count=1 status=none
		[ $((minute % 5)) -ne 0 ] || save_progress "$minute"
		sleep 60
	done <"$1"
}

play_album() {
	local track

	for track in "/srv/music/$1"/*; do
		play "$track" 4
	done
}

# The server logs a line each half hour, and looks through its library each hour.
keep_house() {
	local half

	for half in $(seq 48); do
		date >>/srv/server/log
		[ $((half % 2)) -eq 0 ] || find /srv/shows /srv/music /srv/films -size +0 >/dev/null
		sleep 1800
	done
}

back_up() {
	local part

	cp -al /srv/backup/yesterday /srv/backup/today
	for part in $(seq 20); do
		rm "/srv/backup/today/folder$((part % 10))/file$part"
		fill "/srv/backup/today/folder$((part % 10))/file$part" 2048
		sleep 10
	done
	sync
}

# From six in the morning.
live_a_day() {
	local part

	day_began=$(cut -d . -f 1 /proc/uptime)
	keep_house &
	until_hour 1
	play_album album2
	until_hour 6
	for part in $(seq 10); do
		fill "/srv/photos/$part.jpg" 48
	done
	until_hour 8
	for part in $(seq 12); do
		dd if=/dev/zero bs=1M count=1 status=none
		sleep 100
	done >/srv/shows/show1/episode9.mkv
	until_hour 11
	play_album album7
	until_hour 13
	for part in 3 4; do
		play "/srv/shows/show2/episode$part.mkv" 45
	done
	until_hour 15
	play /srv/films/film3/film.mkv 120
	until_hour 21
	back_up
	until_hour 24
	wait
}

# over DEVICE: LUKS, and in it a volume group with ext4 on a volume.
over() {
	echo -n secret >/root/key
	cryptsetup -q luksFormat --pbkdf pbkdf2 --pbkdf-force-iterations 1000 "$1" /root/key
	cryptsetup open -d /root/key "$1" clear
	vgcreate server /dev/mapper/clear
	lvcreate -y -l 90%FREE -n srv server
	mke2fs -q -t ext4 -E lazy_itable_init=0,lazy_journal_init=0 /dev/server/srv
	mount /dev/server/srv /srv
	stock_library
	umount /srv
}

stop_idle_disks() {
	# shellcheck disable=SC2046
	hd-idle -i 0 $(for n in 1 2 3 4; do echo "-a $(disk $n) -i 600"; done)
	sleep 1000
	expect of_all spinning -eq 0
}

set_up_dm_hybrid() {
	over /dev/md0
	vgchange -an server
	cryptsetup close clear
	hybridctl create array /dev/md0 "$FLASH" --yes
	cryptsetup open -d /root/key /dev/mapper/array clear
	vgchange -ay server
}

# The peers are set for sleep, as in the other comparisons.
set_up_bcache() {
	local sysfs=/sys/block/bcache0/bcache

	modprobe bcache
	make-bcache -B /dev/md0
	make-bcache -C --bucket 128k "$FLASH"
	udevadm trigger --settle /dev/md0 "$FLASH"
	udevadm wait /dev/bcache0
	over /dev/bcache0
	bcache-super-show "$FLASH" | awk '$1 == "cset.uuid" { print $2 }' >$sysfs/attach
	echo writeback >$sysfs/cache_mode
	echo 0 | tee $sysfs/sequential_cutoff $sysfs/writeback_running $sysfs/cache/congested_*_threshold_us
	stop_idle_disks
}

set_up_lvmcache() {
	over /dev/md0
	cryptsetup -q luksFormat --pbkdf pbkdf2 --pbkdf-force-iterations 1000 --offset 8192 "$FLASH" /root/key
	cryptsetup open -d /root/key "$FLASH" fast
	vgextend server /dev/mapper/fast
	lvcreate -y -l 100%PVS -n cache server /dev/mapper/fast
	lvconvert -y --type cache --cachevol cache --cachemode writeback --cachesettings migration_threshold=0 server/srv
	stop_idle_disks
}

set_up_no_cache() {
	over /dev/md0
	stop_idle_disks
}

# measure STACK. The day's processes have too little RAM to keep the library in.
measure() {
	drives more_disks=3 disk_mib=400 flash_mib=256 spinup_ms=8000 idle_flush_wakes=0
	udevadm settle
	# shellcheck disable=SC2046
	mdadm --create /dev/md0 --quiet --run --assume-clean --level 5 --raid-devices 4 --chunk 64 \
		--bitmap internal $(for n in 1 2 3 4; do disk $n; done)
	"set_up_$(echo "$1" | tr -- '- ' __)"
	echo "/dev/server/srv /srv ext4 noatime 0 0" >>/etc/fstab
	systemctl daemon-reload
	systemctl start srv.mount
	echo 3 >/proc/sys/vm/drop_caches
	tell_model reset
	systemd-run --scope -p MemoryMax=32M bash -ec '. /usr/local/lib/test/server-day.sh; live_a_day'
	echo "| $1 | $(of_all spinups) | $(model joules) | $(($(model asleep_seconds) * 100 / $(model seconds))) |" >/root/row
}
