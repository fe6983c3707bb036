/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Discards free slots on the flash, one run at a time, so that it need not keep their
 * contents. A free slot is stale until then. Which are is not recorded, so after a start
 * all are. Nothing relies on what a discard leaves behind.
 */
#ifndef DM_HYBRID_TRIM_H
#define DM_HYBRID_TRIM_H

#include "cache.h"

struct hy_trimmer {
	struct hy_cache *cache;

	bool possible;		/* set by the caller, and cleared by a failure */
	struct hy_op op;
	hy_slot_t first;	/* of the run under way */
	hy_ms_t began, due, until;
	u32 left;		/* stale slots, when its time ran out */
};

/*
 * Takes up to @most stale slots in a row out of the allocator's reach, and
 * returns how many. The search is short, so it may return 0 and find some next time.
 */
u32 hy_stale_take(struct hy_map *map, u32 most, hy_slot_t *first);

/* Gives back what was taken, free and no longer stale. */
void hy_stale_return(struct hy_map *map, hy_slot_t first);

bool hy_trim_is_useful(const struct hy_trimmer *trimmer);

/* Has @worker trim a run, or pause if the search finds none. */
void hy_trim_run(struct hy_trimmer *trimmer, enum hy_worker worker);
void hy_trim_end_run(struct hy_trimmer *trimmer);

void hy_trim_when_due(struct hy_trimmer *trimmer, hy_ms_t now);
void hy_trim_work(struct hy_trimmer *trimmer, hy_ms_t now);

#endif
