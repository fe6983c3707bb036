# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Maps of files, and what the file policies make of them.

# extent KIB [LENGTH_KIB]: where "at" puts the same numbers.
extent() {
	echo "$(((1048576 + $1) * 2))+$((${2:-64} * 2))"
}

# Files 1 and 2 share a folder, and the first is in two pieces.
album() {
	echo "file 1 7 $(extent 0)"
	echo "more 1 $(extent 102400)"
	echo "file 2 7 $(extent 204800)"
	echo "file 3 8 $(extent 307200)"
}

play_album() {
	{ at 100 R 0; at 200 R 102400; at 300 R 204800; } | simulate file_policy=nvcache "$@"
}

# Its three extents are 192 KiB, and file 3 would add 64.
fetched_only_the_album() {
	cache wakes=1
	(($(value '.caches[0].disk_read_kib') / 64 == 3))
}

test_open_brings_the_file_and_its_folder() {
	{ album; echo 'open 100000000 1'; } >map
	play_album --files map
	fetched_only_the_album
	bare wakes=3 disk_read_kib=12
	play_album
	cache wakes=3
	play_album --files map file_policy=off
	cache wakes=3
}

test_read_counts_as_an_open_in_a_map_with_none() {
	album >map
	play_album --files map
	fetched_only_the_album
}

test_files_are_unknown_until_they_are_opened() {
	{ album; echo 'open 200000000 1'; } >map
	play_album --files map
	cache wakes=2
}

test_folder_0_is_no_folder() {
	album | sed 's/ 7 / 0 /' >map
	play_album --files map
	cache wakes=2
}

test_later_line_moves_a_file() {
	{ echo "file 2 7 $(extent 409600)"; album; } >map
	play_album --files map
	fetched_only_the_album
	echo 'open 100000000 1' >>map
	play_album --files map
	fetched_only_the_album
}

test_opens_keep_the_clock_of_a_late_trace() {
	{ album; echo 'open 9100000000 1'; } >map
	{ at 9000 R 409600; at 9100 R 0; at 9200 R 204800; } |
		simulate file_policy=nvcache --files map
	cache wakes=1
}

test_every_size_of_flash_gets_the_files() {
	album >map
	play_album --files map --flash 64M,128M
	expect '.caches[1]' wakes=1
}

test_line_ends_of_a_map_change_nothing() {
	{ album; echo 'open 100000000 1'; } >map
	play_album --files map
	mv result plain
	{ printf '\xef\xbb\xbf'; sed 's/ /\t /g; s/$/ \r\n\r\n# note\r/' map; } >windows
	play_album --files windows
	cmp plain result
	head -c -1 map >unfinished
	play_album --files unfinished
	cmp plain result
}

test_bad_lines_of_a_map_are_named() {
	local line text

	at 0 R 0 >trace
	while IFS='|' read -r line text; do
		printf 'file 18446744073709551615 0\n\nfile 1 0 8+8\nopen 5 1\n%s\n' "$line" >map
		refused 1 "map, line 5: $text" trace --files map
	done <<-'END'
		0 R 0 4096|a line of a map starts with file, more or open, not "0"
		file|the file's ID is missing
		file 2|the folder's ID is missing
		file -2 0|the file's ID must be a whole number
		file 18446744073709551616 0|the file's ID must be a whole number under 2^64
		file 2 8+8|the folder's ID must be a whole number
		file 2 0 8|an extent must be SECTOR+COUNT, not "8"
		file 2 0 8++8|an extent must be SECTOR+COUNT, not "8++8"
		file 2 0 8+0|the extent 8+0 must have 1 to 4294967295 sectors
		file 2 0 8+4294967296|the extent 8+4294967296 must have
		file 2 0 18446744073709551615+8|the extent 18446744073709551615+8 reaches past
		more 2 8+8|no line above gives file 2
		open 6 2|no line above gives file 2
		open soon 1|the time must be in microseconds, not "soon"
		open 4 1|time goes back
		open 6 1 1|nothing may follow the file's ID
	END
}

test_misuse_of_files() {
	at 0 R 0 >trace
	refused 1 'cannot open absent' trace --files absent
	refused 2 'cannot both be standard input' --files -
	refused 2 'exclude each other' trace --files map --emit-iolog
}

test_empty_map_is_pointed_out() {
	: >map
	play_album --files map 2>err
	grep -q 'map holds no files' err
	cache wakes=3
}
