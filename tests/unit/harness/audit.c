// SPDX-License-Identifier: GPL-2.0
/* Recounts from the slots all that the cache keeps up to date step by step. */
#include "fixture.h"

static void audit_slot(struct fixture *f, u32 index)
{
	const struct hy_map *map = f->map;
	const struct hy_slot *slot = &map->slots[index];
	const struct hy_group *group = hy_map_group(map, to_slot(index));
	u32 bit = BIT(index % HY_GROUP_SLOTS);
	bool free = slot->state == HY_SLOT_FREE;

	KUNIT_ASSERT_EQ(f->test, !!(group->free & bit), free);
	KUNIT_ASSERT_FALSE(f->test, group->stale & bit && !free);
	KUNIT_ASSERT_EQ(f->test, !!(group->dirty & bit), hy_slot_is_dirty(slot));
	KUNIT_ASSERT_LE(f->test, slot->writers, slot->users);
	if (free)
		KUNIT_ASSERT_TRUE(f->test, map->roomy.queued[index / HY_GROUP_SLOTS]);
	else
		KUNIT_ASSERT_EQ(f->test, from_slot(hy_map_find(map, slot->block)), index);
	if (free || slot->state == HY_SLOT_RETIRING)
		KUNIT_ASSERT_TRUE(f->test, !slot->valid && !slot->users);
	if (hy_slot_is_dirty(slot))
		KUNIT_ASSERT_GE(f->test, slot->dirtied, f->cache->oldest_dirty);
}

static void audit_totals(struct fixture *f)
{
	const struct hy_map *map = f->map;
	u32 in_state[HY_SLOT_STATES] = {}, index, stale = 0, runs = 0;
	u64 valid = 0, dirty = 0;

	for (index = 0; index < map->nr_slots; index++) {
		const struct hy_slot *slot = &map->slots[index];

		audit_slot(f, index);
		in_state[slot->state]++;
		stale += map->groups[index / HY_GROUP_SLOTS].stale >> index % HY_GROUP_SLOTS & 1;
		runs += hy_slot_is_dirty(slot) &&
			!(index && hy_slot_is_dirty(slot - 1) &&
			  hy_block_after(slot[-1].block, 1) == slot->block);
		valid += hweight64(slot->valid);
		dirty += hy_slot_is_dirty(slot) ? hweight64(slot->valid) : 0;
	}
	KUNIT_ASSERT_EQ(f->test, map->nr_free, in_state[HY_SLOT_FREE]);
	KUNIT_ASSERT_EQ(f->test, map->nr_stale, stale);
	KUNIT_ASSERT_EQ(f->test, map->nr_retiring, in_state[HY_SLOT_RETIRING]);
	KUNIT_ASSERT_EQ(f->test, map->nr_dirty, in_state[HY_SLOT_DIRTYING] +
			in_state[HY_SLOT_DIRTY] + in_state[HY_SLOT_CLEANING]);
	KUNIT_ASSERT_EQ(f->test, map->valid_sectors, valid);
	KUNIT_ASSERT_EQ(f->test, map->dirty_sectors, dirty);
	KUNIT_ASSERT_EQ(f->test, map->dirty_runs, runs);
}

static void audit_index(struct fixture *f)
{
	const struct hy_map *map = f->map;
	u32 bucket, chained = 0;
	hy_slot_t slot;

	for (bucket = 0; bucket < BIT(map->hash_bits); bucket++)
		for (slot = map->buckets[bucket]; slot != HY_NO_SLOT;
		     slot = hy_map_slot(map, slot)->hash_next)
			KUNIT_ASSERT_LT(f->test, chained++, map->nr_slots);
	KUNIT_ASSERT_EQ(f->test, chained, map->nr_slots - map->nr_free);
}

static u32 audit_list(struct fixture *f, enum hy_list list)
{
	hy_slot_t newer = HY_NO_SLOT, next = f->cache->slru.lists[list].newest;
	u32 count = 0;

	while (next != HY_NO_SLOT) {
		const struct hy_slot *slot = hy_map_slot(f->map, next);

		KUNIT_ASSERT_EQ(f->test, slot->list, list);
		KUNIT_ASSERT_TRUE(f->test, slot->newer == newer);
		/* Nothing would ever evict a clean slot from the overdue list. */
		KUNIT_ASSERT_TRUE(f->test, hy_slot_is_dirty(slot) ||
				  (slot->state == HY_SLOT_CLEAN && list != HY_LIST_OVERDUE));
		count++;
		newer = next;
		next = slot->older;
	}
	KUNIT_ASSERT_TRUE(f->test, f->cache->slru.lists[list].oldest == newer);
	KUNIT_ASSERT_EQ(f->test, f->cache->slru.lists[list].count, count);
	return count;
}

void audit_books(struct fixture *f)
{
	u32 list, listed = 0;

	audit_index(f);
	audit_totals(f);
	for (list = 0; list < HY_LISTS; list++)
		listed += audit_list(f, list);
	KUNIT_ASSERT_EQ(f->test, listed, hy_map_cached(f->map));
}
