/* SPDX-License-Identifier: GPL-2.0 */
/* Under crash rule 2 each overwrite would wait for a commit. These rules spare most of them. */
#ifndef DM_HYBRID_OVERWRITES_H
#define DM_HYBRID_OVERWRITES_H

#include "writeback.h"

/* After so many commits in a row, it is they that bound the speed. */
#define HY_BUSY_COMMITS	8

static inline bool hy_commits_are_busy(const struct hy_cache *cache, hy_ms_t now)
{
	return cache->commits_in_a_row >= HY_BUSY_COMMITS && now - cache->last_commit <= HY_COMMIT_GAP;
}

/* From then on a scattered write takes a cell if it can, and no slot only to spare a commit. */
static inline bool hy_slots_are_dear(const struct hy_writeback *writeback)
{
	return hy_writeback_slots_reached(writeback, 1, 3);
}

/* While commits are busy: whether a scattered write takes a new slot beside this clean one. */
bool hy_overwrite_goes_beside(const struct hy_writeback *writeback, hy_slot_t slot, u64 sectors);

/* Likewise, whether it closes the generation of this dirty one. */
bool hy_overwrite_ends_generation(const struct hy_writeback *writeback, const struct hy_slot *cached, u64 sectors,
				  hy_ms_t now);

/* For a write of @pages that @slot does not have yet. */
void hy_loosen_rewritten(struct hy_cache *cache, hy_slot_t slot, u8 pages, hy_ms_t now);

/* For a write that waits for a commit, at the end of a run of @run_sectors. */
void hy_loosen_ahead(struct hy_writeback *writeback, const struct hy_request *write, u64 run_sectors, hy_ms_t now);

#endif
