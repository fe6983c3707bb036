/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Fills: data read from the disk on its way into the cache. The caller plans a
 * fill, reads it, stores each block between begin and end, and says it is done.
 */
#ifndef DM_HYBRID_ADMIT_H
#define DM_HYBRID_ADMIT_H

#include "prefetch.h"
#include "route.h"

enum hy_fill_kind {
	HY_FILL_MISS,
	HY_FILL_PREFETCH,
	HY_FILL_MOVE,
};

struct hy_fill_plan {
	/* What to read: at most HY_RUN_BLOCKS blocks. */
	sector_t start, end;
	/* What to store of each block, the first being that of start. */
	u64 sectors[HY_RUN_BLOCKS];
	enum hy_fill_kind kind;
	struct hy_request demand;	/* HY_FILL_MISS: the read that missed */
	enum hy_purpose purpose;	/* HY_FILL_PREFETCH */
	u8 list;			/* HY_FILL_MOVE: where the block was */
};

static inline u32 hy_fill_blocks(const struct hy_fill_plan *plan)
{
	return from_block(hy_block_of(plan->end - 1)) - from_block(hy_block_of(plan->start)) + 1;
}

static inline hy_block_t hy_fill_block(const struct hy_fill_plan *plan, u32 index)
{
	return hy_block_after(hy_block_of(plan->start), index);
}

/* What to log if a fill for HY_ACTION_PREFETCH wakes the disk. */
static inline enum hy_cause hy_fill_cause(const struct hy_fill_plan *plan)
{
	return plan->purpose == HY_FOR_PIN ? HY_CAUSE_REQUEST : HY_CAUSE_PREFETCH;
}

/* Plans the fill for a read that missed. False if nothing of it is to be cached. */
bool hy_admit_miss(struct hy_cache *cache, const struct hy_request *miss, hy_ms_t now,
		   struct hy_fill_plan *plan);

/* Plans a fill for HY_ACTION_PREFETCH, to be read as HY_BACKGROUND. It may find none. */
bool hy_admit_ahead(struct hy_cache *cache, struct hy_fill_plan *plan);

/* The sectors of [@start, @end) that the fill is to store: whether any, and whether all. */
bool hy_fill_takes_any(const struct hy_fill_plan *plan, sector_t start, sector_t end);
bool hy_fill_takes_all(const struct hy_fill_plan *plan, sector_t start, sector_t end);

/*
 * Ends a read where the fill that has its start does. A fill of its own would go
 * back for the block that they share, and so cost a sequential reader a turn of the disk.
 */
void hy_fill_clip(const struct hy_fill_plan *plan, struct hy_request *read);

/* Leaves out [@start, @end), or what another fill takes. */
void hy_fill_cancel(struct hy_fill_plan *plan, sector_t start, sector_t end);
void hy_fill_yield(struct hy_fill_plan *plan, const struct hy_fill_plan *other);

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

/* For every plan, stored or not. Returns whether the schedule should be asked again. */
bool hy_admit_done(struct hy_cache *cache, const struct hy_fill_plan *plan);

#endif
