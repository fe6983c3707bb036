# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A power cut at each command of a commit. A table that overtakes its data shows
# at one command only, and only if the cut keeps the table's page, so the sweep
# is repeated with new luck.
# guests: 6.12

commit_new_blocks() {
	OFFSET_KIB=$((OFFSET_KIB + 128))
	io write ${OFFSET_KIB}k 96k
	arm_cut "$1"
	io flush
}

OFFSET_KIB=16384
drives flash_mib=64
start write_policy read_write
for _ in $(seq 10); do
	sweep_cuts 1 commit_new_blocks write_policy read_write
done
verify
