/* SPDX-License-Identifier: GPL-2.0 */
/* Makes a wake count: the order in which what it earns is spent. */
#ifndef DM_HYBRID_PREFETCH_H
#define DM_HYBRID_PREFETCH_H

#include "../map/slot.h"
#include "budget.h"
#include "daily.h"
#include "scan.h"
#include "streams.h"

/* Why a range is gone through, the most pressing first. */
enum hy_purpose {
	HY_FOR_NOTHING,
	HY_FOR_STREAM,
	HY_FOR_READING,		/* the rest of a file, or its folder */
	HY_FOR_PIN,
	HY_FOR_LEAVING,		/* a file that is to leave flash: nothing is fetched */
	HY_FOR_HOT_FILE,
	HY_FOR_NEIGHBOUR,
};

struct hy_prefetch {
	struct hy_account neighbours, files;
	u32 in_flight;		/* fills planned and not yet done */
	u32 pins_in_flight;	/* those of them that are for pins */
	u32 misses;		/* since the last wake */
	hy_ms_t last_miss, paused_until;
	bool exhausted;		/* the policy has no more to name */

	struct hy_range range;
	enum hy_purpose purpose;

	struct hy_daily flash_written;	/* sectors */
	u64 flash_counted;

	struct hy_scan scan;
	struct hy_streams streams;
	u32 policy;
	u64 state[HY_PREFETCHER_BYTES / sizeof(u64)];
};

/* Forgets what was learned, but not the day's flash writes. */
void hy_prefetch_forget(struct hy_prefetch *prefetch);

/*
 * For each miss, before it is queued, and each read that is the first of a
 * prefetched slot. @extent is its file's, or 0. Returns whether it belongs to a
 * slow stream.
 */
bool hy_prefetch_touch(struct hy_cache *cache, const struct hy_touch *touch, u32 extent);
void hy_prefetch_used(struct hy_cache *cache, const struct hy_slot *slot);

/* A stream is about to run dry, or a pin has been asked for. */
bool hy_prefetch_may_wake(const struct hy_cache *cache);

enum hy_search {
	HY_SEARCH_DONE,		/* nothing is to be fetched */
	HY_SEARCH_AGAIN,	/* the search was cut short to bound its time */
	HY_SEARCH_RANK,		/* the files have to be ranked first */
	HY_SEARCH_FOUND,	/* range starts with a block to fetch */
};

enum hy_search hy_prefetch_search(struct hy_cache *cache, hy_ms_t now);

/* Takes up to HY_RUN_BLOCKS blocks that are not cached from the start of range. */
struct hy_range hy_prefetch_take(struct hy_cache *cache);

/* Puts a slot that was fetched for @purpose on its list. */
void hy_prefetch_place(struct hy_cache *cache, hy_slot_t slot, enum hy_purpose purpose,
		       bool is_new);

/* Drops the work in hand: the disk has stopped, or is wanted for something else. */
void hy_prefetch_abandon(struct hy_prefetch *prefetch);

/* The queue of pins has been rearranged, so the range in hand may no longer be its head. */
void hy_prefetch_forget_pins(struct hy_prefetch *prefetch);

/* Whether there is nothing to fetch of @block. */
bool hy_prefetch_has(const struct hy_cache *cache, s64 block);

#endif
