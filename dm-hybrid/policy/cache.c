// SPDX-License-Identifier: GPL-2.0
/* How blocks enter and leave the cache. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "../map/alloc.h"
#include "cache.h"
#include "files.h"
#include "replacement.h"

#define RECLAIM_STEPS	64
#define MOST_TRIMMED	(256 * HY_GROUP_SLOTS)
#define FILL_PAUSE	(10 * HY_SECOND)

void hy_cache_init(struct hy_cache *cache, void *memory, u32 nr_slots, sector_t disk_sectors,
		   hy_ms_t now)
{
	cache->disk_sectors = disk_sectors;
	cache->last_request = now;
	hy_map_init(&cache->map, memory, nr_slots);
	hy_slru_init(&cache->slru);
	hy_traffic_init(&cache->traffic, now);
	hy_spindle_init(&cache->spindle, now);
	hy_writeback_init(&cache->writeback);
	hy_prefetch_forget(&cache->prefetch);
}

void hy_cache_inherit(struct hy_cache *cache, const struct hy_cache *old)
{
	cache->stats = old->stats;
	cache->earlier = old->earlier;
	cache->traffic = old->traffic;
	cache->spindle = old->spindle;
	cache->prefetch = old->prefetch;
	hy_prefetch_abandon(&cache->prefetch);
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
	slot->used_end = entry->heat & HY_HEAT_UNUSED ? 0 : HY_BLOCK_SECTORS;
	hy_map_restore(&cache->map, entry->slot, entry->block, entry->valid, entry->dirty);
	if (entry->heat & HY_HEAT_UNUSED)
		slot->flags |= HY_SLOT_UNUSED;
	hy_slru_add(&cache->slru, &cache->map, entry->slot, hy_list_of_heat(entry->heat));
	return true;
}

static hy_slot_t pick_slot(struct hy_cache *cache, hy_block_t block)
{
	u32 choices = cache->settings.wear_leveling == HY_WEAR_OFF ? 1 : HY_WEAR_CHOICES;

	if (cache->settings.cluster_slots)
		return hy_alloc_pick_clustered(&cache->map, block, choices);
	return hy_alloc_pick(&cache->map, choices);
}

hy_slot_t hy_cache_allocate(struct hy_cache *cache, hy_block_t block, hy_slot_t wanted)
{
	hy_slot_t slot = wanted != HY_NO_SLOT ? wanted : pick_slot(cache, block);

	if (slot == HY_NO_SLOT)
		return slot;
	hy_map_insert(&cache->map, slot, block);
	hy_map_slot(&cache->map, slot)->used_end = 0;
	hy_slru_add(&cache->slru, &cache->map, slot, HY_LIST_PROBATION);
	return slot;
}

static const struct hy_replacement *replacement(const struct hy_cache *cache)
{
	return hy_replacements[cache->settings.replacement];
}

static void balance(struct hy_cache *cache)
{
	hy_slru_balance(&cache->slru, &cache->map, HY_LIST_METADATA,
			cache->settings.metadata_share);
	hy_slru_balance(&cache->slru, &cache->map, HY_LIST_PROTECTED,
			cache->settings.protected_share);
}

/*
 * A long run that is on flash only to leave the disk to reads must not displace
 * what is there. Nor does reading it back at once show that it is worth keeping.
 */
static bool only_passing(const struct hy_slot *slot, const struct hy_request *request)
{
	if (request->write)
		return request->sequential && request->reads_first;
	return slot->list == HY_LIST_GUESSED && hy_slot_is_dirty(slot);
}

