# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The daily budgets and the totals outlast a stop, and but for a little a power cut.
# Keeping them makes an idle device write nothing.
# guests: 6.12

WORDS='wakes_24h flash_24h_kib total_flash_kib total_wakes total_stops'
# shellcheck disable=SC2034
BASE_TUNABLES='write_policy read_write idle_writeback off block_prefetch off'

usage() {
	local line word

	line=$(dmsetup status "$NAME")
	for word in $WORDS; do
		field "$word" "$line"
	done | xargs
}

wake_once() {
	put_to_sleep
	io read "$(far "$1")" 4k
}

drives flash_mib=64
start
wake_once 1
wake_once 2
io write 16m 1m
message clear_stats
dmsetup suspend "$NAME"
before=$(usage)
expect status total_wakes -ge 2
expect status total_stops -ge 2
expect status total_flash_kib -ge 1024
stop
start
expect usage = "$before"
contains 'since the cache was made' hybridctl status

wake_once 3
io write 16m 1m 70 0
sleep 10
wakes=$(status wakes_24h) written=$(status total_flash_kib)
wake_once 4
power_cycle
expect status wakes_24h -gt "$wakes"
expect status total_wakes -gt "$wakes"
expect status flash_24h_kib -ge "$written"
io verify-after-cut
io write 16m 1m 70 0
sleep 10
written=$(status total_flash_kib)
power_cycle
expect status total_flash_kib -gt $((written - 65536))
io verify-after-cut

put_to_sleep
dmsetup suspend "$NAME"
dmsetup resume "$NAME"
tell_model reset
sleep 3600
reload
expect model flash_writes -eq 0

# The budgets run on while the machine is off.
stop
now=$(date +%s)
date -s @$((now + 26 * 3600))
start
date -s "@$now"
expect status wakes_24h -le 1
expect status total_wakes -gt "$wakes"
verify
