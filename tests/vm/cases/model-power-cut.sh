# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The control for the power-cut cases: the bare disk passes their check, and the
# same disk fails it once its flushes are dropped.
# guests: 6.12

cut_under_load() {
	tell_model cut 300 "$1"
	churn -s "$1" -l 8m "$DISK"
	tell_model restore
}

drives
for seed in 1 2 3; do
	cut_under_load $seed
	blockio "$DISK" verify-after-cut
done

echo 'write through' >"$DISK_SYSFS/queue/write_cache"
cut_under_load 4
fails_with 'after the cut' blockio "$DISK" verify-after-cut
