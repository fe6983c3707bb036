# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# Every form of status agrees with what the drives counted, and none reaches them.

# metric TEXT: the whole part of the sample that begins with it.
metric() {
	grep -F "dm_hybrid_$1" metrics | awk '!/^#/ { printf "%d", $NF }'
}

# near A B MARGIN
near() {
	[ $(($1 > $2 ? $1 - $2 : $2 - $1)) -le "$3" ] || fail "$1 is not within $3 of $2"
}

drives spinup_ms=3000
start
hybridctl set home spindown=20min flash_budget_mib=2G dirty_max_age=12h
expect status spindown_after -eq 1200
put_to_sleep
message clear_stats
sleep 3600
io read "$(far 1)" 4k
sleep 5400
io write 8m 2m

hybridctl status --prometheus >metrics
near "$(metric 'power_seconds_total{name="home",state="standby"}')" "$(model asleep_seconds)" 5
near "$(metric modelled_joules_total)" "$(model joules)" 20
near "$(metric saved_joules)" $(($(model seconds) * 14 / 10 - $(model joules))) 20
expect metric 'wakes_total{name="home",cause="read"}' -eq "$(model spinups)"
expect metric dirty_bytes -eq 2097152

tell_model reset
hybridctl status --watch --interval 1min >frames &
sleep 150
kill -TERM $!
wait $!
cat frames
expect grep -c '^home: running' frames -eq 3
for text in 'Asleep    86% of 2 h 3' '1 in the last 24 h, of a budget of 100' 'less than a disk' \
	'2.0 MiB only on flash' 'written back within 11 h 5' 'MiB written in the last 24 h'; do
	contains "$text" cat frames
done
expect grep -cE '^  Spinning +_+[.:#]{1,2}_+$' frames -eq 3
expect grep -cE '^  Wakes {40,}1 +$' frames -eq 3
contains '"wakes": 1' hybridctl status --json
expect model disk_requests -eq 0
expect model passthroughs -eq 0
expect model spinups -eq 0

# What boot leaves when the module will not load, beside a linear device that is not ours.
drain
stop
dmsetup create home --uuid HYBRID-FALLBACK-1 --table "0 $(sectors "$DISK") linear $DISK 0"
slice other "$FLASH" 0 2048
expect hybridctl status = "$(hybridctl status home)"
contains 'home: running WITHOUT its cache' hybridctl status
contains '"mode": "fallback"' hybridctl status --json
contains 'dm_hybrid_up{name="home"} 0' hybridctl status --prometheus
fails_with 'not a hybrid device' hybridctl status other
