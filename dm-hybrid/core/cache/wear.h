/* SPDX-License-Identifier: GPL-2.0 */
/* Wear levelling: which free slot a block gets, and which cold blocks move. */
#ifndef DM_HYBRID_WEAR_H
#define DM_HYBRID_WEAR_H

#include "cache.h"

#define HY_WEAR_CHOICES	8U

/*
 * The next free slot of the group in use, so that a run of blocks gets a run of
 * slots; HY_NO_SLOT if none is free. When that group is full, the least worn of
 * the next @choices takes over.
 */
hy_slot_t hy_alloc_pick(struct hy_map *map, u32 choices);

/*
 * Keeps the blocks of an aligned 128 KiB in consecutive slots, in whatever order
 * they come, so that a large read of them stays one request. Takes the slot that
 * suits the block's neighbours, or else leaves room for them.
 */
hy_slot_t hy_alloc_pick_clustered(struct hy_map *map, hy_block_t block, u32 choices);

/* For cold data: a free slot of the most worn of the next groups, or HY_NO_SLOT. */
hy_slot_t hy_alloc_pick_worn(const struct hy_map *map);

/* Forgets the groups that a load has filled, so that no pick has to. Slow. */
void hy_alloc_tidy(struct hy_map *map);

/* Counts a write of @sectors to a slot towards its group's wear. */
static inline void hy_alloc_wear(struct hy_map *map, hy_slot_t slot, u32 sectors)
{
	struct hy_group *group = hy_map_group(map, hy_map_home(map, slot));
	u32 worn = group->wear + (sectors + 7) / 8;

	if (worn > group->wear)
		group->wear = worn;
}

/* Takes that back, for a write that is put off. */
static inline void hy_alloc_spare(struct hy_map *map, hy_slot_t slot, u32 sectors)
{
	hy_map_group(map, hy_map_home(map, slot))->wear -= (sectors + 7) / 8;
}

/*
 * Static wear levelling. Cold data keeps the flash under it from wearing. Once in
 * a wake, the clean slots of one little-worn group are evicted and fetched again
 * into the most worn flash that is free.
 */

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
void hy_wear_evict(struct hy_wear *wear, struct hy_cache *cache);

/* Whether the next block can be fetched again. */
bool hy_wear_ready(const struct hy_wear *wear, const struct hy_map *map);
struct hy_move hy_wear_take(struct hy_wear *wear);

#endif
