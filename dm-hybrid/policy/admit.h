/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Fills: data read from the disk on its way into the cache. The caller plans a
 * fill, reads it, and then stores each block between begin and end.
 */
#ifndef DM_HYBRID_ADMIT_H
#define DM_HYBRID_ADMIT_H

#include "route.h"

struct hy_fill_plan {
	/* What to read: at most HY_RUN_BLOCKS blocks. */
	sector_t start, end;
	/* What to store of each block, the first being that of start. */
	u64 sectors[HY_RUN_BLOCKS];
	/* The read that missed; its count is 0 if there was none. */
	struct hy_request demand;
};

static inline u32 hy_fill_blocks(const struct hy_fill_plan *plan)
{
	return from_block(hy_block_of(plan->end - 1)) - from_block(hy_block_of(plan->start)) + 1;
}

static inline hy_block_t hy_fill_block(const struct hy_fill_plan *plan, u32 index)
{
	return hy_block_after(hy_block_of(plan->start), index);
}

/* Plans the fill for a read that missed. False if nothing of it is to be cached. */
bool hy_admit_miss(struct hy_cache *cache, const struct hy_request *miss, hy_ms_t now,
		   struct hy_fill_plan *plan);

/* Whether a commit should free slots before the fill is stored. */
bool hy_admit_short_of_slots(const struct hy_cache *cache, const struct hy_fill_plan *plan);

/*
 * Finds a slot for block @index and keeps it busy; the plan's sectors are cut to
 * those that are to be written. With none left, returns HY_NO_SLOT.
 */
hy_slot_t hy_admit_begin(struct hy_cache *cache, struct hy_fill_plan *plan, u32 index,
			 hy_ms_t now);

/* @sectors are those now on flash: none after an error. */
void hy_admit_end(struct hy_cache *cache, hy_slot_t slot, u64 sectors);

#endif
