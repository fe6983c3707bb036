# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Discards among writes and reads of the same blocks, dirty and clean, while
# write-back runs. None erases a later write or harms a neighbour.
# guests: debug 6.12 6.1

steps=$(scaled 100 300 3000)
drives flash_mib=64
start dirty_limit 5
churn -s 1 -n "$steps" -l 8m -d 20 "$DEV"
churn -s 2 -n "$steps" -l 8m -d 20 -p 20 "$DEV"
expect counter discards -gt 0
expect counter written_back_kib -gt 0
io verify

for _ in $(seq "$(scaled 2 5 50)"); do
	arm_random_cut 400
	churn -s "$SEED" -l 8m -d 20 "$DEV"
	power_cycle dirty_limit 5
	io verify-after-cut
done
verify
