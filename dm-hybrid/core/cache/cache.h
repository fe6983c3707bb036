/* SPDX-License-Identifier: GPL-2.0 */
/* The cache: the map, and how blocks enter and leave it. */
#ifndef DM_HYBRID_CACHE_H
#define DM_HYBRID_CACHE_H

#include "../common/work.h"
#include "cells.h"
#include "segmented_lru.h"

#define HY_COMMIT_GAP	10

struct hy_cache {
	const struct hy_settings *settings;
	const struct hy_state *state;
	struct hy_stats *stats;
	struct hy_work *work;

	struct hy_map map;
	struct hy_slru slru;
	sector_t disk_sectors;
	sector_t data_sector;		/* of the first slot, on flash */
	u32 checksum_seed;
	hy_ms_t last_request;

	bool wants_commit;		/* one that has not begun */
	bool commit_later;		/* for changes that nobody waits for */
	bool sums_later;		/* the flash's worker knows of the unsummed slots */
	bool rests_later;		/* and the commit's worker of the loose ones */
	bool unflushed;			/* a write has ended since the last flush of the flash began */
	u64 load;			/* overwrites of dirty data and flushes, less what time has made up for */
	hy_ms_t load_time;
	u32 commits_ended;
	hy_ms_t last_commit;
	u32 commits_in_a_row;		/* each within HY_COMMIT_GAP of the last */

	struct hy_generations generations;
};

/* Empties it. @memory is as for hy_map_init(). */
void hy_cache_init(struct hy_cache *cache, void *memory, struct hy_shape shape, sector_t disk_sectors,
		   hy_ms_t now);

/* Where its block begins on flash. */
static inline sector_t hy_slot_sector(const struct hy_cache *cache, hy_slot_t slot)
{
	const struct hy_map *map = &cache->map;
	sector_t home = cache->data_sector + (sector_t)from_slot(hy_map_home(map, slot)) * HY_BLOCK_SECTORS;

	return hy_is_cell(map, slot) ? home + hy_cell_shift(from_slot(slot), hy_map_slot(map, slot)->page) : home;
}

/* It is being emptied of dirty data, or kept so. */
static inline bool hy_cache_emptying(const struct hy_cache *cache, hy_ms_t now)
{
	return cache->state->drain == HY_DRAIN_RUNNING || now < cache->state->stay_clean_until ||
	       cache->settings->write_policy == HY_WRITE_THROUGH;
}

/* While anything is dirty, the disk is as of this second. */
static inline s32 hy_cache_oldest_dirty(const struct hy_cache *cache)
{
	return hy_generation(&cache->generations, cache->generations.oldest)->began;
}

/* Whether the disk has all generations before this one. */
static inline bool hy_cache_has_written(const struct hy_cache *cache, u16 generation)
{
	return !cache->map.nr_dirty || !hy_generation_before(cache->generations.oldest, generation);
}

static inline bool hy_slot_is_open(const struct hy_cache *cache, const struct hy_slot *slot)
{
	return hy_slot_is_dirty(slot) && slot->generation == cache->generations.open;
}

static inline bool hy_slot_is_closed(const struct hy_cache *cache, const struct hy_slot *slot)
{
	return hy_slot_is_dirty(slot) && slot->generation != cache->generations.open;
}

/* For a write to the block whose newest version this is. Crash rule 9: a closed generation does not change. */
static inline bool hy_needs_new_slot(const struct hy_cache *cache, hy_slot_t slot)
{
	return slot == HY_NO_SLOT || hy_is_cell(&cache->map, slot) ||
	       hy_slot_is_closed(cache, hy_map_slot(&cache->map, slot));
}

/* An entry's heat is its list, and this bit for HY_SLOT_UNUSED. */
#define HY_HEAT_UNUSED	0x80

static inline enum hy_list hy_list_of_heat(u8 heat)
{
	u8 list = heat & ~HY_HEAT_UNUSED;

	return list < HY_LISTS && list != HY_LIST_OVERDUE ? list : HY_LIST_PROBATION;
}

