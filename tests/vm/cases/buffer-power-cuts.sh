# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Power cuts at random points under each buffer policy, with a buffer so small
# that pages leave it all the time.
# guests: 6.12

drives flash_mib=64
start
fill_cache

for policy in lru dwb dac; do
	echo "buffer_policy $policy"
	for _ in $(seq "$(scaled 1 4 100)"); do
		message set buffer_policy $policy
		message set buffer_mib 1
		arm_random_cut 600
		[ $((SEED % 2)) = 0 ] || message set dirty_limit 2
		churn -s "$SEED" -l 16m -r $((SEED % 3 * 25)) -p $((SEED / 2 % 2 * 90)) "$DEV"
		power_cycle
		io verify-after-cut
	done
done
verify
