# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Overnight, a job reads an uncached block every 30 minutes and the dirty limit
# is reached once. The log explains each wake, and asking causes none.

poll_for_half_an_hour() {
	local polls

	polls=$(scaled 3 12 360)
	for _ in $(seq "$polls"); do
		dmsetup status "$NAME" >/dev/null
		message wake_log >/dev/null
		sleep 5
	done
	sleep $((1800 - 5 * polls))
}

rounds=$(scaled 2 2 14)
ln -s /bin/blockio '/tmp/night job'
drives flash_mib=64
start dirty_limit 10
await_sleep
message clear_stats

for round in $(seq "$rounds"); do
	began=$(date +%s)
	'/tmp/night job' "$DEV" read "$(far "$round")" 4k &
	pid=$!
	wait $pid
	poll_for_half_an_hour
	entry=$(message wake_log | grep . | tail -n 1)
	[ "${entry#* }" = "read $((round * 520 * 2048)) $pid night\\040job" ] ||
		fail "the log has: $entry"
	expect echo "${entry%% *}" -ge $((began - 1))
	expect echo "${entry%% *}" -le $((began + 2))
done
io write 16m 7m
poll_for_half_an_hour

expect wakes_logged read -eq "$rounds"
expect wakes_logged dirty_limit -eq 1
expect counter wakes -eq $((rounds + 1))
expect model spinups -eq $((rounds + 1))
verify
