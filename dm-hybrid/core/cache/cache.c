// SPDX-License-Identifier: GPL-2.0
/* How blocks enter and leave the cache. */
#include <linux/kernel.h>

#include "cache.h"
#include "wear.h"

#define RECLAIM_STEPS	64
#define MOST_TRIMMED	(256 * HY_GROUP_SLOTS)
#define DROP_STEPS	256

void hy_cache_init(struct hy_cache *cache, void *memory, struct hy_shape shape, sector_t disk_sectors,
		   hy_ms_t now)
{
	cache->disk_sectors = disk_sectors;
	cache->last_request = now;
	cache->last_commit = HY_LONG_AGO;
	hy_map_init(&cache->map, memory, shape);
	hy_slru_init(&cache->slru);
	hy_slru_tick(&cache->slru, now);
	hy_generations_init(&cache->generations);
}

static bool restore_dirty(struct hy_cache *cache, const struct hy_restored *entry)
{
	hy_for_each_version(version, &cache->map, hy_map_find(&cache->map, entry->block)) {
		const struct hy_slot *other = hy_map_slot(&cache->map, version);

		if (hy_slot_is_dirty(other) && other->generation == entry->generation &&
		    (other->valid & entry->valid || !hy_is_cell(&cache->map, entry->slot)))
			return false;
	}
	return hy_generations_restore(&cache->generations, entry->generation, entry->dirtied,
				      entry->ordered);
}

bool hy_cache_restore(struct hy_cache *cache, const struct hy_restored *entry)
{
	struct hy_slot *slot = hy_map_slot(&cache->map, entry->slot);
	bool cell = hy_is_cell(&cache->map, entry->slot);

	if (hy_block_start(entry->block) + fls64(entry->valid) > cache->disk_sectors ||
	    (cell && !hy_cell_restore(&cache->map, entry->slot, entry->host)) ||
	    (entry->dirty && !restore_dirty(cache, entry)))
		return false;

	slot->generation = entry->generation;
	slot->used_end = entry->heat & HY_HEAT_UNUSED || entry->heat == HY_LIST_HOARD ? 0 : HY_BLOCK_SECTORS;
	hy_map_restore(&cache->map, entry->slot, entry->block, entry->valid, entry->dirty);
	if (cell) {
		slot->page = __ffs64(entry->valid) / HY_PAGE_SECTORS;
		return true;
	}
	if (entry->heat & HY_HEAT_UNUSED)
		slot->flags |= HY_SLOT_UNUSED;
	hy_slru_add(&cache->slru, &cache->map, entry->slot, hy_list_of_heat(entry->heat));
	return true;
}

static u32 wear_choices(const struct hy_cache *cache)
{
	return cache->settings->wear_leveling == HY_WEAR_OFF ? 1 : HY_WEAR_CHOICES;
}

hy_slot_t hy_cache_next_slot(struct hy_cache *cache)
{
	return hy_alloc_pick(&cache->map, wear_choices(cache));
}

static hy_slot_t pick_slot(struct hy_cache *cache, hy_block_t block)
{
	if (cache->settings->cluster_slots)
		return hy_alloc_pick_clustered(&cache->map, block, wear_choices(cache));
	return hy_cache_next_slot(cache);
}

/* A new version is worth as much as the last. */
static enum hy_list list_after(const struct hy_cache *cache, const struct hy_slot *last)
{
	if (last->list == HY_LIST_PINNED && hy_pins_count(cache) >= hy_pins_room(cache))
		return HY_LIST_PROTECTED;
	return last->list == HY_LIST_OVERDUE || last->list == HY_LIST_HOARD ? HY_LIST_PROBATION : last->list;
}

hy_slot_t hy_cache_allocate(struct hy_cache *cache, hy_block_t block, hy_slot_t wanted, bool newest)
{
	hy_slot_t slot = hy_map_is_free(&cache->map, wanted) ? wanted : pick_slot(cache, block);
	struct hy_map *map = &cache->map;
	hy_slot_t last = hy_map_find_whole(map, block);

	if (slot == HY_NO_SLOT)
		return slot;
	hy_map_insert(map, slot, block, newest);
	hy_map_slot(map, slot)->used_end = last == HY_NO_SLOT ? 0 : hy_map_slot(map, last)->used_end;
	hy_slru_add(&cache->slru, map, slot,
		    last == HY_NO_SLOT ? HY_LIST_PROBATION : list_after(cache, hy_map_slot(map, last)));
	return slot;
}

