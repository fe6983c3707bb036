#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Tests the power-cut cases: breaks one crash rule at a time in a copy of the
# sources, and expects a case to find wrong data.
set -euo pipefail
# shellcheck source=tests/vm/host.sh
. "$(dirname "$0")/vm/host.sh"

copy=$BUILD/mutant
survivors=0
wrong_data='(after the cut|on reading), sector|the files .* differ|mounting .* failed|fsck of'
# A stale index may show first as a cache that no longer fits its disk.
wrong_data+='|the disk was changed without the cache'

# mutant NAME CASE FILE SED_COMMAND
mutant() {
	local name=$1 case=$2 file=dm-hybrid/$3 outcome

	sed "$4" "$file" >"$copy/$file"
	! cmp -s "$file" "$copy/$file" || die "$name: $file has changed; update this script"
	outcome=$(BUILD=$copy/build GUESTS=6.12 "$copy/tests/vm/run.sh" "$case")
	cp "$file" "$copy/$file"
	if grep -aE -m 1 "$wrong_data" <<<"$outcome"; then
		echo "ok $case catches: $name"
	else
		echo "$outcome"
		echo "not ok $case misses: $name"
		survivors=$((survivors + 1))
	fi
}

rm -rf "$copy"
mkdir -p "$copy"
cp -r Makefile Kbuild CHANGELOG.md Documentation dm-hybrid packaging tests userspace "$copy"

mutant 'no flush of flash before the table is written' power-cut-commit \
	store/table.c 's/error = hy_drive_flush(store->drive);/error = 0;/'
mutant 'a sector recorded as clean is overwritten' power-cut-life-cycle \
	map/slot.h 's/return !(slot->flags & HY_SLOT_SHOWN_CLEAN) ||/return true ||/'
mutant 'no flush of the disk after write-back' power-cut-life-cycle \
	io/writeback.c 's/!chunk.needs_flush ||/true ||/'
mutant 'a write to the disk owes no flush' power-cut-policies \
	io/write.c 's/h->cache.spindle.owed++;//'
mutant 'a commit that a flush waits for writes nothing' power-cut-file-systems \
	io/flush.c 's/write_table(h, bio_list_size(&waiters));/{ if (!waiters.head) write_table(h, 0); }/'
mutant 'a flush leaves dirty pages in the buffer' buffer-power-cuts \
	io/flush.c 's/&& h->cache.buffer->nr_unclean/\&\& false/'
mutant 'a write that passes the buffer by leaves its old copy' buffer-power-cuts \
	policy/buffered.c 's/hy_buffered_forget(buffer, request->sector, .*/;/'
mutant 'the index in a hibernation image is trusted' s10-hibernate \
	sleep/image.c 's/image_restored = true;//'
mutant 'a slot is trimmed before its removal is durable' s32-trim-safety \
	map/map.c 's/^\taccount(map, slot, &before);/& if (after->state == HY_SLOT_RETIRING) { hy_map_group(map, slot)->stale |= hy_group_bit(slot); map->nr_stale++; }/'
mutant 'a slot is given out while it is trimmed' s32-trim-safety \
	map/stale.c 's/group->free &= .*//; s/hy_map_offer(.*/;/'
((survivors == 0))
