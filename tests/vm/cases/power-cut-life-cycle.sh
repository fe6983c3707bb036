# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A power cut at each command in the life of a few blocks: written to flash,
# flushed, written back, recorded as clean, rewritten and dropped.

live() {
	arm_cut "$1"
	io write $((16 + $1))m 96k
	io flush
	drain
	io fua $((16 + $1))m 40k
	drain
	message drop_cache
	io write $((16 + $1))m 8k
	io flush
}

drives flash_mib=64
start write_policy read_write
sweep_cuts "$(scaled 7 2 1)" live write_policy read_write
verify