hy_slot_t hy_cache_allocate_cell(struct hy_cache *cache, sector_t sector)
{
	const struct hy_generations *generations = &cache->generations;
	hy_slot_t whole = hy_map_find_whole(&cache->map, hy_block_of(sector));
	u8 list = whole == HY_NO_SLOT ? HY_LIST_PROBATION : hy_map_slot(&cache->map, whole)->list;

	/* Each clash closes a generation, and those must not run out. */
	if (list == HY_LIST_PROTECTED || list == HY_LIST_METADATA || list == HY_LIST_PINNED ||
	    (u16)(generations->open - generations->oldest) > HY_GENERATIONS / 2)
		return HY_NO_SLOT;
	return hy_cell_allocate(&cache->map, hy_block_of(sector),
				hy_offset_in_block(sector) / HY_PAGE_SECTORS, wear_choices(cache));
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
 * what is there. Nor does reading it back at once show that it is worth keeping. And a
 * film that is played twice spares one wake for room that would spare hundreds of waits.
 */
static bool only_passing(const struct hy_slot *slot, const struct hy_request *request)
{
	if (request->write)
		return request->sequential && request->reads_first;
	if (request->played)
		return slot->list != HY_LIST_HOARD;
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
	if (before == HY_LIST_PINNED || hy_is_cell(&cache->map, slot))
		return false;

	/* Not writes: a journal's are marked as metadata too, and are never read. */
	if (cache->settings->metadata_share &&
	    (before == HY_LIST_METADATA || (request->metadata && !request->write)))
		list = HY_LIST_METADATA;
	else if (!use.was_protected && only_passing(cached, request))
		list = HY_LIST_GUESSED;
	else if ((use.was_protected && !use.repeat) ||
		 (hy_slru_protects(cache->settings->replacement, &use) && (use.was_protected || !request->played)))
		list = HY_LIST_PROTECTED;
	else if (before == HY_LIST_HOARD && !request->write)
		list = HY_LIST_HOARD;

	hy_slru_move(&cache->slru, &cache->map, slot, list);
	if (list != before) {
		cache->stats->promotions += list == HY_LIST_PROTECTED;
		balance(cache);
	}
	return use.repeat && !use.write && !use.dirty &&
	       (before == HY_LIST_PROBATION || before == HY_LIST_GUESSED);
}

/* Some must stay clean and unpinned, so that eviction can free them. */
bool hy_cache_is_crammed(const struct hy_cache *cache)
{
	const struct hy_map *map = &cache->map;

	return map->nr_dirty && (hy_generations_run_out(&cache->generations) ||
				 map->dirty_slots + hy_pins_count(cache) + HY_RUN_BLOCKS >= map->nr_slots);
}

void hy_cache_make_dirty(struct hy_cache *cache, hy_slot_t slot, hy_ms_t now)
{
	hy_map_slot(&cache->map, slot)->generation =
		hy_generations_join(&cache->generations, hy_seconds(now));
	hy_map_step(&cache->map, slot, HY_EVENT_WRITE);
}

static bool remove_slot(struct hy_cache *cache, hy_slot_t slot, enum hy_slot_event event)
{
	const struct hy_slot *cached = hy_map_slot(&cache->map, slot);
	bool was_dirty = hy_slot_is_dirty(cached);

	if (!hy_map_step(&cache->map, slot, event))
		return false;
	if (was_dirty)
		hy_generations_leave(&cache->generations, cached->generation);
	if (!hy_is_cell(&cache->map, slot))
		hy_slru_remove(&cache->slru, &cache->map, slot);
	return true;
}

void hy_cache_make_clean(struct hy_cache *cache, hy_slot_t slot)
{
	hy_map_step(&cache->map, slot, HY_EVENT_COPIED);
	hy_generations_leave(&cache->generations, hy_map_slot(&cache->map, slot)->generation);
	if (hy_is_cell(&cache->map, slot))
		remove_slot(cache, slot, HY_EVENT_EVICT);
	else
		hy_slru_cleaned(&cache->slru, &cache->map, slot);
}

/* A clean slot is held only until it is idle, for a write that has to go to the disk. */
static bool ends_hold(const struct hy_cache *cache, const struct hy_slot *slot)
{
	if (hy_slot_is_dirty(slot))
		return !slot->writers;
	return !hy_cache_emptying(cache, cache->last_request);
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
			cache->unflushed = true;
			cached->writers--;
			cached->locked &= ~hy_page_mask(sector, count);
			released |= !!(cached->flags & HY_SLOT_HELD);
			/* Crash rule 1: a sector is valid only once its data is there. */
			if (ok)
				hy_map_add_written(&cache->map, slot, hy_sector_mask(sector, count));
		}
		released |= !--cached->users && cached->flags & HY_SLOT_HELD;
		if (cached->flags & HY_SLOT_HELD && ends_hold(cache, cached)) {
			cached->flags &= ~HY_SLOT_HELD;
			released = true;
		}
		if (hy_is_cell(&cache->map, slot) && remove_slot(cache, slot, HY_EVENT_EVICT))
			hy_cache_commit_when_due(cache);
		sector += count;
		slot = hy_slot_after(slot, 1);
	}
	return released;
}

