// SPDX-License-Identifier: GPL-2.0
/* Pins slots, and queues what has to be fetched before it can be pinned. */
#include <linux/kernel.h>

#include "cache.h"
#include "files.h"

#define PIECE_BLOCKS	(8 * HY_RUN_BLOCKS)

u32 hy_pins_room(const struct hy_cache *cache)
{
	return div_u64((u64)cache->map.nr_slots * cache->settings.pin_limit, 100);
}

u32 hy_pins_count(const struct hy_cache *cache)
{
	return cache->slru.lists[HY_LIST_PINNED].count;
}

/* Unlike other heat, a pin has to reach the table. */
static void move(struct hy_cache *cache, hy_slot_t slot, enum hy_list list)
{
	hy_slru_move(&cache->slru, &cache->map, slot, list);
	hy_map_mark_changed(&cache->map, slot);
}

bool hy_pin_slot(struct hy_cache *cache, hy_slot_t slot)
{
	if (hy_map_slot(&cache->map, slot)->list == HY_LIST_PINNED)
		return true;
	if (hy_pins_count(cache) >= hy_pins_room(cache))
		return false;
	/* It is no guess now. Reading it must not start a stream, which would run dry. */
	hy_map_slot(&cache->map, slot)->flags &= ~(HY_SLOT_UNUSED | HY_SLOT_OF_FILE);
	move(cache, slot, HY_LIST_PINNED);
	return true;
}

void hy_unpin_slot(struct hy_cache *cache, hy_slot_t slot)
{
	if (hy_map_slot(&cache->map, slot)->list == HY_LIST_PINNED)
		move(cache, slot, HY_LIST_PROBATION);
}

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

bool hy_pins_next(struct hy_cache *cache, struct hy_range *range)
{
	struct hy_pins *pins = &cache->files->pins;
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
