// SPDX-License-Identifier: GPL-2.0
/* How blocks enter and leave the cache. */
#include <linux/kernel.h>

#include "cache.h"
#include "wear.h"

#define RECLAIM_STEPS	64
#define MOST_TRIMMED	(256 * HY_GROUP_SLOTS)
#define DROP_STEPS	256

void hy_cache_init(struct hy_cache *cache, void *memory, u32 nr_slots, sector_t disk_sectors,
		   hy_ms_t now)
{
	cache->disk_sectors = disk_sectors;
	cache->last_request = now;
	hy_map_init(&cache->map, memory, nr_slots);
	hy_slru_init(&cache->slru);
}

bool hy_cache_restore(struct hy_cache *cache, const struct hy_restored *entry)
{
	struct hy_slot *slot = hy_map_slot(&cache->map, entry->slot);

	if (hy_map_find(&cache->map, entry->block) != HY_NO_SLOT ||
	    entry->valid & ~hy_overlap_mask(entry->block, 0, cache->disk_sectors))
		return false;

	if (entry->dirty && (!cache->map.nr_dirty || entry->dirtied < cache->oldest_dirty))
		cache->oldest_dirty = entry->dirtied;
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
	u32 choices = cache->settings->wear_leveling == HY_WEAR_OFF ? 1 : HY_WEAR_CHOICES;

	if (cache->settings->cluster_slots)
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

static void balance(struct hy_cache *cache)
{
	hy_slru_balance(&cache->slru, &cache->map, HY_LIST_METADATA,
			cache->settings->metadata_share);
	hy_slru_balance(&cache->slru, &cache->map, HY_LIST_PROTECTED,
			cache->settings->protected_share);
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

bool hy_cache_use(struct hy_cache *cache, hy_slot_t slot, const struct hy_request *request,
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
	enum hy_list list = HY_LIST_PROBATION, before = cached->list;

	cached->flags &= ~(HY_SLOT_UNUSED | HY_SLOT_OF_FILE);
	cached->used_end = hy_offset_in_block(sector) + count;
	if (before == HY_LIST_PINNED)
		return false;

	/* Not writes: a journal's are marked as metadata too, and are never read. */
	if (cache->settings->metadata_share &&
	    (before == HY_LIST_METADATA || (request->metadata && !request->write)))
		list = HY_LIST_METADATA;
	else if (!use.was_protected && only_passing(cached, request))
		list = HY_LIST_GUESSED;
	else if ((use.was_protected && !use.repeat) ||
		 hy_slru_protects(cache->settings->replacement, &use))
		list = HY_LIST_PROTECTED;

	hy_slru_move(&cache->slru, &cache->map, slot, list);
	if (list != before)
		balance(cache);
	return use.repeat && !use.write && !use.dirty &&
	       (before == HY_LIST_PROBATION || before == HY_LIST_GUESSED);
}

void hy_cache_note_write(struct hy_cache *cache, struct hy_slot *slot, hy_ms_t now)
{
	s32 second = hy_seconds(now);

	if (!cache->map.nr_dirty)
		cache->oldest_dirty = second;
	if (!hy_slot_is_dirty(slot)) {
		slot->dirtied = second;
		slot->flags &= ~HY_SLOT_REWRITTEN;
	}
	slot->written = second;
}

bool hy_cache_release(struct hy_cache *cache, const struct hy_request *request, bool ok)
{
	sector_t sector = request->sector, end = sector + request->count;
	hy_slot_t slot = request->slot;
	bool released = false;

	while (sector < end) {
		struct hy_slot *cached = hy_map_slot(&cache->map, slot);
		u32 count = hy_sectors_in_block(sector, end - sector);

		if (request->write) {
			released |= cached->writers-- == HY_MAX_WRITERS;
			/* Crash rule 1: a sector is valid only once its data is there. */
			if (ok)
				hy_map_set_valid(&cache->map, slot,
						 cached->valid | hy_sector_mask(sector, count));
		}
		released |= !--cached->users && cached->flags & HY_SLOT_HELD;
		/* A hold must not outlast its drain, and catch the next one's writes. */
		if (cached->flags & HY_SLOT_HELD &&
		    !hy_cache_emptying(cache, cache->last_request)) {
			cached->flags &= ~HY_SLOT_HELD;
			released = true;
		}
		sector += count;
		slot = hy_slot_after(slot, 1);
	}
	return released;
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
	cache->stats->evictions++;
	return true;
}

bool hy_cache_drop_clean(struct hy_cache *cache, u32 *next)
{
	u32 end = min(*next + DROP_STEPS, cache->map.nr_slots);

	while (*next < end)
		hy_cache_evict(cache, to_slot((*next)++));
	return end < cache->map.nr_slots;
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

bool hy_cache_reclaim(struct hy_cache *cache, u32 guesses)
{
	struct hy_map *map = &cache->map;
	bool progress = false;
	unsigned int step;

	for (step = 0; step < RECLAIM_STEPS; step++) {
		hy_slot_t slot;

		balance(cache);
		slot = hy_slru_oldest(&cache->slru, guesses);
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

void hy_cache_commit_soon(struct hy_cache *cache)
{
	cache->wants_commit = true;
	hy_wake(cache->work, HY_COMMIT_WORKER);
}

void hy_cache_commit_when_due(struct hy_cache *cache)
{
	if (hy_cache_low_on_slots(cache)) {
		hy_cache_commit_soon(cache);
	} else if (cache->map.changed.count && !cache->commit_later) {
		cache->commit_later = true;
		hy_wake(cache->work, HY_COMMIT_WORKER);
	}
}

u32 hy_pins_room(const struct hy_cache *cache)
{
	return div_u64((u64)cache->map.nr_slots * cache->settings->pin_limit, 100);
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
	hy_cache_commit_when_due(cache);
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
