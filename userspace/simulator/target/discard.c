// SPDX-License-Identifier: GPL-2.0
/* Discards drop data from the cache, and never reach the disk. */
#include "target.h"

static void discard_by_block(struct hy_cache *cache, sector_t start, sector_t end)
{
	for (; start < end; start += hy_sectors_in_block(start, end - start)) {
		hy_slot_t slot = hy_map_find(&cache->map, hy_block_of(start));

		if (slot != HY_NO_SLOT)
			hy_cache_discard(cache, slot, start, end);
	}
}

static void discard_by_slot(struct hy_cache *cache, sector_t start, sector_t end)
{
	u32 slot;

	for (slot = 0; slot < cache->map.nr_slots; slot++)
		hy_cache_discard(cache, to_slot(slot), start, end);
}

void discard_submit(struct machine *machine, sector_t start, sector_t end)
{
	struct hy_cache *cache = &machine->target->cache;

	cache->stats.discards++;
	fills_cancel(machine->target, start, end);
	if (cache->buffer)
		hy_buffered_forget(cache->buffer, start, end);
	if ((end - start) / HY_BLOCK_SECTORS < cache->map.nr_slots)
		discard_by_block(cache, start, end);
	else
		discard_by_slot(cache, start, end);
	commit_when_due(machine);
	wake_parked(machine);
}
