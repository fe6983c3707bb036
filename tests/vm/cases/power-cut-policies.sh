# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Power cuts at random points under each write policy, on a full cache, with the
# disk awake and asleep, and with write-back forced and at leisure.

drives flash_mib=64
start
fill_cache

for policy in nvcache read_only read_write through; do
	echo "write_policy $policy"
	message set write_policy $policy
	for _ in $(seq "$(scaled 2 6 100)"); do
		arm_random_cut 600
		[ $((SEED % 2)) = 0 ] || message set dirty_limit 2
		churn -s "$SEED" -l "$(scaled 16 32 96)m" -r $((SEED % 3 * 25)) \
			-p $((SEED / 2 % 2 * 90)) "$DEV"
		power_cycle write_policy $policy
		io verify-after-cut
		[ $((SEED % 3)) != 0 ] || message drop_cache
	done
done
verify
