# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A power cut at each command while witnesses are written, at the disk's head and
# further in, by write-back and directly. The next start still knows the disk.

write_witnesses() {
	arm_cut "$1"
	io write 0 64k
	io write 62k 40k
	io write 1000k 56k
	io flush
	drain
}

drives flash_mib=64
start
message vouch 2050 2048+2048
sleep 1
for policy in read_write through; do
	message set write_policy $policy
	sweep_cuts "$(scaled 7 2 1)" write_witnesses write_policy $policy
done
verify
