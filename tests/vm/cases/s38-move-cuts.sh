# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The power fails at each step of a replace and of a resize. The next start has all the data, the
# settings and the pins, and what was hot. The records lie on flash that the cut reaches too.

export HYBRIDCTL_STATE_DIR=/mnt/state

mount_state() {
	mount -t ext4 "${FLASH}3" /mnt
}

spare_flash() {
	if [ "$(hybridctl config home | grep -c "^flash.path=${FLASH}1")" = 1 ]; then
		echo "${FLASH}2"
	else
		echo "${FLASH}1"
	fi
}

replace() {
	hybridctl replace --yes home "$(spare_flash)"
}

resize() {
	if [ "$(status slots)" -gt 2100 ]; then
		hybridctl resize home 64M
	else
		hybridctl resize home 70M
	fi
}

# sweep COMMAND STRIDE
sweep() {
	local at=1 was_cut=1

	while [ "$was_cut" = 1 ]; do
		io write $((64 + at % 8))m 64k
		io flush
		arm_cut $at
		"$1" >/dev/null
		was_cut=$(model cut)
		tell_model cut 0 "$SEED"
		stop
		umount /mnt
		rm -rf /run/dm-hybrid-boot
		tell_model restore
		mount_state

		hybridctl start home >said
		finished=$((finished + $(lines_with 'cut short' said)))
		expect hybridctl get home dirty_limit = 60
		expect hybridctl get home write_policy = nvcache
		expect status pinned -eq 8
		misses=$(status read_misses)
		io read 16m 256k
		io read 32m 256k
		expect status read_misses -eq "$misses"
		io verify-after-cut
		at=$((at + $2))
	done
}

drives flash_mib=170 disk_mib=128 spinup_ms=500
partition "$FLASH" 70 72 16
make_volume ext4 "${FLASH}3"
mount_state
hybridctl create home "$DISK" "${FLASH}1" --yes dirty_limit=60 block_prefetch=off
message pin $((16 * MIB))+512
io read 32m 256k
io read 32m 256k
await 30 status pin_waiting -eq 0
sleep 1

finished=0
sweep replace "$(scaled 13 13 1)"
expect echo $finished -gt 0
finished=0
sweep resize "$(scaled 11 11 1)"
expect echo $finished -gt 0
