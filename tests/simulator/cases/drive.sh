# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The drive model and the replay, seen through the bare disk.

# Two reads of 11 ms at 2 W, 15 s idle, 84.989 s asleep and a wake: 69.54 J in 102.011 s.
test_bare_disk_energy() {
	{ at 0 R 0; at 100 R 4096; } | simulate
	bare wakes=1 asleep_seconds=85 seconds=102.011 modelled_joules=69.5 \
		modelled_joules_over_floor=18.5 read_mean_ms=1011 read_p99_ms=2011 stalls=1 \
		flash_written_kib=null
}

test_bare_timer() {
	{ at 0 R 0; at 100 R 4096; } >trace
	simulate trace --bare-timer 60
	bare wakes=1 asleep_seconds=40
	simulate trace --bare-timer=0
	bare wakes=0 modelled_joules=100
}

# A quarter of the stroke takes half of the range of seeks: 2 + 10 + 5 + 1 ms.
test_seek_grows_with_distance() {
	printf '%s\n' 'capacity_mib 4096' 'seek_min_us 2000' 'seek_max_us 22000' >drive
	at 0 R 0 | simulate
	bare read_mean_ms=18
}

# The same request, now at the very end of the disk: 22 + 5 + 1 ms.
test_capacity_grows_to_hold_the_trace() {
	printf '%s\n' 'capacity_mib 1' 'seek_min_us 2000' 'seek_max_us 22000' >drive
	at 0 R 1020 | simulate
	bare read_mean_ms=28
	cache filled_kib=4
}

# 11 ms; then two pages pass under the head, 3 ms; then a seek back, 11 ms.
test_short_gap_forward_is_skipped() {
	{ at 0 R 0; at 1 R 12; at 2 R 0; } | simulate
	bare read_mean_ms=8.333
}

# Together they end after 11, 22 and 33 ms. Held back, each takes 11.
test_depth_limits_requests_in_flight() {
	{ at 0 R 0; at 0 R 4096; at 0 R 8192; } >trace
	simulate trace
	bare read_mean_ms=22
	simulate trace --depth 1
	bare read_mean_ms=11 response_ms=22
}

test_overlapping_requests_wait() {
	{ at 0 W 0; at 0 R 0; } | simulate
	bare read_mean_ms=11
	cache read_hit_percent=100
}

test_flush_is_added_five_seconds_after_a_write() {
	{ at 0 W 0; at 4 W 4; at 6 W 8; at 20 R 0; } >trace
	simulate trace
	expect .trace flushes=2
	simulate trace --flush-after 1
	expect .trace flushes=3
	simulate trace --flush-after 0
	expect .trace flushes=0
}

test_no_flush_is_added_to_a_trace_with_its_own() {
	{ at 0 W 0; echo 1000000 F; at 6 W 8; at 20 R 0; } | simulate
	expect .trace flushes=1
}

test_idle_flush_wakes_only_some_drives() {
	{ at 0 R 0; echo 100000000 F; } >trace
	simulate trace
	bare wakes=0
	echo 'idle_flush_wakes 1' >drive
	simulate trace
	bare wakes=1
	cache wakes=0
}

test_requests_are_aligned_and_split() {
	printf '0 R 512 512\n1 W 0 %d\n' $((2560 * 1024)) >trace
	simulate trace
	expect .trace reads=1 read_kib=4 writes=3 written_kib=2560
	same "$(head -1 trace | requests)" '1 read 512 512;'
}

test_figures_that_are_tunables_reach_both() {
	printf '\xef\xbb\xbf# mine\r\n\r\nspinup_ms = 7000 # slow\r\n' >mine
	at 100 R 0 | simulate --drive mine
	expect .tunables spinup_ms=7000
	expect .drive spinup_ms=7000
	at 100 R 0 | simulate spinup_ms=4000
	bare read_mean_ms=4011
}
