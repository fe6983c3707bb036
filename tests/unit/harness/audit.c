// SPDX-License-Identifier: GPL-2.0
/* Recounts from the slots all that the cache keeps up to date step by step. */
#include "fixture.h"

/* The slot is among its block's versions, and the dirty ones come first, the latest first. */
static void audit_version(struct fixture *f, u32 index)
{
	const struct hy_slot *slot = &f->map->slots[index];

	hy_for_each_version(version, f->map, hy_map_find(f->map, slot->block)) {
		const struct hy_slot *newer = hy_map_slot(f->map, version);

		if (newer == slot)
			return;
		if (!hy_slot_is_dirty(slot) || newer->state == HY_SLOT_RETIRING)
			continue;
		if (newer->generation == slot->generation) {
			KUNIT_ASSERT_TRUE(f->test, hy_is_cell(f->map, to_slot(index)) || hy_is_cell(f->map, version));
			KUNIT_ASSERT_FALSE(f->test, newer->valid & slot->valid);
			continue;
		}
		KUNIT_ASSERT_TRUE(f->test, hy_slot_is_dirty(newer));
		KUNIT_ASSERT_TRUE(f->test, hy_generation_before(slot->generation, newer->generation));
	}
	KUNIT_FAIL_AND_ABORT(f->test, "slot %u is not in the index", index);
}

/* Of the cells that lie in a slot, those that are in use, or only the dirty ones. */
static u32 lodgers(const struct hy_map *map, u32 index, bool only_dirty)
{
	u32 count = 0, cell;

	for (cell = map->nr_slots; cell < map->nr_entries; cell++)
		count += (only_dirty ? hy_slot_is_dirty(&map->slots[cell]) : map->slots[cell].state != HY_SLOT_FREE) &&
			 from_slot(*hy_map_host(map, to_slot(cell))) == index;
	return count;
}

static void audit_slot(struct fixture *f, u32 index)
{
	const struct hy_map *map = f->map;
	const struct hy_slot *slot = &map->slots[index];
	const struct hy_group *group = hy_map_group(map, to_slot(index));
	u32 bit = BIT(index % HY_GROUP_SLOTS);
	bool free = slot->state == HY_SLOT_FREE;

	KUNIT_ASSERT_EQ(f->test, !!(group->free & bit), free && !lodgers(map, index, false));
	KUNIT_ASSERT_TRUE(f->test, free || !lodgers(map, index, false));
	KUNIT_ASSERT_TRUE(f->test, slot->users || !slot->locked);
	KUNIT_ASSERT_FALSE(f->test, slot->recent & ~slot->loose);
	if (slot->loose)
		KUNIT_ASSERT_TRUE(f->test, group->loose & bit && map->loose.queued[index / HY_GROUP_SLOTS]);
	KUNIT_ASSERT_FALSE(f->test, group->stale & bit && !free);
	KUNIT_ASSERT_EQ(f->test, !!(group->dirty & bit), hy_slot_is_dirty(slot));
	KUNIT_ASSERT_LE(f->test, slot->writers, slot->users);
	if (hy_map_is_free(map, to_slot(index)))
		KUNIT_ASSERT_TRUE(f->test, map->roomy.queued[index / HY_GROUP_SLOTS]);
	if (!free)
		audit_version(f, index);
	if (free || slot->state == HY_SLOT_RETIRING)
		KUNIT_ASSERT_TRUE(f->test, !slot->valid && !slot->users);
	if (hy_map_unsummed_sectors(map, to_slot(index)) && group->unsummed & bit)
		KUNIT_ASSERT_TRUE(f->test, map->unsummed.queued[index / HY_GROUP_SLOTS]);
}

static void audit_generations(struct fixture *f)
{
	const struct hy_generations *all = &f->cache->generations;
	u32 slots[HY_GENERATIONS] = {}, index;
	u16 span = all->open - all->oldest;

	for (index = 0; index < f->map->nr_entries; index++) {
		const struct hy_slot *slot = &f->map->slots[index];

		if (!hy_slot_is_dirty(slot))
			continue;
		KUNIT_ASSERT_LE(f->test, (u16)(slot->generation - all->oldest), span);
		slots[slot->generation % HY_GENERATIONS]++;
	}
	for (index = 0; index < HY_GENERATIONS; index++)
		KUNIT_ASSERT_EQ(f->test, all->ring[index].slots, slots[index]);
	KUNIT_ASSERT_EQ(f->test, !hy_generation(all, all->oldest)->slots, !f->map->nr_dirty);
	KUNIT_ASSERT_LE(f->test, (u16)(all->flushed - all->oldest), span + 1);
}

static void audit_totals(struct fixture *f)
{
	const struct hy_map *map = f->map;
	u32 free = 0, retiring = 0, entries = 0, slots = 0, index, stale = 0, runs = 0;
	u64 valid = 0, dirty = 0;

	for (index = 0; index < map->nr_entries; index++) {
		const struct hy_slot *slot = &map->slots[index];

		audit_slot(f, index);
		entries += hy_slot_is_dirty(slot);
		if (index < map->nr_slots) {
			free += hy_map_is_free(map, to_slot(index));
			retiring += slot->state == HY_SLOT_RETIRING;
			slots += hy_slot_is_dirty(slot) || lodgers(map, index, true);
		}
		stale += map->groups[index / HY_GROUP_SLOTS].stale >> index % HY_GROUP_SLOTS & 1;
		runs += hy_slot_is_dirty(slot) &&
			!(index && hy_slot_is_dirty(slot - 1) &&
			  hy_block_after(slot[-1].block, 1) == slot->block);
		valid += hweight64(slot->valid);
		dirty += hy_slot_is_dirty(slot) ? hweight64(slot->valid) : 0;
	}
	KUNIT_ASSERT_EQ(f->test, map->nr_free, free);
	KUNIT_ASSERT_EQ(f->test, map->nr_stale, stale);
	KUNIT_ASSERT_EQ(f->test, map->nr_retiring, retiring);
	KUNIT_ASSERT_EQ(f->test, map->nr_dirty, entries);
	KUNIT_ASSERT_EQ(f->test, map->dirty_slots, slots);
	KUNIT_ASSERT_EQ(f->test, map->valid_sectors, valid);
	KUNIT_ASSERT_EQ(f->test, map->dirty_sectors, dirty);
	KUNIT_ASSERT_EQ(f->test, map->dirty_runs, runs);
}

static void audit_index(struct fixture *f)
{
	const struct hy_map *map = f->map;
	u32 bucket, index, chained = 0;
	hy_slot_t slot;

	for (bucket = 0; bucket < BIT(map->hash_bits); bucket++)
		for (slot = map->buckets[bucket]; slot != HY_NO_SLOT;
		     slot = hy_map_slot(map, slot)->hash_next)
			KUNIT_ASSERT_LT(f->test, chained++, map->nr_entries);
	for (index = 0; index < map->nr_entries; index++)
		chained -= map->slots[index].state != HY_SLOT_FREE;
	KUNIT_ASSERT_EQ(f->test, chained, 0);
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
	u32 list, cell, listed = 0;

	audit_index(f);
	audit_totals(f);
	audit_generations(f);
	for (list = 0; list < HY_LISTS; list++)
		listed += audit_list(f, list);
	for (cell = f->map->nr_slots; cell < f->map->nr_entries; cell += HY_BLOCK_PAGES)
		listed += hy_map_has_host(f->map, to_slot(cell));
	KUNIT_ASSERT_EQ(f->test, listed, hy_map_cached(f->map));
}
