# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Three players that start at different times are refilled together.
# guests: 6.12

drives flash_mib=256
start stream_seconds 200 wait_cost 0
await_sleep
play "$DEV" "$(far 1)" $((720 * 64))k 64k >/tmp/played-1 &
players=$!
sleep 60
play "$DEV" "$(far 2)" $((660 * 32))k 32k >/tmp/played-2 &
players="$players $!"
sleep 60
play "$DEV" "$(far 3)" $((600 * 16))k 16k >/tmp/played-3 &
players="$players $!"
sleep 30
await_sleep
for player in $players; do
	wait "$player"
done

# One by one, they would need three wakes in every 200 s.
cat /tmp/played-* /proc/modeldisk
expect model spinups -le 3
expect counter wakes_prefetch -eq "$(model spinups)"
expect asleep_percent -ge 75
for player in 1 2 3; do
	expect played longest_ms /tmp/played-$player -lt 500
done
