# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The file messages, by plain dmsetup. Wrong ones change nothing, stale extents
# cannot change data, and the table is bounded and goes away safely.

MIB=2048

# fragmented FILES EXTENTS: a message a line, for files of 4 KiB fragments.
fragmented() {
	awk -v files="$1" -v extents="$2" 'BEGIN {
		for (id = 1; id <= files; id++) {
			printf "file %d 9 0 0", id
			for (i = 0; i < extents; i++)
				printf " %d+8", id * 4096 + i * 16
			print ""
		}
	}'
}

vmalloc_kib() {
	awk '$1 == "VmallocUsed:" { print $2 }' /proc/meminfo
}

drives flash_mib=64 spinup_ms=200
start prefetch_backoff off
end=$(sectors "$DEV")
expect message file_list 0 = end
put_to_sleep

message file 1 7 3 0 $((16 * MIB))+$MIB $((32 * MIB))+$MIB
listed="1 3 0 read 2048 0
end"
for extent in 8+0 8+ +8 8 8+8+8 -8+8 0x8+8 8+4294967296 "$end+1" "$((end - 1))+2" \
	18446744073709551615+2; do
	fails_with Invalid message -- file 1 9 0 0 0+8 "$extent"
done
for words in 'file 1 7 0' 'file x 7 0 0' 'file_more 1' 'file_forget 1 1' 'pin' 'pin 0+8 x' \
	'unpin all 0+8' "$(fragmented 1 257)"; do
	# shellcheck disable=SC2086
	fails_with Invalid message $words
done
fails message file_more 2 0+8
fails message file_open 2
message file_open 1
expect message file_list 0 = "$listed"
expect message file_at $((33 * MIB - 1)) = 1
expect message file_at $((33 * MIB)) = -

reload prefetch_backoff off
expect message file_list 0 = "$listed"
sleep 2
expect model spinups -eq 0

# One wake brings the file and its folder.
message file 2 7 0 0 $((48 * MIB))+$MIB
io read 16m 4k
await 20 message cached $((32 * MIB))+$MIB $((48 * MIB))+$MIB = "$((2 * MIB)) 0"

# Extents that belong to no file, and overlap, are fetched and pinned under writes.
start_churn -o 64m -l 8m -r 30 -d 5
for round in 1 2 3 4 5 6; do
	message file $((10 + round % 3)) 8 9 $((round * 10)) $(((63 + round) * MIB + round))+$((3 * MIB))
	message file_open $((10 + round % 3))
	message pin $(((63 + round) * MIB))+$MIB
	message set file_policy "$([ $((round % 2)) = 1 ] && echo both || echo nvcache)"
	usleep 300000
done
stop_churn
await 20 status pin_waiting -eq 0
io verify

# Fetches that are under way pin nothing once they have been called off.
for words in drop_cache 'unpin all' "unpin 0+$((1024 * MIB))" drop_cache; do
	message unpin all
	round=$((round + 1))
	message file 1 7 9 0 $((round * 64 * MIB))+$((4 * MIB))
	message pin $((round * 64 * MIB))+$((30 * MIB))
	while dmsetup status "$NAME" | grep -q ' pinned=0 .* pin_waiting=[1-9]'; do :; done
	# shellcheck disable=SC2086
	message $words
	await 20 status pin_waiting -eq 0
	[ "$words" = drop_cache ] || expect status pinned -eq 0
done
expect message file_list 0 = end

# 66,560 extents are more than the table holds. Under KASAN they would take minutes.
if [ "$GUEST" != debug ]; then
	before=$(vmalloc_kib)
	fragmented 260 256 | xargs -n 261 dmsetup message "$NAME" 0
	expect vmalloc_kib -lt $((before + 4096 + 512))
	message file_list 0 >/tmp/files
	expect grep -c ' 1024 ' /tmp/files -eq 256
	expect message file_at $((260 * 4096)) = 260
	message file 999 0 0 0 0+"$end"
	expect message file_at $((260 * 4096)) = 999
fi
verify
