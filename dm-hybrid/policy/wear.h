/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Static wear levelling. Cold data keeps the flash under it from wearing. Once in
 * a wake, the clean slots of one little-worn group are evicted and fetched again
 * into the most worn flash that is free.
 */
#ifndef DM_HYBRID_WEAR_H
#define DM_HYBRID_WEAR_H

#include "../map/map.h"

struct hy_cache;

/* Rewrites by which a group must lag the most worn one. */
#define HY_WEAR_GAP	16

struct hy_move {
	hy_block_t block;
	u8 list;
};

struct hy_wear {
	u32 next_group;
	u32 most_worn;		/* pages, among the groups seen so far */
	u64 wakes;		/* the count when it last ran */
	u32 nr_moves;
	struct hy_move moves[HY_GROUP_SLOTS];
};

/* Starts a move if one is due. A commit must follow before hy_wear_take() has any. */
void hy_wear_evict(struct hy_cache *cache);

/* Whether the next block can be fetched again. */
bool hy_wear_ready(const struct hy_cache *cache);
struct hy_move hy_wear_take(struct hy_cache *cache);

#endif
