# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Two processors: load on a full cache, against every message and sysfs.
# guests: debug-smp

drives flash_mib=64 spinup_ms=200
start dirty_limit 5 rewrite_window 0 spindown 1
fill_cache
start_churn -l 16m -d 5

for _ in $(seq "$(scaled 1 1 30)"); do
	for policy in through read_write read_only nvcache; do
		echo $policy >"$SYSFS/write_policy"
		for words in sleep drain wake 'drain cancel' drop_cache wake_log clear_stats; do
			# shellcheck disable=SC2086
			message $words >/dev/null
		done
		cat "$SYSFS"/stats/* >/dev/null
	done
done
stop_churn
expect status mode = rw
verify
