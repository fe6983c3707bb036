# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A cache written in each released format opens, with its clean and dirty data,
# wherever the power fails during its first start.
# files: tests/vm/golden
# guests: debug 6.12 6.1

# shellcheck source=tests/vm/golden/contents.sh
. /data/golden/contents.sh

# The same writes, sent nowhere, rebuild the ledger.
drives
dmsetup create nowhere --table "0 $(sectors "$DISK") zero"
golden_writes /dev/mapper/nowhere

# shellcheck disable=SC2034
BASE_TUNABLES='dirty_max_age 0 idle_writeback off'

# open_image FILE: a cut at each command in turn, on what the cuts before have left.
open_image() {
	local command=0 was_cut=1

	xzcat "$1" >"$FLASH"
	sync "$FLASH"
	while [ "$was_cut" = 1 ]; do
		command=$((command + $(scaled 5 1 1)))
		arm_cut $command
		! start 2>/dev/null || stop
		was_cut=$(model cut)
		tell_model restore
	done
	expect echo $command -gt 2
	start
}

for image in /data/golden/format-*.img.xz; do
	rmmod modeldisk
	drives flash_mib=64
	open_image "$image"
	expect status dirty -eq 50
	expect status dirty_kib -eq 384
	case $image in
	*/format-1.*) expect status disk_as_of = unknown ;;
	esac
	put_to_sleep
	golden_reads "$DEV"
	expect model spinups -eq 0
	verify
done
