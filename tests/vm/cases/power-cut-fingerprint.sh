# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A power cut at each command while the disk's first sectors are written, by
# write-back and directly. The next start still knows the disk.

write_first_sectors() {
	arm_cut "$1"
	io write 0 64k
	io write 62k 40k
	io flush
	drain
}

drives flash_mib=64
start
for policy in read_write through; do
	message set write_policy $policy
	sweep_cuts "$(scaled 7 2 1)" write_first_sectors write_policy $policy
done
verify
