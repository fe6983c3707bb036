# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The status line and the counters follow a known series of requests, and agree
# with what the drives saw.

# expect_near COUNTER VALUE SLACK
expect_near() {
	expect counter "$1" -ge $(($2 - $3))
	expect counter "$1" -le $(($2 + $3))
}

drives flash_mib=64
start spinup_ms 8000 idle_writeback off
put_to_sleep
message clear_stats

io read "$(far 1)" 32k
sleep 1
io read "$(far 1)" 32k 3 0
await 120 model spinning -eq 0
io write 16m 8k 2 16k
io discard 2g 64k
io flush
sleep 600

line=$(dmsetup status "$NAME")
for word in mode=rw power=standby probe=ata stop=ata slots=2016 dirty=1 dirty_kib=16 \
	drain=none read_hits=3 read_misses=1 wakes=1 wakes_24h=1; do
	contains " $word " echo "$line "
done
expect field cached "$line" -ge 2
expect field dirty_age "$line" -ge 600
expect field spindown_after "$line" -gt 0

for word in read_hits=3 read_misses=1 write_misses=1 write_hits=1 write_bypasses=0 \
	read_bypasses=0 flushes=1 discards=1 evictions=0 written_back_kib=0 dirty_kib=16 wakes=1 \
	wakes_read=1 wakes_outside=0 stops=1 disk_errors=0 flash_errors=0 unknown_ms=0; do
	expect counter "${word%=*}" -eq "${word#*=}"
done
expect counter commits -ge 1
expect counter filled_kib -ge 32
expect counter cached_kib -ge 48
expect counter flash_written_kib -eq "$(model flash_write_kib)"
expect_near standby_ms $(($(model asleep_seconds) * 1000)) 5000
expect_near modelled_joules "$(model joules)" 10
expect counter active_ms -ge 8000
expect counter idle_ms -gt 0

message clear_stats
expect counter read_hits -eq 0
expect wakes_logged read -eq 0
expect status wakes_24h -eq 1
message drop_cache
await 10 status cached -eq 1
verify
