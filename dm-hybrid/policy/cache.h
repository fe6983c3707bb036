/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The cache without its devices: the map, and all that decides what is in it.
 *
 * policy/ and map/ know no bio, lock or clock, so the module, the KUnit suites
 * and the simulator run the same code. The caller serialises all calls. None
 * blocks, and none takes a time that grows with the size of the cache.
 */
#ifndef DM_HYBRID_CACHE_H
#define DM_HYBRID_CACHE_H

#include "../map/map.h"
#include "prefetch.h"
#include "route.h"
#include "runs.h"
#include "schedule.h"
#include "settings.h"
#include "slru.h"
#include "spindle.h"
#include "stats.h"
#include "traffic.h"
#include "wear.h"
#include "writeback.h"

struct hy_cache {
	struct hy_settings settings;
	struct hy_map map;
	struct hy_slru slru;
	sector_t disk_sectors;
	hy_ms_t last_request;
	bool wants_commit;	/* background work waits for one; the caller clears this */
	bool resting;		/* the caller starts no background work, so none may be waited for */
	struct hy_runs write_runs;
	struct hy_traffic traffic;
	struct hy_spindle spindle;
	struct hy_stats stats;
	struct hy_totals earlier;	/* than the counters */
	struct hy_writeback writeback;
	struct hy_prefetch prefetch;
	struct hy_wear wear;
	struct hy_files *files;	/* NULL until hy_files_attach() */
	struct hy_buffer *buffer;	/* NULL while there is none */
};

/* @cache is zero but for its settings; @memory is as for hy_map_init(). */
void hy_cache_init(struct hy_cache *cache, void *memory, u32 nr_slots, sector_t disk_sectors,
		   hy_ms_t now);

/* Carries the counters, the disk's state and a drain over from a cache that has stopped. */
void hy_cache_inherit(struct hy_cache *cache, const struct hy_cache *old);

/* An entry's heat is its list, and this bit for HY_SLOT_UNUSED. */
#define HY_HEAT_UNUSED	0x80

static inline enum hy_list hy_list_of_heat(u8 heat)
{
	u8 list = heat & ~HY_HEAT_UNUSED;

	return list < HY_LISTS && list != HY_LIST_OVERDUE ? list : HY_LIST_PROBATION;
}

/* An entry of the durable table. */
struct hy_restored {
	hy_slot_t slot;
	hy_block_t block;
	u64 valid;
	bool dirty;
	s32 dirtied;
	u8 heat;
};

/* False if the block has a slot already, or lies past the end of the disk. */
bool hy_cache_restore(struct hy_cache *cache, const struct hy_restored *entry);

/* Gives @block the free slot @wanted, or any if that is HY_NO_SLOT. May find none. */
hy_slot_t hy_cache_allocate(struct hy_cache *cache, hy_block_t block, hy_slot_t wanted);

/* Tells replacement that @request uses @count sectors of a slot. */
void hy_cache_use(struct hy_cache *cache, hy_slot_t slot, const struct hy_request *request,
		  sector_t sector, u32 count);

/* Puts a slot in the protected segment, whatever the policy. */
void hy_cache_protect(struct hy_cache *cache, hy_slot_t slot);

/* False, unless the slot is clean and idle. */
bool hy_cache_evict(struct hy_cache *cache, hy_slot_t slot);

/*
 * A slot is free only after a commit, so eviction runs ahead of need. When the
 * first says so, call the second until it returns false, then commit.
 */
bool hy_cache_low_on_slots(const struct hy_cache *cache);
bool hy_cache_reclaim(struct hy_cache *cache);

/* The most free slots that one discard of the flash may take. */
u32 hy_cache_trim_room(const struct hy_cache *cache);

/* Drops what it can of the slot's sectors within [@start, @end). */
void hy_cache_discard(struct hy_cache *cache, hy_slot_t slot, sector_t start, sector_t end);

/* After an error or a lack of memory: nothing is fetched ahead for a while. */
void hy_cache_abandon_fills(struct hy_cache *cache, hy_ms_t now);

struct hy_totals hy_cache_totals(const struct hy_cache *cache);

/* Zeroes the counters, but not the totals or the daily budgets. */
void hy_cache_clear_stats(struct hy_cache *cache, hy_ms_t now);

/* Forgets what was learned about the workload. */
void hy_cache_forget(struct hy_cache *cache);

#endif
