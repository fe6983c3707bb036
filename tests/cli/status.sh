# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# The forms of status, for the devices of imagine.c. run.sh sources this.

check 'imagine builds' builds imagine hybridctl/{doctor_pair,doctor_system,status,status_forms}.o

# shows TEXT FORM FACT...
shows() {
	local text=$1
	shift

	TZ=UTC ./imagine "$@" >out && cat out && grep -qF -- "$text" out
}

lacks() {
	shows '' "${@:2}" && ! grep -qF -- "$1" out
}

# Ten days, nine of them asleep.
days=(stats.standby_ms=777600000 stats.idle_ms=86400000 stats.modelled_joules=432000
	stats.flash_written_kib=20971520 status.flash_24h_kib=524288 'day.0=900000,900000,0,0')
check 'status: time asleep' shows '50% of the last day; 90% of 10 days' text "${days[@]}"
check 'status: energy' shows '216.0 Wh (64%) less than a disk that never stops, modelled' \
	text "${days[@]}"
check 'status: energy lost' shows '60 J (42%) more than' text stats.idle_ms=100000 \
	stats.modelled_joules=200
check 'status: wear' shows '512 MiB written in the last 24 h, 0.50 times the flash; 2.0 GiB a day' \
	text "${days[@]}"
check 'status: no average within a day' lacks average text stats.idle_ms=5000 \
	stats.flash_written_kib=9 status.flash_24h_kib=9
check 'status: doubt is admitted' shows 'not known for 75%' text stats.idle_ms=1000 stats.unknown_ms=3000
check 'status: dirty data' shows '3.0 MiB only on flash, the oldest for 4 h; written back within 20 h' \
	text status.dirty=96 status.dirty_kib=3072 status.dirty_age=14400
check 'status: how far behind the disk is' shows 'if the SSD died now, the disk would be as of 2023-11-1' \
	text status.dirty=1 status.disk_as_of=1700000000
check 'status: no such promise of unordered data' shows 'not sound without' text status.dirty=1 \
	status.disk_as_of=unknown
check 'status: nor from the released module' shows 'not sound without' text status.dirty=1
check 'status: damaged data' shows 'wrong data 2 times' text stats.checksum_errors=2
check 'status: no promise without dirty_max_age' lacks within text status.dirty=1 set.dirty_max_age=0
check 'status: what is ready' shows 'about 75% of 2000 files open from flash; 3.0 MiB is hoarded' text \
	device.files=2000 device.ready_files=1500 status.hoarded=96
check 'status: nothing of that without watch' lacks Ready text
check 'status: waits' shows 'a read woke the disk 1 time in the last 24 h' text status.waits_24h=1
check 'status: a missing disk' shows 'home: ITS DISK IS MISSING' text status.disk=missing
check 'status: spent budget' shows 'budget of wakes is spent' text status.spindown_after=0 \
	status.wakes_24h=100

# The fifth half hour is missing.
chart=('day.75600=1800000,0,0,0' 'day.77400=1700000,100000,0,1' 'day.79200=1000000,800000,0,9'
	'day.81000=0,1800000,0,12' 'day.84600=0,5,1000,0')
check 'timeline: spinning' shows "Spinning  $(printf %48s '_.:# ?')" timeline "${chart[@]}"
check 'timeline: wakes' shows "Wakes     $(printf %48s '19+  ')" timeline "${chart[@]}"
check 'timeline: hours' shows '|00:00      |06:00      |12:00      |18:00      |now' \
	timeline "${chart[@]}"

json_has() {
	./imagine json "${@:2}" | json_pp -json_opt canonical | grep -F -- "$1"
}
check 'status: a flash file' shows 'Flash     /ssd/home.flash,' text device.flash_file=/ssd/home.flash
check 'json: a flash file' json_has '"flash_file":"/ssd/home.flash"' device.flash_file=/ssd/home.flash
check 'json: a loss of energy' json_has '"saved_joules":-60' stats.idle_ms=100000 stats.modelled_joules=200
check 'json: the timeline' json_has '{"asleep_ms":1,"spinning_ms":2,"start":9,"unknown_ms":3,"wakes":4}' \
	day.9=1,2,3,4

# Each sample is well formed, comes once, and follows the one TYPE line of its metric.
is_exposition() {
	./imagine prometheus "$@" | perl -ne '
		my $label = qr/\w+="(?:[^"\\\n]|\\[\\"n])*"/;
		next if /^# HELP \w+ \S/;
		if (/^# TYPE (\w+) (counter|gauge)$/) { die "twice: $_" if $seen{$family = $1}++; next }
		die "bad: $_" unless /^((\w+)\{$label(?:,$label)*\}) -?[\d.]+$/ && $2 eq $family;
		die "twice: $_" if $seen{$1}++;
		END { $? ||= keys %seen < 30 }'
}
odd=device.name=$'a"b\\c\n\xff'
check 'prometheus: two devices' is_exposition "${days[@]}" and "$odd" "${days[@]}"
check 'prometheus: a name stays text' shows $'dm_hybrid_up{name="a\\"b\\\\c\\n\xef\xbf\xbd"} 1' \
	prometheus "$odd"
check 'prometheus: seconds' shows 'power_seconds_total{name="home",state="idle"} 1.5' \
	prometheus stats.idle_ms=1500
check 'prometheus: large counts are exact' shows 'flash_written_bytes_total{name="home"} 109951162778624' \
	prometheus stats.flash_written_kib=107374182401
check 'prometheus: a failed cache is down' shows 'up{name="home"} 0' prometheus status.mode=failed
check 'prometheus: missing flash is down' shows 'up{name="home"} 0' prometheus status.flash=missing
check 'prometheus: no counter reads as reset' lacks 'wakes_total{' prometheus device.suspended=1

check 'status: two forms' gives 2 'only one of' status --json --prometheus
check 'status: interval alone' gives 2 'needs --watch' status --interval 5s
check 'status: bad interval' gives 2 'takes a time such as' status --watch --interval 5G

alerts_have_metrics() {
	local metric metrics

	./imagine prometheus stats.flash_errors=0 >out
	metrics=$(grep -o 'dm_hybrid_[a-z_]*' "$top/userspace/alerts.yml") || return
	for metric in $metrics; do
		grep "^# TYPE $metric " out || return
	done
}
check 'prometheus: the alerts use metrics that exist' alerts_have_metrics
