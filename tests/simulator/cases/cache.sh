# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The module's policies, as the simulator drives them.

# Two reads of 11 ms at 2 W, 10 s idle, 89.989 s asleep and a wake: 67.04 J.
test_miss_wakes_the_disk() {
	{ at 0 R 0; at 100 R 4096; } | simulate
	cache wakes=1 wakes_read=1 stops=1 asleep_seconds=90 modelled_joules=67 \
		modelled_joules_over_floor=16 read_mean_ms=1011 read_hit_percent=0
}

test_second_read_is_a_hit() {
	{ at 0 R 0; at 100 R 0; } | simulate
	cache wakes=0 read_hit_percent=50 read_mean_ms=5.6 disk_read_kib=4
	bare wakes=1
}

# Each write is a page of data, and its flush a page of the table, its spare and its checksums.
test_writes_leave_the_disk_asleep() {
	{ at 100 W 0; at 200 W 4096; } | simulate
	cache wakes=0 write_hit_percent=100 write_mean_ms=0.2 commits=2 flash_written_kib=32 \
		dirty_kib=8 disk_written_kib=0
	bare wakes=2
}

test_unflushed_change_is_committed_after_30_seconds() {
	{ at 100 W 0; at 129 W 4096; } | simulate --flush-after 0
	cache commits=1
	{ at 100 W 0; at 131 W 4096; } | simulate --flush-after 0
	cache commits=2
}

test_wake_is_used_for_write_back() {
	{ at 100 W 0; at 101 W 8; at 200 R 4096; at 300 R 0; } | simulate
	cache wakes=1 written_back_kib=8 disk_written_kib=8 dirty_kib=0 stops=2
}

test_miss_waits_for_a_fill_that_covers_it() {
	{ at 100 R 0; at 101 R 4; } | simulate fill_blocks=on
	cache disk_read_kib=32 filled_kib=32 read_misses=2 read_mean_ms=1518
}

# The second read shares a block with the first one's fill, which is not read twice.
test_unaligned_reader_does_not_go_back() {
	{ at 100 R 4 64; at 101 R 68 64; } | simulate fill_blocks=on
	cache disk_read_kib=160 filled_kib=160
}

test_fill_leaves_out_what_another_has_claimed() {
	{ at 100 R 4; at 101 R 0 8; } | simulate
	cache disk_read_kib=12 filled_kib=8
}

test_write_cancels_its_part_of_a_fill() {
	{ at 100 R 0; at 101 W 4; at 103 R 8; } | simulate fill_blocks=on idle_writeback=off
	cache filled_kib=28 write_misses=1
}

# It waits for a page of checksums and a flush, 1.2 ms, then takes its own 0.2 ms.
test_overwriting_clean_data_waits_for_a_commit() {
	{ at 0 R 0; at 100 W 0; } | simulate
	cache write_mean_ms=1.4 wakes=0
}

test_write_behind_a_read_goes_to_the_disk() {
	{ at 0 R 0; at 0 W 4096; at 100 R 0; } | simulate
	cache write_bypasses=1 write_hit_percent=0 disk_written_kib=4 wakes=0 stops=1
}

test_write_through_wakes_the_disk() {
	{ at 100 W 0; at 200 W 4096; } | simulate write_policy=through
	cache wakes=2 wakes_write=2 dirty_kib=0 disk_written_kib=8
}

test_old_dirty_data_forces_a_wake() {
	{ at 100 W 0; at 2000 R 0; } | simulate dirty_max_age=1000
	cache wakes=1 wakes_dirty_age=1 dirty_kib=0
}

# 64M has 63 MiB of slots, so the 30th MiB comes within a sixteenth of half.
test_dirty_limit_forces_a_wake() {
	for i in {0..29}; do at $((100 + i)) W $((i * 2048)) 1024; done >trace
	{ head -29 trace; at 300 R 0; } | simulate --flash 64M dirty_limit=50
	cache wakes=0 dirty_kib=29696
	{ cat trace; at 300 R 0; } | simulate --flash 64M dirty_limit=50
	cache wakes=1 wakes_dirty_limit=1 dirty_kib=0 disk_written_kib=30720 stalls=0
}

