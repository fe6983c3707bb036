# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# --paper, and the baselines that only the simulator has.

# paper NAME [ARGUMENT]...: runs standard input on the round drive, into ./result.
paper() {
	{ round_drive; [[ ! -e drive ]] || cat drive; } >figures
	timeout 60 "$HYBRIDCTL" simulate --json --drive figures --paper "$@" | flatten >result
}

# contender NAME KEY=VALUE...
contender() {
	expect "$(sed -n "s/^\(\.caches.*\)\.name=$1\$/\1/p" result)" "${@:2}"
}

# uses KIB WORD...: a request of that size each second. "W3" writes the fourth such piece.
uses() {
	local kib=$1 second=0 word

	for word in "${@:2}"; do
		at $((second++)) "${word:0:1}" $((${word:1} * kib)) "$kib"
	done
}

# A seek and a read, 11 ms; the other 9 ms of the turn; the write, 1 ms.
test_raid5_small_write_reads_first() {
	echo 'raid5_stripe_kib 16' >drive
	at 0 W 0 | simulate
	bare write_mean_ms=21 small_writes=1
	at 0 R 0 | simulate
	bare read_mean_ms=11 small_writes=0
}

# A whole stripe needs no old data: 10 + 4 ms. A page on each side of it adds two small writes.
test_raid5_whole_stripe_is_one_write() {
	echo 'raid5_stripe_kib 16' >drive
	at 0 W 16 16 | simulate
	bare write_mean_ms=14 small_writes=0
	at 0 W 12 24 | simulate
	bare write_mean_ms=36 small_writes=2
}

# 32 blocks fit. A miss takes 10 + 2 ms, 0.6 on the network and 0.25 in memory. Under LRU and
# RCT the last read first evicts the dirty block: 22 + 1.2 ms, twice over in busy time.
test_slru_keeps_a_written_block() {
	uses 8 W0 R{3200..100..100} | paper slru --flash 256K
	for name in lru rct; do
		contender $name small_writes=1 response_ms=13.1712 busy_ms=13.6242
	done
	for name in swt srt; do
		contender $name small_writes=0 response_ms=12.4682 busy_ms=12.2182
	done
}

# Of 35 reads the second is a hit, and the last one too if its block outlived the scan.
test_slru_keeps_a_block_read_twice() {
	uses 8 R0 R0 R{1..32} R0 | paper slru --flash 256K
	contender lru hit_percent=2.86
	contender swt hit_percent=2.86
	contender rct hit_percent=5.71
	contender srt hit_percent=5.71
}

# Four pages fit, and a block of NAND has 64. The block of two goes although it is the newest,
# so the oldest page is still a hit. A read is not kept, so the second of page 1 misses too.
test_fab_evicts_the_fullest_block() {
	uses 4 W64 W128 W0 W1 W192 R64 R1 R1 | paper dwb --buffer 16K
	contender fab hit_percent=12.5 nand_page_writes=5 erases_block_mapped=4
}

# The read makes page 0 recent, so page 64 goes.
test_fab_breaks_a_tie_by_age() {
	uses 4 W0 W64 R0 W128 R0 | paper dwb --buffer 8K
	contender fab hit_percent=40 nand_page_writes=3
}

# NVRAM holds two pages. Page 0 leaves with the clean 1 and 2, which stay in DRAM.
# At the end page 64 leaves with 65, and 128 alone.
test_cbm_merges_clean_pages() {
	uses 4 R1 R2 R65 W0 W64 W128 R1 R0 | paper dwb --buffer 24K --flash 8K
	contender cbm hit_percent=12.5 nand_page_writes=6 erases_block_mapped=3
}

# Three pages, written twice, would fit the buffer; but only NVRAM takes writes.
test_cbm_leaves_dram_to_reads() {
	uses 4 W{0,64,128} W{0,64,128} | paper dwb --buffer 24K --flash 8K
	contender cbm hit_percent=0 nand_page_writes=6
	contender fab hit_percent=50 nand_page_writes=3
}

# DRAM holds three pages, and NVRAM two. Pages 0 and 1 migrate, and leave when 64 follows:
# with the dirty page 2 of DRAM, but not the clean 3. Both of those are still hits.
# At the end only 64 and 128 are dirty.
test_dwb_merges_dirty_pages() {
	uses 4 W0 W1 W64 W2 R3 W128 R2 R3 | paper dwb --buffer 20K --flash 8K
	contender dwb hit_percent=25 nand_page_writes=5 erases_block_mapped=3
}

# Page 0 is the older, but it was read. So page 64 migrates, and both are hits.
test_dwb_migrates_written_pages_first() {
	uses 4 R0 W64 W128 R0 R64 | paper dwb --buffer 12K --flash 4K
	contender dwb hit_percent=40 nand_page_writes=2
}

# Flash has room for one of these.
two_files() {
	echo 'flash_program_ns 0' >drive
	printf '%s\n' 'file 1 0 2097152+1024' 'file 2 0 4194304+1024' 'open 0 1' 'open 0 2' >map
}

# In the first period one file is written four times, and the other read twice; then that is
# read twice more. The buffer puts each write off by a request. A page takes 11 ms on the disk
# and 0.2 on flash, so 8 requests take 88 ms, or 66.4 if the file that is read has moved.
test_pdc_ignores_what_a_request_is() {
	two_files
	uses 4 W{3..0} R{262147..262144} |
		paper pb-pdc --files map --flash 1M --buffer 4K period_requests=6 hot_writes=4
	contender pdc+lru response_ms=11 file_moves=1 flash_written_kib=512
	contender pb-pdc+lru response_ms=8.3 file_moves=1 flash_written_kib=512
}

# A sequential read displaces the page that was read at random only under LRU.
test_dac_gives_up_sequential_pages_first() {
	two_files
	uses 4 R9 R{10..13} R9 | paper pb-pdc --files map --buffer 16K
	contender pdc+lru hit_percent=0
	contender pdc+dac hit_percent=16.67
}

test_paper_sets_sizes_and_drops_additions() {
	at 0 W 0 | paper dwb
	expect .paper flash_kib=1640 buffer_kib=16384
	{ at 0 W 0; at 9 W 4; } | paper nvcache scan_mib=7
	expect .paper flash_kib=4194304
	expect .tunables fill_blocks=off prefetch_backoff=off spindown=off scan_mib=7
	expect .trace flushes=0
}

test_nvcache_paper_compares_write_policies() {
	at 100 W 0 | paper nvcache
	contender read_only wakes=1 response_ms=2011
	contender read_write wakes=0 response_ms=0.2
	contender nvcache wakes=0 response_ms=0.2
}

test_paper_refusals() {
	refused 2 '--paper must be nvcache, pb-pdc, dwb or slru, not "fab"' --paper fab
	refused 2 'needs --files MAP' --paper pb-pdc
	refused 2 'give --flash one size' --paper slru --flash 1M,2M
	refused 2 '--flash must be 256K to 16G, not 8K' --flash 8K --paper slru
	refused 2 '--flash must be 64M to 1T, not 8M' --paper nvcache --flash 8M
	refused 2 '--buffer needs --paper' --buffer 1M
	refused 2 '--buffer needs --paper' --paper slru --buffer 1M
	refused 2 'must be smaller' --paper dwb --buffer 1M --flash 1M
	refused 2 'exclude each other' --paper dwb --emit-iolog
	at 0 R $((32 << 30)) | refused 1 'past 32 TiB' --paper slru
	at 0 R 0 | paper slru replacement=srt 2>err
	grep -F 'replacement=srt is ignored' err
}
