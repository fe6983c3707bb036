# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A power cut, or a kernel crash, at every write and flush in turn: through
# commits, write-back, writes past the cache, fills, discards and overlapping
# requests. After a crash, what the restart shows must survive a power cut.
# guests: 6.12

live() {
	local at=$((16 + $1))

	# What the last cut left dirty would shift the commands of this round.
	drain
	arm_cut "$1"
	io write "${at}m" 96k
	io flush
	io race "${at}m" 40k
	io discard $((at * 1024 + 32))k 48k
	io write $((at * 1024 + 64))k 8k
	drain
	message set write_policy read_only
	io race $((at * 1024 + 256))k 8k
	io read $((at * 1024 + 256))k 32k
	message set write_policy read_write
	io discard "${at}m" 32k
	io race "${at}m" 96k
	io flush
	echo "$1" >/tmp/commands
}

crash_and_live() {
	tell_model crash
	live "$1"
	power_cycle write_policy read_write block_prefetch off
	io verify-after-cut
}

drives flash_mib=64
start write_policy read_write block_prefetch off
sweep_cuts "$(scaled 7 7 1)" live write_policy read_write block_prefetch off
for command in $(seq 1 "$(scaled 7 7 1)" "$(cat /tmp/commands)"); do
	crash_and_live "$command"
	power_cycle write_policy read_write block_prefetch off
	io verify
done
verify
