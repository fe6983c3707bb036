// SPDX-License-Identifier: GPL-2.0
/* How blocks enter and leave the cache. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "../map/alloc.h"
#include "cache.h"
#include "replacement.h"

#define RECLAIM_STEPS	64
#define WEAR_CHOICES	8

void hy_cache_init(struct hy_cache *cache, void *memory, u32 nr_slots, sector_t disk_sectors,
		   hy_ms_t now)
{
	cache->disk_sectors = disk_sectors;
	cache->last_request = now;
	hy_map_init(&cache->map, memory, nr_slots);
	hy_slru_init(&cache->slru);
	hy_spindle_init(&cache->spindle, now);
	hy_writeback_init(&cache->writeback);
}

void hy_cache_inherit(struct hy_cache *cache, const struct hy_cache *old)
{
	cache->stats = old->stats;
	cache->spindle = old->spindle;
	cache->writeback.drain = old->writeback.drain;
	cache->writeback.stay_clean_until = old->writeback.stay_clean_until;
}

bool hy_cache_restore(struct hy_cache *cache, const struct hy_restored *entry)
{
	struct hy_slot *slot = hy_map_slot(&cache->map, entry->slot);

	if (hy_map_find(&cache->map, entry->block) != HY_NO_SLOT ||
	    entry->valid & ~hy_overlap_mask(entry->block, 0, cache->disk_sectors))
		return false;

	if (entry->dirty && (!cache->map.nr_dirty || entry->dirtied < cache->writeback.oldest))
		cache->writeback.oldest = entry->dirtied;
	slot->dirtied = entry->dirtied;
	slot->written = entry->dirtied;
	slot->used_end = HY_BLOCK_SECTORS;
	hy_map_restore(&cache->map, entry->slot, entry->block, entry->valid, entry->dirty);
	hy_slru_add(&cache->slru, &cache->map, entry->slot,
		    entry->heat == HY_LIST_PROTECTED ? HY_LIST_PROTECTED : HY_LIST_PROBATION);
	return true;
}

hy_slot_t hy_cache_allocate(struct hy_cache *cache, hy_block_t block, hy_slot_t wanted)
{
	hy_slot_t slot = wanted != HY_NO_SLOT ? wanted : hy_alloc_pick(&cache->map, WEAR_CHOICES);

	if (slot == HY_NO_SLOT)
		return slot;
	hy_map_insert(&cache->map, slot, block);
	hy_map_slot(&cache->map, slot)->used_end = 0;
	hy_slru_add(&cache->slru, &cache->map, slot, HY_LIST_PROBATION);
	return slot;
}

void hy_cache_use(struct hy_cache *cache, hy_slot_t slot, const struct hy_request *request,
		  sector_t sector, u32 count)
{
	struct hy_slot *cached = hy_map_slot(&cache->map, slot);
	const struct hy_use use = {
		.write = request->write,
		/* Going on through a block is one use. */
		.repeat = hy_offset_in_block(sector) < cached->used_end,
		.dirty = hy_slot_is_dirty(cached),
		.was_protected = cached->list == HY_LIST_PROTECTED,
	};
	bool protect = (use.was_protected && !use.repeat) ||
		       hy_replacement_get(cache->settings.replacement)->protects(&use);

	cached->used_end = hy_offset_in_block(sector) + count;
	hy_slru_move(&cache->slru, &cache->map, slot,
		     protect ? HY_LIST_PROTECTED : HY_LIST_PROBATION);
	if (protect && !use.was_protected)
		hy_slru_balance(&cache->slru, &cache->map, cache->settings.protected_share);
}

static bool remove_slot(struct hy_cache *cache, hy_slot_t slot, enum hy_slot_event event)
{
	if (!hy_map_step(&cache->map, slot, event))
		return false;
	hy_slru_remove(&cache->slru, &cache->map, slot);
	return true;
}

bool hy_cache_evict(struct hy_cache *cache, hy_slot_t slot)
{
	if (!remove_slot(cache, slot, HY_EVENT_EVICT))
		return false;
	cache->stats.evictions++;
	return true;
}

static u32 spare_slots(const struct hy_map *map)
{
	return map->nr_free + map->nr_retiring;
}

/* Enough to go on with while a commit frees more. */
static u32 reserve(const struct hy_map *map)
{
	return clamp(map->nr_slots / 128, HY_RUN_BLOCKS + 1, 8192U);
}

bool hy_cache_low_on_slots(const struct hy_cache *cache)
{
	const struct hy_map *map = &cache->map;

	return map->nr_free < reserve(map) && map->nr_free + map->nr_dirty < map->nr_slots;
}

bool hy_cache_reclaim(struct hy_cache *cache)
{
	struct hy_map *map = &cache->map;
	bool progress = false;
	unsigned int step;

	for (step = 0; step < RECLAIM_STEPS; step++) {
		hy_slot_t slot;

		hy_slru_balance(&cache->slru, map, cache->settings.protected_share);
		slot = hy_slru_oldest(&cache->slru);
		if (slot == HY_NO_SLOT || spare_slots(map) >= 2 * reserve(map))
			return false;

		if (hy_slot_is_dirty(hy_map_slot(map, slot))) {
			hy_slru_move(&cache->slru, map, slot, HY_LIST_OVERDUE);
			progress = true;
		} else if (hy_cache_evict(cache, slot)) {
			progress = true;
		} else {
			hy_slru_move(&cache->slru, map, slot, hy_map_slot(map, slot)->list);
		}
	}
	return progress;
}

void hy_cache_discard(struct hy_cache *cache, hy_slot_t slot, sector_t start, sector_t end)
{
	const struct hy_slot *cached = hy_map_slot(&cache->map, slot);
	u64 dropped = cached->valid & hy_overlap_mask(cached->block, start, end);

	if (!dropped || cached->users)
		return;
	if (dropped == cached->valid)
		remove_slot(cache, slot, HY_EVENT_DISCARD);
	/* Crash rule 2 reads the sectors shown clean from valid, so those must stay. */
	else if (cached->state == HY_SLOT_DIRTY)
		hy_map_set_valid(&cache->map, slot, cached->valid & ~dropped);
}

void hy_cache_forget(struct hy_cache *cache)
{
	memset(&cache->write_runs, 0, sizeof(cache->write_runs));
	hy_spindown_forget(&cache->spindle.spindown);
}
