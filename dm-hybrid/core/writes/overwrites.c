// SPDX-License-Identifier: GPL-2.0
/* An overwrite needs no commit of its own if it goes to a new slot, or if an earlier one has foreseen it. */
#include <linux/kernel.h>

#include "../cache/sums.h"
#include "overwrites.h"

/* A shorter run of writes says little about what will be written next. */
#define LEAST_RUN_BLOCKS	4
/* Each is looked up under the lock. */
#define MOST_AHEAD_BLOCKS	128
#define AROUND_BLOCKS		(MOST_AHEAD_BLOCKS / 2)

/* Shorter bursts are common, and new generations for those would cost wakes. */
#define STORM_COMMITS	32
#define STORM_SECONDS	10

static bool commits_storm(const struct hy_cache *cache, hy_ms_t now)
{
	return cache->commits_in_a_row >= STORM_COMMITS && hy_commits_are_busy(cache, now) && hy_sums_are_busy(cache);
}

bool hy_overwrite_goes_beside(const struct hy_writeback *writeback, hy_slot_t slot, u64 sectors)
{
	const struct hy_map *map = &writeback->cache->map;
	const struct hy_slot *cached = hy_map_slot(map, slot);
	u64 vouched = cached->flags & HY_SLOT_LOOSENING ? cached->valid : hy_slot_firm(cached);

	return vouched & sectors && !hy_slot_is_pinned(cached) && hy_map_older(map, slot) == HY_NO_SLOT &&
	       !hy_slots_are_dear(writeback);
}

/*
 * Over dirty data that has rested, each page waits for a commit, and in a new generation none
 * does. A young generation stays, or writes with flushes between would begin one after another.
 */
bool hy_overwrite_ends_generation(const struct hy_writeback *writeback, const struct hy_slot *cached, u64 sectors,
				  hy_ms_t now)
{
	const struct hy_cache *cache = writeback->cache;

	return commits_storm(cache, now) && hy_slot_is_open(cache, cached) &&
	       sectors & hy_slot_firm(cached) & hy_sectors_of(cached->written) &&
	       hy_seconds(now) - hy_generation(&cache->generations, cached->generation)->began >= STORM_SECONDS &&
	       !hy_slots_are_dear(writeback);
}

/*
 * In a storm, dirty pages that are rewritten in a new slot are as loose as they would be in place. Else its
 * last commits would vouch for them, their next writes would wait for more, and so it would never end.
 */
void hy_loosen_rewritten(struct hy_cache *cache, hy_slot_t slot, u8 pages, hy_ms_t now)
{
	struct hy_map *map = &cache->map;
	const struct hy_slot *cached = hy_map_slot(map, slot);
	hy_slot_t older;

	if (!commits_storm(cache, now) || cached->flags & HY_SLOT_SHOWN)
		return;
	older = hy_map_older(map, slot);
	if (older == HY_NO_SLOT)
		return;
	pages &= hy_map_slot(map, older)->written & ~hy_pages_of(cached->valid);
	if (!pages)
		return;
	hy_map_mark_written(map, slot, hy_sectors_of(pages));
	hy_map_loosen(map, slot, pages);
}

/* The blocks that are likely to be written soon after this one. */
static struct hy_range likely_next(const struct hy_cache *cache, s64 block, u64 run_sectors, hy_ms_t now)
{
	u32 blocks = min_t(u64, run_sectors / HY_BLOCK_SECTORS, MOST_AHEAD_BLOCKS);

	if (blocks >= LEAST_RUN_BLOCKS)
		return (struct hy_range) { block, block + 1 + blocks };
	/* While the system goes to sleep no page turns firm again, and a hibernation would drop these. */
	if (hy_commits_are_busy(cache, now) && !hy_is_resting(cache->state))
		return (struct hy_range) { max_t(s64, block - AROUND_BLOCKS, 0), block + 1 + AROUND_BLOCKS };
	/* Just after another commit, the rest of its own block. */
	return (struct hy_range) { block, block + (now - cache->last_commit <= HY_COMMIT_GAP) };
}

/* It takes only blocks that the disk has. A crash drops those, but would leave dirty data without its checksums. */
void hy_loosen_ahead(struct hy_writeback *writeback, const struct hy_request *write, u64 run_sectors, hy_ms_t now)
{
	struct hy_cache *cache = writeback->cache;
	struct hy_range range = likely_next(cache, from_block(hy_block_of(write->sector)), run_sectors, now);

	/* Others like it go beside their blocks, into slots that change fewer pages of the table. */
	if (write->scattered && hy_commits_are_busy(cache, now) && !hy_slots_are_dear(writeback))
		return;
	for (; range.first < range.end; range.first++) {
		hy_slot_t slot = hy_map_find(&cache->map, to_block(range.first));
		const struct hy_slot *cached;

		if (hy_needs_new_slot(cache, slot))
			continue;
		cached = hy_map_slot(&cache->map, slot);
		if (!cached->users && !cached->written && cached->valid && !hy_slot_is_pinned(cached))
			hy_map_loosen(&cache->map, slot, hy_pages_of(cached->valid));
	}
}