void hy_cache_let_go(struct hy_cache *cache, hy_slot_t slot)
{
	const struct hy_request read = { hy_block_start(hy_map_slot(&cache->map, slot)->block), 1, .slot = slot };

	hy_cache_release(cache, &read, true);
}

void hy_cache_protect(struct hy_cache *cache, hy_slot_t slot)
{
	hy_slru_move(&cache->slru, &cache->map, slot, HY_LIST_PROTECTED);
	balance(cache);
}

void hy_cache_supersede(struct hy_cache *cache, hy_slot_t slot)
{
	struct hy_map *map = &cache->map;

	hy_for_each_version(version, map, hy_map_older(map, slot)) {
		u64 left = hy_map_slot(map, version)->valid & ~hy_whole_pages(hy_map_slot(map, slot)->valid);

		/* It is of the same generation, and has other sectors. */
		if (hy_slot_is_dirty(hy_map_slot(map, version)))
			continue;
		/* At pin_limit there was no room for both to be pinned. */
		if (!left && hy_slot_is_pinned(hy_map_slot(map, version))) {
			hy_unpin_slot(cache, version);
			hy_pin_slot(cache, slot);
		}
		if (left || !remove_slot(cache, version, HY_EVENT_EVICT))
			hy_map_set_valid(map, version, left);
	}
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

	return map->nr_free < reserve(map) && map->nr_free + map->dirty_slots < map->nr_slots;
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
		slot = hy_slru_oldest(&cache->slru, map, guesses);
		if (slot == HY_NO_SLOT || spare_slots(map) >= 2 * reserve(map))
			return false;

		cache->slru.pass.crowded |= hy_slru_in_pass(&cache->slru, hy_map_slot(map, slot));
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

/*
 * A discard is a write in the order of generations, so it leaves the closed ones alone. But it is
 * how the user gives up data that keeps write-back from going on.
 */
static bool may_discard(const struct hy_cache *cache, const struct hy_slot *slot)
{
	const struct hy_generations *generations = &cache->generations;

	return !slot->users && (!hy_slot_is_closed(cache, slot) ||
				(generations->stuck && slot->generation == generations->oldest));
}

static void discard_slot(struct hy_cache *cache, hy_slot_t slot, u64 sectors)
{
	struct hy_slot *cached = hy_map_slot(&cache->map, slot);
	/* A page has one checksum, so it goes whole or not at all. */
	u64 left = cached->valid & hy_whole_pages(cached->valid & ~sectors);

	if (left == cached->valid || !may_discard(cache, cached))
		return;
	if (!left) {
		remove_slot(cache, slot, HY_EVENT_DISCARD);
	} else if (hy_slot_is_dirty(cached) && !(cached->flags & HY_SLOT_LOOSENING)) {
		if (cached->flags & HY_SLOT_SHOWN)
			cached->flags |= HY_SLOT_PUNCHED;
		hy_map_set_valid(&cache->map, slot, left);
	}
}

void hy_cache_discard(struct hy_cache *cache, hy_block_t block, sector_t start, sector_t end)
{
	hy_for_each_version(version, &cache->map, hy_map_find(&cache->map, block))
		discard_slot(cache, version, hy_overlap_mask(block, start, end));
}

void hy_cache_commit_soon(struct hy_cache *cache)
{
	cache->wants_commit = true;
	hy_wake(cache->work, HY_COMMIT_WORKER);
}

void hy_cache_commit_when_due(struct hy_cache *cache)
{
	if (cache->map.unsummed.count && !cache->sums_later) {
		cache->sums_later = true;
		hy_wake(cache->work, HY_FLASH_WORKER);
	}
	if (cache->map.loose.count && !cache->rests_later) {
		cache->rests_later = true;
		hy_wake(cache->work, HY_COMMIT_WORKER);
	}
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
	if (hy_map_slot(&cache->map, slot)->list == HY_LIST_PINNED || hy_is_cell(&cache->map, slot))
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