# scattered COUNT: writes of 4 KiB, a MiB apart and ten a second, to a disk that is asleep.
scattered() {
	awk -v count="$1" 'BEGIN { for (i = 0; i < count; i++)
		printf "%.0f W %.0f 4096\n", (1000 + i) * 100000, (1024 + i) * 1048576 }'
}

# Five minutes of this disk are 3,000 seeks with a page each, or 75,000 pages in a row. It wakes at 15/16 of that.
test_default_dirty_limit_is_the_disks_time() {
	local drive=(--flash 16G seek_us=96000 page_us=4000 idle_writeback=off)

	{ at 0 R 0; scattered 2812; at 900 R 0; } | simulate "${drive[@]}" dirty_limit=75
	cache wakes=0 dirty_kib=11248
	{ at 0 R 0; scattered 2813; at 900 R 0; } | simulate "${drive[@]}" dirty_limit=75
	cache wakes_dirty_limit=1 dirty_kib=0
	{ at 0 R 0; scattered 3000; at 900 R 0; } | simulate "${drive[@]}" dirty_limit=76
	cache wakes=0 dirty_kib=12000

	for i in {1..300}; do at $((100 + i)) W $((i * 1024)) 1024; done >trace
	{ at 0 R 0; head -270 trace; at 900 R 0; } | simulate "${drive[@]}" dirty_limit=75
	cache wakes=0 dirty_kib=276480
	{ at 0 R 0; cat trace; at 900 R 0; } | simulate "${drive[@]}" dirty_limit=75
	cache wakes_dirty_limit=1
}

test_discard_drops_dirty_data() {
	{ at 100 W 0; at 100 W 4096; at 101 D 0 32; } | simulate
	cache dirty_kib=4 wakes=0
	{ at 100 W 0; at 100 W 4096; at 101 D 0 $((1 << 30)); } | simulate
	cache dirty_kib=0 wakes=0
}

test_drive_timer_under_the_cache() {
	{ at 0 R 0; at 100 R 4096; } >trace
	simulate trace spindown=off
	cache wakes=0 asleep_seconds=0
	simulate trace spindown=off --cached-timer 20
	cache wakes=1 wakes_read=1 stops=0 asleep_seconds=80
}

# A loop of 100 MiB defeats LRU in less than that, and is all hits the second time in more.
test_sizes_in_one_pass() {
	for i in {0..199}; do at "$i" R $((i % 100 * 2048)) 1024; done |
		simulate --flash 64M,0.25GiB --flash=2g
	cache flash_mib=64 read_hit_percent=0 filled_kib=204800
	expect '.caches[1]' flash_mib=256 read_hit_percent=50 filled_kib=102400
	expect '.caches[2]' flash_mib=2048 read_hit_percent=50
}

test_erases_follow_wear() {
	{ for i in {1..10}; do at $((100 + i)) W 0 1024; done; at 120 W 4096 512; } | simulate
	cache modelled_erases=10.5 modelled_erases_most_worn=10
}

# Everything at once, in too little flash: no request may hang or be lost.
test_crowded_cache_completes_every_request() {
	awk 'function random(n) { seed = seed * 16807 % 2147483647; return seed % n }
	BEGIN {
		for (seed = i = 1; i <= 20000; i++) {
			time += random(100) ? random(3000) : random(40) * 1000000
			printf "%.0f %s %d %d\n", time, substr("RRRRWWWWWDF", random(11) + 1, 1),
				random(2 ^ (8 + random(12))) * 512, (1 + random(256)) * 512
		}
	}' >trace
	for policy in nvcache read_only read_write through; do
		simulate trace --flash 64M --align 512 write_policy=$policy dirty_limit=95 \
			fill_blocks=on replacement=srt spindown=auto sequential_kib=128
		expect .trace reads="$(grep -c R trace)" writes="$(grep -c W trace)"
		# The module's belief about the disk must match the model.
		cache wakes="$(awk -F= '/^.caches.0..wakes_/ { n += $2 } END { print n }' result)"
	done
}
