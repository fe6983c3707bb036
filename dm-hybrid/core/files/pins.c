// SPDX-License-Identifier: GPL-2.0
/* Pins extents, and queues what has to be fetched before it can be pinned. */
#include <linux/bitops.h>
#include <linux/kernel.h>

#include "files.h"

#define PIECE_BLOCKS	(8 * HY_RUN_BLOCKS)
/* Blocks or extents looked at in one call. */
#define TALLY_STEPS	64
#define RELEASE_STEPS	4096

void hy_pins_queue(struct hy_pins *pins, const struct hy_extent *extent, bool urgent)
{
	pins->waiting[(pins->head + pins->count++) % HY_WAITING_PINS] = *extent;
	if (urgent)
		pins->urgent = pins->count;
}

void hy_pins_clear(struct hy_pins *pins)
{
	pins->count = 0;
	pins->urgent = 0;
}

void hy_pins_cancel(struct hy_pins *pins, const struct hy_extent *within)
{
	u32 count = pins->count, urgent = pins->urgent, position;

	hy_pins_clear(pins);
	for (position = 0; position < count; position++) {
		struct hy_extent extent = pins->waiting[(pins->head + position) % HY_WAITING_PINS];

		if (extent.start < within->start ||
		    extent.start + extent.count > within->start + within->count)
			hy_pins_queue(pins, &extent, position < urgent);
	}
}

bool hy_pins_next(struct hy_pins *pins, const struct hy_cache *cache, struct hy_range *range)
{
	const struct hy_extent *extent = &pins->waiting[pins->head];

	if (hy_pins_count(cache) >= hy_pins_room(cache))
		hy_pins_clear(pins);
	if (!pins->count)
		return false;
	*range = hy_range_of(extent->start, extent->start + extent->count);
	range->end = min_t(s64, range->end, range->first + PIECE_BLOCKS);
	return true;
}

void hy_pins_fetched(struct hy_pins *pins, const struct hy_range *range)
{
	struct hy_extent *extent = &pins->waiting[pins->head];
	sector_t reached = range->end << HY_BLOCK_SHIFT, end = extent->start + extent->count;

	if (reached < end) {
		extent->start = reached;
		extent->count = end - reached;
		return;
	}
	pins->head = (pins->head + 1) % HY_WAITING_PINS;
	pins->count--;
	pins->urgent -= !!pins->urgent;
}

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
