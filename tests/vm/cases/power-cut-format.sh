# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A power cut at each command of a format, over the remains of an older cache.
# The next start succeeds, and none of the old cache's blocks comes back.

format() {
	io read 1m 256k
	stop
	dd if=/dev/zero of="$FLASH" bs=4k count=1 conv=fsync status=none
	blockio "$DISK" write 1m 256k
	blockio "$DISK" flush
	arm_cut "$1"
	start
}

drives flash_mib=64
start
sweep_cuts "$(scaled 3 1 1)" format
verify
