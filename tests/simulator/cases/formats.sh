# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Trace formats. Each sample holds the same three requests.

THREE='1 read 1048576 4096;1500000 write 512 1024;60000000 read 5368709120 8192;'

sample() {
	case $1 in
	native)
		printf '%s\n' '0 R 1048576 4096' '1500000 W 512 1024 M' '60000000 r 5368709120 8192'
		;;
	msr)
		printf '%s\n' 128166372000000000,web,3,Read,1048576,4096,77 \
			128166372015000000,web,3,Write,512,1024,77 \
			128166372600000000,web,3,Read,5368709120,8192,77
		;;
	spc)
		printf '%s\n' 2,2048,4096,R,0e-05 2,1,1024,w,1.5 2,10485760,8192,r,60.000000,extra
		;;
	fio)
		printf '%s\n' 'fio version 3 iolog' '0 /f add' '0 /f open' '0 /f read 1048576 4096' \
			'1500000 /f write 512 1024' '60000000 /f read 5368709120 8192' \
			'60000000 /f close'
		;;
	fio2)
		printf '%s\n' 'fio version 2 iolog' '/f add' '/f open' '/f read 1048576 4096' \
			'/f wait 1500000 0' '/f write 512 1024' '/f wait 58500000 0' \
			'/f read 5368709120 8192' '/f close'
		;;
	blkparse)
		cat <<-'END'
		  8,0    0        1     0.000000000    77  A   R 2048 + 8 <- (8,1) 0
		  8,0    0        2     0.000000000    77  Q   R 2048 + 8 [Web Content]
		  8,0    0        0     0.000001000     0  m   N bfq77 insert
		  8,0    0        3     0.002000000    77  D   R 2048 + 8 [Web Content]
		  8,0    0        4     0.003000000    77  D   R 36 (12 00 00 00 24 00 ..) [smartd]
		  8,0    1        1     1.500000000    78  Q WSM 1 + 2 [jbd2/sda1-8]
		  8,0    1        2     1.500001000    78 UT   N [jbd2/sda1-8] 1
		  8,0    0        5    60.000000000    77  Q  RA 10485760 + 16 [cat]
		CPU0 (sda):
		 Reads Queued:           2,       12KiB	 Writes Queued:           0,        0KiB

		Events (sda): 8 entries
		END
		;;
	esac
}

FORMATS=(native msr spc fio fio2 blkparse)

# unchanged_by COMMAND...: every sample gives the same requests after that filter.
unchanged_by() {
	local format

	for format in "${FORMATS[@]}"; do
		same "$(sample "$format" | "$@" | requests)" "$THREE" "$format, $*"
	done
}

prefixed() { printf '%b' "$1"; cat; }
utf16() { prefixed '\xef\xbb\xbf' | iconv -f UTF-8 -t "$1"; }

test_formats_are_detected_or_forced() {
	for format in "${FORMATS[@]}"; do
		sample "$format" >trace
		same "$(requests trace)" "$THREE" "$format"
		same "$(requests - --format "${format%2}" <trace)" "$THREE" "$format, forced"
		simulate trace
		expect .trace format="${format%2}" reads=2 writes=1 seconds=60
	done
}

# As blkparse 1.2 prints them under -s, -h and -t. A program's name may be anything.
test_blkparse_summaries_are_skipped() {
	for heading in 'cat (77)' 'Web Content (77)' 'cat (77, ...)' '8,0 1 2 (77)' '#1 (77)' ' (77)' \
		'a b c d e f g h (77)'; do
		{
			sample blkparse | sed '/^CPU0/,$d'
			printf '%b\n' '(8,0): skipping 5 -> 9' 'issue not found for (8,0): 2048' "$heading" \
				' Reads Queued:           2,       12KiB\t Writes Queued:           0,        0KiB' \
				' Allocation wait:        0        \t Allocation wait:         0' \
				'jbd2/sda1-8 (78)' '' 'Total (sda):' 'Throughput (R/W): 1KiB/s / 2KiB/s' \
				'Skips: 0 forward (0 -   0.0%)' 'Input file sda.blktrace.0 added'
		} >trace
		same "$(requests trace)" "$THREE" "$heading"
	done
}

test_line_ends_change_nothing() {
	unchanged_by sed 's/$/\r/'
	unchanged_by tr '\n' '\r'
	unchanged_by head -c -1
}

test_byte_order_mark_changes_nothing() {
	unchanged_by prefixed '\xef\xbb\xbf'
	unchanged_by utf16 UTF-16LE
	unchanged_by utf16 UTF-16BE
}

test_headers_and_blank_lines_change_nothing() {
	unchanged_by prefixed 'Trace of 2024\n\ntime,kind,where,length\n'
	unchanged_by sed 's/$/\n \n# a comment/'
}

test_spreadsheet_csv() {
	same "$(sample msr | sed 's/[^,]*/"&"/g; s/,/; /g; $a;;;' | requests)" "$THREE"
	same "$(sample spc | tr , '\t' | requests)" "$THREE"
}

# Lines of 19 bytes put a CR last, and its LF first, in some piece that is read.
test_lines_are_counted_across_reads() {
	{ seq -f $'%.0f R 0 4096\r' 10000000 10080000; echo 10080001 X 0 4096; } |
		refused 1 'line 80002: the operation must be'
}

test_blkparse_flushes_and_discards() {
	same "$(printf '8,0 0 1 %s 9 Q %s [x]\n' 1.0 FWS 2.0 'FWFS 8 + 8' 3.0 'DS 16 + 8' 4.0 FN \
		5.0 'N 0 (00 ..)' | requests)" \
		"$(printf '%s;' '1000000 sync 0 0' '2000000 sync 0 0' '2000000 write 4096 4096' \
			'2000000 sync 0 0' '3000000 trim 8192 4096' '4000000 sync 0 0')"
}

# Its 0.2 ms, then a commit of 2.5 ms.
test_fua_write_waits_for_a_commit() {
	echo '8,0 0 1 100.0 9 Q WFS 8 + 8 [x]' | simulate
	cache write_mean_ms=2.7
}

test_blkparse_event_can_be_chosen() {
	same "$(sample blkparse | requests --event D)" '2000 read 1048576 4096;'
	sample blkparse | grep -v ' Q ' | refused 1 'choose another kind with --event'
}

test_devices_are_never_mixed() {
	{ sample spc; echo 7,8,512,W,61; } >trace
	refused 1 'line 4: a second device, "7", after "2"; choose one with --device' trace
	same "$(requests trace --device 2)" "$THREE"
	same "$(requests trace --device 7)" '61000000 write 4096 512;'
	refused 1 'no requests for device "9"' trace --device 9
	same "$(sample msr | requests --device web_3)" "$THREE"
}

test_slight_disorder_is_tolerated() {
	same "$(printf '2000 R 0 512\n1000 R 512 512\n' | requests)" \
		'2000 read 0 512;2000 read 512 512;'
}

test_iolog_is_complete() {
	same "$(printf '0 W 0 4096\n7000000 R 8192 4096\n' |
		"$HYBRIDCTL" simulate --emit-iolog --iolog-target /dev/x)" \
		"$(printf '%s\n' 'fio version 3 iolog' '1 /dev/x add' '1 /dev/x open' \
			'1 /dev/x write 0 4096' '5000000 /dev/x sync 0 0' \
			'7000000 /dev/x read 8192 4096' '7000000 /dev/x close')"
}
