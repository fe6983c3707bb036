# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A power cut at every write and flush of "hybridctl detach" and "hybridctl
# recover". The flash is then a whole cache, or blank with the disk complete.
# guests: 6.12

export HYBRIDCTL_STATE_DIR=/run/state

# A few dirty blocks, one of them in a witness. They are always the
# same, so that each round has the same commands to cut between.
make_dirty() {
	io write 0 8k
	io write 16m 40k 3 100m
	io flush
}

detach() {
	make_dirty
	arm_cut "$1"
	hybridctl detach "$NAME" >/dev/null
	stand_in
}

recover() {
	make_dirty
	stop
	arm_cut "$1"
	hybridctl recover "$DISK" "$FLASH" >/dev/null
	stand_in
}

# The sweep expects a device to stop.
stand_in() {
	dmsetup create "$NAME" --table '0 8 zero'
}

drives flash_mib=64
# shellcheck disable=SC2034
BASE_TUNABLES='write_policy read_write idle_writeback off block_prefetch off'
start
sweep_cuts "$(scaled 7 7 1)" detach
sweep_cuts "$(scaled 7 7 1)" recover
verify
