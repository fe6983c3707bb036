# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A power cut at each command of retiring a cache, and of a format over its remains or
# on new flash. The next start succeeds, and none of the old cache's blocks comes back.

suspend_clean() {
	io read 1m 256k
	drain
	dmsetup suspend "$NAME"
}

# Whatever has lost its label must say that it was on purpose.
retire() {
	suspend_clean
	arm_cut "$1"
	message retire || expect model cut -eq 1
}

# format_after N COMMAND...
format_after() {
	local cut=$1
	shift

	suspend_clean
	message retire
	stop
	"$@"
	blockio "$DISK" write 1m 256k
	blockio "$DISK" flush
	arm_cut "$cut"
	start
}

format_retired() {
	format_after "$1" true
}

format_new() {
	format_after "$1" dd if=/dev/zero of="$FLASH" bs=128k count=1 conv=fsync status=none
}

drives flash_mib=64
# shellcheck disable=SC2034
BASE_TUNABLES='block_prefetch off'
start
sweep_cuts "$(scaled 5 3 1)" retire
sweep_cuts "$(scaled 3 2 1)" format_retired
sweep_cuts "$(scaled 3 2 1)" format_new
verify
