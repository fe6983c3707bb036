/* SPDX-License-Identifier: GPL-2.0 */
/* Makes a wake count: what it earns, and the order in which that is spent. */
#ifndef DM_HYBRID_PREFETCH_H
#define DM_HYBRID_PREFETCH_H

#include "../map/slot.h"
#include "daily.h"
#include "streams.h"

struct hy_prefetch {
	/* Blocks guessed and blocks of them used, both fading. Streams are no guess. */
	u32 fetched, used;
	u32 budget;		/* blocks */
	u32 in_flight;		/* fills planned and not yet done */
	hy_ms_t last_miss, paused_until;
	bool exhausted;		/* the policy has no more to name */

	/* What is being fetched. */
	struct hy_range range;
	bool for_stream;

	/* Recent reading from the disk, less what a slow reader could account for. */
	u64 scan_sectors;
	hy_ms_t scan_time;

	struct hy_daily flash_written;	/* sectors */
	u64 flash_counted;

	struct hy_streams streams;
	u32 policy;
	u64 state[HY_PREFETCHER_BYTES / sizeof(u64)];
};

/*
 * The NVCache paper's least useful prefetch, in 4 KiB pages: what the disk could
 * have read in the time that it took to get to the data.
 */
u32 hy_least_useful_pages(u32 ready_ms, u32 seek_us, u32 page_us);

/* Forgets what was learned, but not the day's flash writes. */
void hy_prefetch_forget(struct hy_prefetch *prefetch);

/*
 * For each miss, before it is queued, and each read that is the first of a
 * prefetched slot. Returns whether it belongs to a slow stream.
 */
bool hy_prefetch_touch(struct hy_cache *cache, const struct hy_touch *touch);
void hy_prefetch_used(struct hy_cache *cache, const struct hy_slot *slot);

/* How many unused guesses may stay at the cost of data that has been used. */
u32 hy_prefetch_room(const struct hy_cache *cache);

/* Reading is going on too fast and for too long to be worth caching. */
bool hy_prefetch_scanning(const struct hy_cache *cache);

enum hy_search {
	HY_SEARCH_DONE,		/* nothing is to be fetched */
	HY_SEARCH_AGAIN,	/* the search was cut short to bound its time */
	HY_SEARCH_FOUND,	/* range starts with a block to fetch */
};

enum hy_search hy_prefetch_search(struct hy_cache *cache, hy_ms_t now);

/* Takes up to HY_RUN_BLOCKS blocks that are not cached from the start of range. */
struct hy_range hy_prefetch_take(struct hy_cache *cache);

/* Drops the work in hand: the disk has stopped, or is wanted for something else. */
void hy_prefetch_abandon(struct hy_prefetch *prefetch);

/* What the day has left for flash writes, as a scale that falls over its second half. */
u32 hy_prefetch_allowance(struct hy_cache *cache, hy_ms_t now);

s64 hy_prefetch_disk_blocks(const struct hy_cache *cache);
bool hy_prefetch_has(const struct hy_cache *cache, s64 block);

#endif
