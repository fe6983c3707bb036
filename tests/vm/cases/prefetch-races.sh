# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Writes and discards land among blocks that are being prefetched.
# guests: 6.12 debug-smp

drives flash_mib=64 spinup_ms=200
start prefetch_backoff off reach_min_kib 3072 reach_max_kib 3072
for round in $(seq "$(scaled 3 6 60)"); do
	# Under read_only, writes go to the disk behind the fill's back.
	case $((round % 3)) in
	0) message set write_policy read_only ;;
	1) message set write_policy nvcache ;;
	2) message set write_policy read_write ;;
	esac
	before=$(counter prefetched_kib)
	io read $((round * 16))m 4k
	churn -s "$round" -n 50 -o $((round * 16 + 1))m -l 2m -r 0 -d 5 "$DEV" &
	usleep 100000
	churn -s "$round" -n 50 -o $((round * 16 - 2))m -l 2m -r 0 -d 5 "$DEV"
	wait $!
	await 10 counter prefetched_kib -gt "$before"
	io read $((round * 16 - 3))m 6m
done
power_cycle
io verify-after-cut
verify
