# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Two processors: the buffer is resized, switched, shrunk and suspended under load.
# guests: debug-smp

drives flash_mib=64 spinup_ms=200
start dirty_limit 5 buffer_max_age 1
start_churn -l 8m -d 5

for _ in $(seq "$(scaled 1 1 30)"); do
	for policy in lru dwb dac; do
		echo 1 >"$SYSFS/buffer_mib"
		echo $policy >"$SYSFS/buffer_policy"
		sleep 1
		echo 2 >/proc/sys/vm/drop_caches
		message set buffer_mib 4
		dmsetup suspend "$NAME"
		dmsetup resume "$NAME"
		message drain
		message drop_cache
		message drain cancel
		message set buffer_mib 0
	done
done
message set buffer_mib 1
stop_churn
expect counter buffer_read_hits -gt 0
expect counter buffer_write_hits -gt 0
expect status mode = rw
verify
