# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Histories of files, and what the hoard makes of them.

# Three letters in three folders, and a track that plays for a minute.
three_letters() {
	cat <<-'END'
	F 8192 a/letter
	F 400000000 between/1
	F 8192 b/letter
	F 400000000 between/2
	F 8192 c/letter
	F 4194304 music/track
	100 R a/letter 8192
	200 R b/letter 8192
	300 W b/letter 4096
	400 D
	500 R c/letter 8192
	600 R c/letter 8192
	END
}

test_history_becomes_requests_past_the_page_cache() {
	three_letters | simulate --format history
	expect .trace reads=3 writes=1 read_kib=24 written_kib=4
	bare wakes=4
}

test_hoard_spares_every_wait() {
	three_letters | simulate --format history --flash 64M file_policy=nvcache
	cache wakes=0 stalls=0
	three_letters | simulate --format history --flash 64M file_policy=nvcache hoard=off
	cache wakes=3 stalls=3 hoarded_kib=0
}

test_played_file_wakes_the_disk_before_it_is_missed() {
	{ three_letters; echo '1000 P between/1 8388608 200'; } |
		simulate --format history --flash 64M file_policy=nvcache
	cache wakes=1 stalls=0
}

test_history_from_windows_reads_the_same() {
	three_letters | simulate --format history
	mv result clean
	{ printf '\xef\xbb\xbf# my days\r\n\r\n'; three_letters | sed 's/ /\t/; s/$/ \r/'; } | simulate --format history
	diff clean result
}

test_bad_history_names_its_line() {
	printf 'F 10 a\n5 R b 10\n' | refused 1 'no line above makes the file "b"' --format history
	printf 'F 10 a\n5 R a 10\n4 R a 10\n' | refused 1 'line 3' --format history
	printf 'F 10 a b\n' | refused 1 'with no space in a path' --format history
	printf 'F 10 a\n5 X a 10\n' | refused 1 'must be R, P, W or D' --format history
	printf 'F 99999999999999 a\n' | refused 1 '1024 GiB at most' --format history
	three_letters | refused 1 'history'
}
