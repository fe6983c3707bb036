// SPDX-License-Identifier: GPL-2.0
/* The segmented LRU: its three policies, and its lists, linked through the slots by number. */
#include "segmented_lru.h"

/* In steps of the clock: two hours for what was used once, and three days for the rest. */
#define PROBATION_LATELY	4
#define PROTECTED_LATELY	124

bool hy_slru_protects(enum hy_replacement policy, const struct hy_use *use)
{
	/* Reference count targeted: a block used twice is likely to be used again. */
	bool rct = use->repeat;
	/* Small write targeted: a dirty block is dear to evict. */
	bool swt = use->write || use->dirty || use->was_protected;

	switch (policy) {
	case HY_REPLACE_RCT:
		return rct;
	case HY_REPLACE_SWT:
		return swt;
	case HY_REPLACE_SRT:
		return rct || swt;
	default:
		return false;
	}
}

void hy_slru_init(struct hy_slru *slru)
{
	unsigned int list;

	for (list = 0; list < HY_LISTS; list++) {
		slru->lists[list].newest = HY_NO_SLOT;
		slru->lists[list].oldest = HY_NO_SLOT;
		slru->lists[list].count = 0;
	}
	hy_slru_begin_pass(slru);
}

/* Makes two places on a list neighbours; HY_NO_SLOT stands for its end. */
static void join(struct hy_slru *slru, struct hy_map *map, enum hy_list list,
		 hy_slot_t newer, hy_slot_t older)
{
	if (newer == HY_NO_SLOT)
		slru->lists[list].newest = older;
	else
		hy_map_slot(map, newer)->older = older;
	if (older == HY_NO_SLOT)
		slru->lists[list].oldest = newer;
	else
		hy_map_slot(map, older)->newer = newer;
}

static void insert(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot,
		   enum hy_list list, hy_slot_t newer, hy_slot_t older)
{
	hy_map_slot(map, slot)->list = list;
	hy_map_slot(map, slot)->stamp = list == HY_LIST_HOARD ? slru->pass.number : slru->clock;
	join(slru, map, list, newer, slot);
	join(slru, map, list, slot, older);
	slru->lists[list].count++;
}

void hy_slru_add(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot, enum hy_list list)
{
	insert(slru, map, slot, list, HY_NO_SLOT, slru->lists[list].newest);
}

void hy_slru_remove(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot)
{
	const struct hy_slot *leaving = hy_map_slot(map, slot);

	if (slot == slru->pass.last)
		slru->pass.last = leaving->newer;
	join(slru, map, leaving->list, leaving->newer, leaving->older);
	slru->lists[leaving->list].count--;
}

void hy_slru_move(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot, enum hy_list list)
{
	hy_slru_remove(slru, map, slot);
	hy_slru_add(slru, map, slot, list);
}

void hy_slru_balance(struct hy_slru *slru, struct hy_map *map, enum hy_list list, u32 share)
{
	enum hy_list below = list == HY_LIST_METADATA ? HY_LIST_PROTECTED : HY_LIST_PROBATION;
	u64 room = map->nr_slots - slru->lists[HY_LIST_OVERDUE].count -
		   slru->lists[HY_LIST_PINNED].count;
	unsigned int moves;

	if (list != HY_LIST_METADATA)
		room -= slru->lists[HY_LIST_METADATA].count + slru->lists[HY_LIST_GUESSED].count;
	for (moves = 0; moves < 2 && slru->lists[list].count * 100ULL > room * share; moves++)
		hy_slru_move(slru, map, slru->lists[list].oldest, below);
}

void hy_slru_demote(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot)
{
	hy_slru_remove(slru, map, slot);
	insert(slru, map, slot, HY_LIST_PROBATION, slru->lists[HY_LIST_PROBATION].oldest,
	       HY_NO_SLOT);
}

void hy_slru_begin_pass(struct hy_slru *slru)
{
	slru->pass.number++;
	slru->pass.placed = 0;
	slru->pass.last = HY_NO_SLOT;
	slru->pass.crowded = false;
}

void hy_slru_hoard(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot)
{
	hy_slot_t last;

	if (hy_slru_in_pass(slru, hy_map_slot(map, slot)))
		return;
	hy_slru_remove(slru, map, slot);
	last = slru->pass.last;
	insert(slru, map, slot, HY_LIST_HOARD, last,
	       last == HY_NO_SLOT ? slru->lists[HY_LIST_HOARD].newest : hy_map_slot(map, last)->older);
	slru->pass.last = slot;
	slru->pass.placed++;
}

void hy_slru_cleaned(struct hy_slru *slru, struct hy_map *map, hy_slot_t slot)
{
	if (hy_map_slot(map, slot)->list == HY_LIST_OVERDUE)
		hy_slru_demote(slru, map, slot);
}

static bool has_stale(const struct hy_slru *slru, const struct hy_map *map, enum hy_list list, u8 lately)
{
	return slru->lists[list].count &&
	       (u8)(slru->clock - hy_map_slot(map, slru->lists[list].oldest)->stamp) >= lately;
}

static enum hy_list beside_hoard(const struct hy_slru *slru, const struct hy_map *map)
{
	if (has_stale(slru, map, HY_LIST_PROBATION, PROBATION_LATELY))
		return HY_LIST_PROBATION;
	if (has_stale(slru, map, HY_LIST_GUESSED, PROBATION_LATELY))
		return HY_LIST_GUESSED;
	return has_stale(slru, map, HY_LIST_PROTECTED, PROTECTED_LATELY) ? HY_LIST_PROTECTED : HY_LIST_HOARD;
}

hy_slot_t hy_slru_oldest(const struct hy_slru *slru, const struct hy_map *map, u32 guesses)
{
	if (slru->lists[HY_LIST_GUESSED].count > guesses)
		return slru->lists[HY_LIST_GUESSED].oldest;
	if (slru->lists[HY_LIST_HOARD].count)
		return slru->lists[beside_hoard(slru, map)].oldest;
	if (slru->lists[HY_LIST_PROBATION].count)
		return slru->lists[HY_LIST_PROBATION].oldest;
	if (slru->lists[HY_LIST_PROTECTED].count)
		return slru->lists[HY_LIST_PROTECTED].oldest;
	if (slru->lists[HY_LIST_GUESSED].count)
		return slru->lists[HY_LIST_GUESSED].oldest;
	return slru->lists[HY_LIST_METADATA].oldest;
}
