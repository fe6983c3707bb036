/* SPDX-License-Identifier: GPL-2.0 */
/* The segmented LRU: the order in which slots are evicted. */
#ifndef DM_HYBRID_SEGMENTED_LRU_H
#define DM_HYBRID_SEGMENTED_LRU_H

#include "../common/settings.h"
#include "map.h"

/* These numbers are stored in the table, as an entry's heat. */
enum hy_list {
	HY_LIST_PROBATION,
	HY_LIST_PROTECTED,
	HY_LIST_OVERDUE,	/* came up for eviction while dirty */
	HY_LIST_METADATA,	/* the file system's, which goes last */
	HY_LIST_GUESSED,	/* unused neighbours, played streams, and runs that only pass through */
	HY_LIST_PINNED,		/* never in line */
	HY_LIST_HOARD,		/* what may be wanted some day, the likeliest at the newest end */
	HY_LISTS,
};

/* The lists on which a slot can start, from the most valuable to the least. */
#define HY_RANKED_LISTS	(HY_LISTS - 1)

static inline enum hy_list hy_list_by_worth(unsigned int rank)
{
	static const enum hy_list order[HY_RANKED_LISTS] = {
		HY_LIST_METADATA, HY_LIST_PINNED, HY_LIST_PROTECTED, HY_LIST_PROBATION, HY_LIST_GUESSED,
		HY_LIST_HOARD,
	};

	return order[rank];
}

struct hy_slru {
	struct {
		hy_slot_t newest, oldest;
		u32 count;
	} lists[HY_LISTS];
	u8 clock;		/* for the stamps */

	/* A pass names the hoard anew, the best first. What it does not name sinks. */
	struct {
		u8 number;	/* the stamp of its slots */
		u32 placed;
		hy_slot_t last;
		bool crowded;	/* one of its slots has had to make room */
	} pass;
};

/* Stamps count in steps of 35 minutes, and wrap after six days. */
static inline void hy_slru_tick(struct hy_slru *slru, hy_ms_t now)
{
	slru->clock = now >> 21;
}

static inline bool hy_slru_in_pass(const struct hy_slru *slru, const struct hy_slot *slot)
{
	return slot->list == HY_LIST_HOARD && slot->stamp == slru->pass.number;
}

/* A slot that is not in use is on no list, whatever it says. */
static inline bool hy_slot_is_pinned(const struct hy_slot *slot)
{
	return slot->list == HY_LIST_PINNED && slot->state != HY_SLOT_FREE &&
	       slot->state != HY_SLOT_RETIRING;
}

void hy_slru_init(struct hy_slru *slru);

/* Every slot in use is on one list. These put it at the newest end. */
void hy_slru_add(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot, enum hy_list list);
void hy_slru_move(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot, enum hy_list list);
void hy_slru_remove(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot);

/* hy_slru_move() for a slot that is on @list already. */
static inline void hy_slru_renew(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot,
				 enum hy_list list)
{
	struct hy_slot *used = hy_map_slot(map, slot);
	hy_slot_t newer = used->newer, older = used->older, newest = slru->lists[list].newest;

	used->stamp = slru->clock;
	if (slot == newest)
		return;
	hy_map_slot(map, newer)->older = older;
	if (older == HY_NO_SLOT)
		slru->lists[list].oldest = newer;
	else
		hy_map_slot(map, older)->newer = newer;
	used->newer = HY_NO_SLOT;
	used->older = newest;
	hy_map_slot(map, newest)->newer = slot;
	slru->lists[list].newest = slot;
}

/*
 * Lets the metadata overflow into the protected segment, or that into the
 * probationary one, a little at a time. @share is a percentage of the slots that
 * are neither overdue nor pinned; for the protected segment, of the two segments' slots.
 */
void hy_slru_balance(struct hy_slru *slru, struct hy_map *map, enum hy_list list, u32 share);

/* Makes a slot the next of the probationary segment to go. */
void hy_slru_demote(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot);

void hy_slru_begin_pass(struct hy_slru *slru);

/* Puts a slot in the hoard, behind all that this pass has put there. */
void hy_slru_hoard(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot);

/* An overdue slot that has turned clean is the next to go. */
void hy_slru_cleaned(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot);

/*
 * The next slot in line, which may be dirty or busy; HY_NO_SLOT if there is none.
 * Guesses go first while there are more than @guesses of them. The hoard goes before
 * all that has been used lately.
 */
hy_slot_t hy_slru_oldest(const struct hy_slru *slru, const struct hy_map *map, u32 guesses);

/* One use of a cached block. */
struct hy_use {
	bool write;
	bool repeat;		/* the block was used before */
	bool dirty;
	bool was_protected;
};

/* Whether the use puts the slot in the protected segment. Under none but LRU does one take it out. */
bool hy_slru_protects(enum hy_replacement policy, const struct hy_use *use);

#endif
