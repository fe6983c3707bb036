# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What the user sees: the table, JSON and refusals.

test_table() {
	round_drive >figures
	{ at 0 R 0; at 100 R 0; } |
		"$HYBRIDCTL" simulate --drive figures --flash 64M,2G "${TUNABLES[@]}" | tr -s ' ' >out
	cat out
	grep -qx ' bare disk 64M flash 2G flash' out
	grep -qx 'wakes 1 0 0' out
	grep -qx 'modelled joules 69.5 55.0 55.0' out
	grep -qx 'reads served by flash, % - 50.0 50.0' out
}

test_table_states_its_assumptions() {
	at 0 R 0 >trace
	"$HYBRIDCTL" simulate trace | sed -n '/^Assumed/,/^$/p' >out
	grep 'bare disk stops itself after 15 s at rest (--bare-timer' out
	grep 'a wake takes 3000 ms' out
	grep 'within 5 s (--flush-after)' out
	"$HYBRIDCTL" simulate trace --bare-timer 0 | grep 'bare disk never stops itself'
	"$HYBRIDCTL" simulate trace --paper nvcache | grep 'stops itself after 15 s at rest (--cached'
}

test_names_stay_text() {
	local name=$'a"b\\c\n\e[31m%s'

	at 0 R 0 >"$name"
	simulate "$name"
	expect .trace 'name=a\"b\\c\u000a\u001b[31m%s'
	printf '0 R 0 4096\n1 \e[2J%%n 0 4096\n' | refused 1 'not "\x1b[2J%n"'
}

# bad_second_line FORMAT LINE TEXT
bad_second_line() {
	{ sample "$1" | head -1; echo "$2"; } | refused 1 "standard input, line 2: $3"
}

test_bad_lines_are_named() {
	bad_second_line native '1 R -4096 512' 'the offset must be a whole number'
	bad_second_line native '1 R 0' 'the length is missing'
	bad_second_line native '1 R 0 512 7' 'only M may follow'
	bad_second_line native '1 R 99999999999999999999 1' 'the offset 99999999999999999999 is too'
	bad_second_line native '1 R 140737488355328 512' 'the request reaches past 128 TiB'
	bad_second_line native '1 R 0 99999999999' 'a request of 99999999999 bytes is over'
	bad_second_line native '999999999999999 R 0 512' 'the time is over 10 years'
	bad_second_line msr '128166372000000000,web,3,Erase,0,512,1' 'the type must be Read or Write'
	bad_second_line msr '128166371000000000,web,3,Read,0,512,1' 'time goes back by 100 s'
	bad_second_line msr '#DIV/0!,web,3,Read,0,512,1' 'the timestamp must be'
	bad_second_line spc '2,36028797018963968,512,R,1' 'the request reaches past'
	bad_second_line spc '2,0,512,R,soon' 'the timestamp must be'
	bad_second_line fio '1 /f erase 0 512' '"erase" is not an action'
	bad_second_line blkparse '8,0 0 1 1.0 9 Q R 8 - 8 [x]' 'expected "+"'
	bad_second_line blkparse 'Segmentation fault' 'expected a device'
}

test_bad_first_line_is_not_taken_for_a_header() {
	printf 'x0 R 0 4096\n1 R 0 4096\n' | refused 1 'line 1: the time must be'
	printf '\n0 Z 0 4096\n' | refused 1 'line 2: "0 Z 0 4096" is not a request in any known'
}

test_moved_columns_are_refused() {
	sample msr | prefixed 'Timestamp,Hostname,DiskNumber,Type,Size,Offset,ResponseTime\n' |
		refused 1 'line 1: Offset must be column 5, not 6'
}

test_files_that_are_no_traces() {
	refused 1 'holds no requests'
	refused 1 'cannot open missing' missing
	refused 1 'cannot read .' .
	at 0 R 0 | gzip | refused 1 'pipe it through zcat'
	head -c 100 /dev/zero | refused 1 'line 1: holds a zero byte'
	printf '%9000s' x | refused 1 'line 1: is longer than'
}

test_bad_command_lines() {
	refused 2 'must be 64M to 1T, not 63M' --flash 63M
	refused 2 'sizes such as 64M or 2G, not "512"' --flash 1G,512
	refused 2 '--flash needs a value' --flash
	refused 2 'unknown option "--flush"' --flush
	refused 2 '--format must be' --format csv
	refused 2 '--depth must be 1 to 1024' --depth 0
	refused 2 'unknown key "colour"' colour=red
	refused 2 'dirty_limit must be' dirty_limit=200
	refused 2 'one trace at a time' a b
	refused 2 'exclude each other' --json --emit-iolog
}

test_bad_drive_files() {
	printf '\nrmp 5400\n' >drive
	refused 1 'drive, line 2: unknown key "rmp"' --drive drive
	echo 'rpm fast' >drive
	refused 1 'line 1: rpm must be 100 to 100000, not "fast"' --drive drive
	echo 'seek_min_us 30000' >drive
	refused 1 'seek_min_us is more than seek_max_us' --drive drive
}
