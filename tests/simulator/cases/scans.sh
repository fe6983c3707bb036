# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Reads that never repeat stop being cached, and caching comes back when it would pay.
# All under the default tunables.

# pieces COUNT PIECE_KIB REQUEST_KIB REQUEST_MS PAUSE_MS [STRIDE [FIRST_MIB]]: adds to ./trace.
# The pieces are STRIDE of their lengths apart, or by default scattered over 16 GiB, each read once.
pieces() {
	touch trace
	tail -n 1 trace | awk -v count="$1" -v piece="$2" -v request="$3" -v pace="$4" -v pause="$5" \
		-v stride="${6:-0}" -v first="${7:-1024}" '
	{ time = $1 }
	END {
		for (i = 0; i < count; i++) {
			place = stride ? i * stride : (place * 1664525 + 1013904223) % (2 ^ 24 / piece)
			time += pause * 1000
			for (kib = 0; kib < piece; kib += request)
				printf "%.0f R %.0f %d\n", time += pace * 1000,
					(first * 1024 + place * piece + kib) * 1024, request * 1024
		}
	}' >added
	cat added >>trace
}

figure() {
	value ".caches[0].$1"
}

# measure LINES [ARGUMENT]...: sets written_kib, read_kib, disk_kib and wakes for ./trace past LINES.
measure() {
	local lines=$1
	shift

	head -n "$lines" trace | "$HYBRIDCTL" simulate --json --depth 1 "$@" | flatten >result
	proof_kib=$(figure flash_written_kib) disk_kib=$(figure disk_read_kib) wakes=$(figure wakes)
	"$HYBRIDCTL" simulate --json --depth 1 trace "$@" | flatten >result
	written_kib=$(($(figure flash_written_kib) - proof_kib))
	disk_kib=$(($(figure disk_read_kib) - disk_kib)) wakes=$(($(figure wakes) - wakes))
	# Each wake is recorded in both superblocks, whatever is cached.
	written_kib=$((written_kib - 8 * wakes))
	read_kib=$(awk -v lines="$lines" 'NR > lines { kib += $4 / 1024 } END { print kib }' trace)
	echo "$*: $proof_kib KiB written first; then $read_kib read, $disk_kib from the disk," \
		"$written_kib written, $wakes wakes"
}

# spares_flash FLASH_MIB PROOF_MIB [ARGUMENT]...: the second half of ./trace writes under a third.
spares_flash() {
	measure $(($(wc -l <trace) / 2)) --flash "${1}M" "${@:3}"
	((proof_kib < $2 * 1024 && written_kib * 3 < read_kib))
}

test_random_reads_spare_the_flash_at_any_size_and_pace() {
	for kib in 4 16 64 1024 8192; do
		for ms in 1 100 2000 30000 300000; do
			echo "$kib KiB every $ms ms"
			rm -f trace
			pieces $((kib < 64 ? 6000 : 2 ** 20 / kib)) $kib $kib 0 $ms
			spares_flash 64 128
		done
	done
}

test_random_reads_soon_spare_large_flash() {
	pieces 60000 4 4 0 1000
	spares_flash 1024 768
	rm trace
	pieces 6000 1024 1024 0 5000
	spares_flash 1024 768
	spares_flash 65536 3072
}

test_seeding_spares_the_flash() {
	for pace in '1 0' '20 0' '60 0' '1 60000' '60 120000' '1000 0'; do
		echo "pace $pace"
		rm -f trace
		# shellcheck disable=SC2086
		pieces 400 4096 64 $pace
		spares_flash 256 704
	done
}

# It reads the first 64 KiB of each file of 4 MiB, with and without the files being known.
test_media_scan_spares_the_flash() {
	awk 'BEGIN { for (i = 0; i < 6000; i++) print "file", i + 1, int(i / 20) + 1, 2 ^ 21 + i * 8192 "+8192" }' >map
	for ms in 50 2000 120000; do
		rm -f trace
		pieces 6000 64 64 0 $ms 64
		spares_flash 128 256
		spares_flash 128 768 --files map
	done
}

# The first pass is forgotten, the second is cached, and the third finds it there.
test_repeated_reads_are_cached_again() {
	for ms in 1 2000; do
		for kib in 4 256; do
			rm -f trace
			pieces 12000 64 64 0 $ms
			for _ in 1 2 3; do pieces 100 $kib $kib 0 $ms 4000 20000; done
			measure 12200 --flash 256M
			# Under five misses in a hundred, each of which reads its whole block.
			((disk_kib * 20 < 100 * (kib > 32 ? kib : 32)))
		done
	done
}

test_large_working_set_is_cached_again() {
	pieces 4000 1024 1024 0 2000
	for _ in 1 2 3 4; do pieces 1000 1024 1024 0 20 16 20000; done
	measure 7000 --flash 4G
	((disk_kib * 4 < read_kib))
}

test_film_after_a_scan_lets_the_disk_sleep() {
	pieces 1000 1024 1024 0 2000
	pieces 1 307200 128 1000 0 1 20000
	# Past its first two minutes, 38 minutes are left.
	measure 1120 --flash 256M
	((wakes >= 3 && wakes <= 6 && $(figure asleep_seconds) > 2000))
}

test_prefetch_comes_back_for_neighbours() {
	pieces 1000 1024 1024 0 2000
	pieces 50 256 256 0 180000 2 20000
	measure 1005 --flash 256M
	((wakes < 15))
}
