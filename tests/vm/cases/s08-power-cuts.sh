# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Power cuts during writes, fills and write-back, on a full cache with 10 MiB
# dirty. Flushed writes survive, and the rest of the cache stays clean and warm.

# A block may be dirty in several generations.
dirty_blocks() {
	local next=0

	while [ "$next" ]; do
		message dirty_list "$next" >page
		sed -n 's/^\([0-9]*\) .*/\1/p' page
		next=$(sed -n 's/^next //p' page)
	done | sort -u | wc -l
}

drives flash_mib=64
start
fill_cache
slots=$(status slots)
put_to_sleep
io write 1m 10m
io flush

for _ in $(seq "$(scaled 3 8 100)"); do
	arm_random_cut 400
	churn -s "$SEED" -o 1g -l 128m -r 100 -n 50 "$DEV" &
	reader=$!
	churn -s "$SEED" -o 1m -l 10m -r 10 -p $((SEED % 2 * 70)) "$DEV"
	wait $reader
	power_cycle idle_writeback off
	expect dirty_blocks -le 320
	expect status cached -ge $((slots * 3 / 4))
	io verify-after-cut
	message set idle_writeback on
done
verify
