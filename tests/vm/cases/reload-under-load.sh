# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Suspend, resume and reload, with requests in flight all the while.
# guests: 6.12 6.1 debug-smp

drives flash_mib=64 spinup_ms=500
start dirty_limit 5
start_churn -l 16m -d 5

for _ in $(seq "$(scaled 1 1 20)"); do
	for policy in read_write through read_only nvcache; do
		dmsetup suspend "$NAME"
		dmsetup resume "$NAME"
		message sleep
		reload write_policy $policy dirty_limit 5
		# A table that is loaded and never used must leave no trace.
		dmsetup reload "$NAME" --table "$(table)"
		dmsetup clear "$NAME"
		dmsetup suspend --noflush --nolockfs "$NAME"
		dmsetup resume "$NAME"
	done
done
stop_churn
expect status mode = rw
verify
