// SPDX-License-Identifier: GPL-2.0
/* Pins and unpins the slots of extents, and counts them. */
#include <linux/bitops.h>
#include <linux/kernel.h>

#include "files.h"

/* Blocks or extents looked at in one call. */
#define TALLY_STEPS	64
#define RELEASE_STEPS	4096

static bool tally_block(struct hy_cache *cache, struct hy_tally *tally, bool pin)
{
	hy_block_t block = hy_block_of(tally->sector);
	u64 within = hy_overlap_mask(block, tally->sector, tally->end), cached = 0, pinned = 0;

	hy_for_each_version(version, &cache->map, hy_map_find(&cache->map, block)) {
		const struct hy_slot *slot = hy_map_slot(&cache->map, version);

		if (pin && slot->state != HY_SLOT_RETIRING && !hy_pin_slot(cache, version))
			return false;
		cached |= slot->valid;
		pinned |= hy_slot_is_pinned(slot) ? slot->valid : 0;
	}
	tally->cached += hweight64(cached & within);
	tally->pinned += hweight64(pinned & within);
	return true;
}

bool hy_pins_tally(struct hy_cache *cache, struct hy_tally *tally, bool pin)
{
	unsigned int steps;

	for (steps = 0; steps < TALLY_STEPS && tally->sector < tally->end; steps++) {
		if (!tally_block(cache, tally, pin))
			return false;
		tally->sector += hy_sectors_in_block(tally->sector, tally->end - tally->sector);
	}
	return true;
}

/* By the slots and not by the blocks, since the extents may cover most of the disk. */
bool hy_pins_release(struct hy_cache *cache, const struct hy_extent *extents, u32 count, u32 *next)
{
	u32 steps, i;

	for (steps = 0; steps < RELEASE_STEPS && *next < cache->map.nr_slots; steps += 16) {
		hy_slot_t slot = to_slot((*next)++);
		const struct hy_slot *cached = hy_map_slot(&cache->map, slot);

		for (i = 0; i < count && hy_slot_is_pinned(cached); i++, steps++)
			if (hy_overlap_mask(cached->block, extents[i].start,
					    extents[i].start + extents[i].count))
				hy_unpin_slot(cache, slot);
	}
	return *next < cache->map.nr_slots && hy_pins_count(cache);
}
