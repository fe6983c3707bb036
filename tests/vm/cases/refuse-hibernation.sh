# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Hibernation is refused while the device exists, by either interface.
# guests: 6.12 6.1

hibernate() {
	echo disk >/sys/power/state
}

open_snapshot() {
	dd if=/dev/snapshot count=0 status=none
}

drives flash_mib=64
start
put_to_sleep
io write 16m 64k
logs 'hibernation could lose data' fails hibernate
logs 'hibernation could lose data' fails open_snapshot
expect model spinups -eq 0

# The refusal leaves the target in charge of the disk.
miss_and_sleep "$(far 1)"
verify
open_snapshot
