# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A read just after every stop cannot wear the disk out: the timeout grows, and
# the day's wakes stay within the budget. No read is refused.

budget=$(scaled 10 12 100)
seconds=$(($(scaled 24 2 24) * 3600 - 1800))
drives disk_mib=131072
start wake_budget "$budget"
first_timeout=$(status spindown_after)
await_sleep

reads=0 longest_timeout=0
while holds model seconds -lt $seconds; do
	reads=$((reads + 1))
	io read "$(far $reads)" 4k
	timeout=$(status spindown_after)
	[ "$timeout" -le "$longest_timeout" ] || longest_timeout=$timeout
	if [ "$timeout" -gt 0 ]; then
		sleep "$timeout"
		await 10 model spinning -eq 0
	else
		sleep $((seconds / 8))
	fi
done
expect model spinups -le "$budget"
expect model spinups -ge $((budget / 2))
expect echo "$longest_timeout" -gt "$first_timeout"
expect counter wakes -eq "$(model spinups)"

logs 'under 3 minutes' message set spindown 5
verify