/* An entry of the durable table. */
struct hy_restored {
	hy_slot_t slot, host;
	hy_block_t block;
	u64 valid;
	bool dirty, ordered;
	u16 generation;
	s32 dirtied;
	u8 heat;
};

/* False if it lies past the end of the disk, or has no place among the others. */
bool hy_cache_restore(struct hy_cache *cache, const struct hy_restored *entry);

/* Gives @block the slot @wanted if that is free, or else any, as for hy_map_insert(). May find none. */
hy_slot_t hy_cache_allocate(struct hy_cache *cache, hy_block_t block, hy_slot_t wanted, bool newest);

/* The free slot whose turn it is, wherever its block's neighbours lie. */
hy_slot_t hy_cache_next_slot(struct hy_cache *cache);

/* A cell for the page of @sector, unless its block is worth keeping whole. May find none. */
hy_slot_t hy_cache_allocate_cell(struct hy_cache *cache, sector_t sector);

/*
 * Tells replacement that @request uses @count sectors of a slot. Returns whether it reads
 * again what was cached only for an earlier read, and so shows that this has paid.
 */
bool hy_cache_use(struct hy_cache *cache, hy_slot_t slot, const struct hy_request *request,
		  sector_t sector, u32 count);

/* Whether no more slots can turn dirty, whatever dirty_limit says. */
bool hy_cache_is_crammed(const struct hy_cache *cache);

/* Puts a clean slot in the open generation. */
void hy_cache_make_dirty(struct hy_cache *cache, hy_slot_t slot, hy_ms_t now);

/* Takes a slot's pages from its older versions, which are clean. That must be durable before it is. */
void hy_cache_supersede(struct hy_cache *cache, hy_slot_t slot);
void hy_cache_make_clean(struct hy_cache *cache, hy_slot_t slot);

/*
 * Lets go of the slots of a request to flash, and of a write's pages. Returns whether a parked
 * request may now go on.
 */
bool hy_cache_release(struct hy_cache *cache, const struct hy_request *request, bool ok);

/* The same, for one slot that has been kept in use only to be read. */
void hy_cache_let_go(struct hy_cache *cache, hy_slot_t slot);

/* Puts a slot in the protected segment, whatever the policy. */
void hy_cache_protect(struct hy_cache *cache, hy_slot_t slot);

/* False, unless the slot is clean and idle. */
bool hy_cache_evict(struct hy_cache *cache, hy_slot_t slot);

/* Evicts what it can of a few slots from *@next on, and returns whether more are left. */
bool hy_cache_drop_clean(struct hy_cache *cache, u32 *next);

/*
 * A slot is free only after a commit, so eviction runs ahead of need. When the first says
 * so, call the second until it returns false, then commit. @guesses is as for hy_slru_oldest().
 */
bool hy_cache_low_on_slots(const struct hy_cache *cache);
bool hy_cache_reclaim(struct hy_cache *cache, u32 guesses);

/* The most free slots that one discard of the flash may take. */
u32 hy_cache_trim_room(const struct hy_cache *cache);

/* Drops what it can of the block's sectors within [@start, @end). */
void hy_cache_discard(struct hy_cache *cache, hy_block_t block, sector_t start, sector_t end);

void hy_cache_commit_soon(struct hy_cache *cache);

/* Call after anything that may have changed an entry or taken a slot. */
void hy_cache_commit_when_due(struct hy_cache *cache);

/* Pinned slots are never evicted to make room. A pin is recorded in the slot's entry. */
u32 hy_pins_room(const struct hy_cache *cache);
u32 hy_pins_count(const struct hy_cache *cache);

/* False if pin_limit is reached. The slot must be in use. */
bool hy_pin_slot(struct hy_cache *cache, hy_slot_t slot);
void hy_unpin_slot(struct hy_cache *cache, hy_slot_t slot);

#endif