void hy_cache_use(struct hy_cache *cache, hy_slot_t slot, const struct hy_request *request,
		  sector_t sector, u32 count)
{
	struct hy_slot *cached = hy_map_slot(&cache->map, slot);
	const struct hy_use use = {
		.write = request->write,
		/* Going on through a block is one use. One that cost a wake counts as two. */
		.repeat = hy_offset_in_block(sector) < cached->used_end || request->costly,
		.dirty = hy_slot_is_dirty(cached),
		.was_protected = cached->list == HY_LIST_PROTECTED,
	};
	enum hy_list list = HY_LIST_PROBATION, before = cached->list;

	if (use.repeat && !request->costly && !use.write && !use.dirty &&
	    (before == HY_LIST_PROBATION || before == HY_LIST_GUESSED))
		hy_scan_repay(cache);
	cached->flags &= ~(HY_SLOT_UNUSED | HY_SLOT_OF_FILE);
	cached->used_end = hy_offset_in_block(sector) + count;
	if (before == HY_LIST_PINNED)
		return;

	/* Not writes: a journal's are marked as metadata too, and are never read. */
	if (cache->settings.metadata_share &&
	    (before == HY_LIST_METADATA || (request->metadata && !request->write)))
		list = HY_LIST_METADATA;
	else if (!use.was_protected && only_passing(cached, request))
		list = HY_LIST_GUESSED;
	else if ((use.was_protected && !use.repeat) || replacement(cache)->protects(&use))
		list = HY_LIST_PROTECTED;

	hy_slru_move(&cache->slru, &cache->map, slot, list);
	if (list != before)
		balance(cache);
}

void hy_cache_protect(struct hy_cache *cache, hy_slot_t slot)
{
	hy_slru_move(&cache->slru, &cache->map, slot, HY_LIST_PROTECTED);
	balance(cache);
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

/*
 * None in a full cache, where what eviction frees is about to be rewritten. Else
 * few enough that requests find slots meanwhile, and evict nothing for them.
 */
u32 hy_cache_trim_room(const struct hy_cache *cache)
{
	const struct hy_map *map = &cache->map;

	return map->nr_free > 3 * reserve(map) ? min(map->nr_free / 2, MOST_TRIMMED) : 0;
}

static hy_slot_t victim(const struct hy_cache *cache)
{
	if (replacement(cache)->victim)
		return replacement(cache)->victim(cache);
	return hy_slru_oldest(&cache->slru, hy_prefetch_room(cache));
}

bool hy_cache_reclaim(struct hy_cache *cache)
{
	struct hy_map *map = &cache->map;
	bool progress = false;
	unsigned int step;

	for (step = 0; step < RECLAIM_STEPS; step++) {
		hy_slot_t slot;

		balance(cache);
		slot = victim(cache);
		if (slot == HY_NO_SLOT || spare_slots(map) >= 2 * reserve(map))
			return false;

		if (hy_slot_is_dirty(hy_map_slot(map, slot))) {
			progress |= hy_map_slot(map, slot)->list != HY_LIST_OVERDUE;
			hy_slru_move(&cache->slru, map, slot, HY_LIST_OVERDUE);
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

void hy_cache_abandon_fills(struct hy_cache *cache, hy_ms_t now)
{
	hy_prefetch_abandon(&cache->prefetch);
	cache->prefetch.paused_until = now + FILL_PAUSE;
	cache->wear.nr_moves = 0;
	/* Whoever waits for a pin sees that it is not on flash, and may ask again. */
	if (cache->files)
		hy_pins_clear(&cache->files->pins);
}

struct hy_totals hy_cache_totals(const struct hy_cache *cache)
{
	return (struct hy_totals) {
		.written_sectors = cache->earlier.written_sectors + cache->stats.flash_written_sectors,
		.wakes = cache->earlier.wakes + cache->stats.wakes,
		.stops = cache->earlier.stops + cache->stats.stops,
	};
}

void hy_cache_clear_stats(struct hy_cache *cache, hy_ms_t now)
{
	hy_spindle_meter(cache, now);
	hy_prefetch_allowance(cache, now);
	cache->earlier = hy_cache_totals(cache);
	memset(&cache->stats, 0, sizeof(cache->stats));
	cache->prefetch.flash_counted = 0;
}

void hy_cache_forget(struct hy_cache *cache)
{
	memset(&cache->write_runs, 0, sizeof(cache->write_runs));
	hy_spindown_forget(&cache->spindle.spindown);
	hy_prefetch_forget(&cache->prefetch);
	cache->wear.nr_moves = 0;
}
