// SPDX-License-Identifier: GPL-2.0
/* Which slot a block gets, and when it moves. */
#include "drive.h"

/* Next-fit allocation and wear steering. */

CASE(slots_are_given_in_order_until_none_is_left)
{
	struct fixture *f = test->priv;
	u32 index;

	for (index = 0; index < SLOTS; index++) {
		fill_blocks(f, 5000 - index, 1);
		KUNIT_ASSERT_EQ(test, slot_number(f, 5000 - index), index);
	}
	KUNIT_EXPECT_TRUE(test, hy_alloc_pick(f->map, 8) == HY_NO_SLOT);
}

CASE(hole_behind_does_not_break_a_run)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 40);
	discard(f, at(3, 0), HY_BLOCK_SECTORS);
	commit(f);
	fill_blocks(f, 40, SLOTS - 40);
	KUNIT_EXPECT_EQ(test, slot_number(f, 40), 40);
	KUNIT_EXPECT_EQ(test, slot_number(f, SLOTS - 1), SLOTS - 1);

	fill_blocks(f, 9000, 1);
	KUNIT_EXPECT_EQ(test, slot_number(f, 9000), 3);
}

CASE(retiring_slot_is_not_given_out)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, SLOTS);
	hy_cache_evict(f->cache, to_slot(300));
	begin_commit(f);
	KUNIT_EXPECT_TRUE(test, hy_alloc_pick(f->map, 8) == HY_NO_SLOT);
	end_commit(f);
	KUNIT_EXPECT_EQ(test, from_slot(hy_alloc_pick(f->map, 8)), 300);
}

/* Fills the first group, and wears all the others but @spared. */
static u32 group_after_the_first(struct kunit *test, u32 spared, u32 wear, u32 choices)
{
	struct fixture *f = fixture_replace(test, SLOTS);
	u32 group;

	fill_blocks(f, 0, HY_GROUP_SLOTS);
	for (group = 1; group < f->map->nr_groups; group++)
		f->map->groups[group].wear = group == spared ? 0 : wear;
	return from_slot(hy_alloc_pick(f->map, choices)) / HY_GROUP_SLOTS;
}

CASE(least_worn_of_the_choices_takes_over)
{
	KUNIT_EXPECT_EQ(test, group_after_the_first(test, 4, HY_GROUP_PAGES, 4), 4);
	KUNIT_EXPECT_EQ(test, group_after_the_first(test, 5, HY_GROUP_PAGES, 4), 1);
	KUNIT_EXPECT_EQ(test, group_after_the_first(test, 15, HY_GROUP_PAGES, 100), 15);
}

CASE(near_ties_keep_their_order)
{
	KUNIT_EXPECT_EQ(test, group_after_the_first(test, 4, HY_GROUP_PAGES - 1, 8), 1);
}

CASE(full_group_is_never_chosen)
{
	struct fixture *f = test->priv;
	u32 index;

	f->map->groups[1].wear = 9 * HY_GROUP_PAGES;
	for (index = 0; index < SLOTS; index++)
		if (index / HY_GROUP_SLOTS != 1)
			hy_cache_allocate(f->cache, to_block(index), to_slot(index), true);
	KUNIT_EXPECT_EQ(test, from_slot(hy_alloc_pick(f->map, 8)), HY_GROUP_SLOTS);
}

CASE(wear_counts_pages_and_never_wraps)
{
	struct fixture *f = test->priv;
	struct hy_group *group = &f->map->groups[0];

	write_flash(f, at(0, 0), 1);
	KUNIT_EXPECT_EQ(test, group->wear, 1);
	fill_blocks(f, 1, 1);
	KUNIT_EXPECT_EQ(test, group->wear, 9);
	read_hit(f, at(1, 0), 64);
	KUNIT_EXPECT_EQ(test, group->wear, 9);

	group->wear = U32_MAX - 2;
	write_blocks(f, 2, 1);
	KUNIT_EXPECT_GE(test, group->wear, U32_MAX - 2);
}

CASE(slot_is_stale_only_once_its_removal_is_durable)
{
	struct fixture *f = test->priv;
	struct hy_map *map = f->map;
	hy_slot_t first;

	fill_blocks(f, 0, SLOTS);
	discard(f, at(30, 0), 40 * HY_BLOCK_SECTORS);
	begin_commit(f);
	KUNIT_EXPECT_EQ(test, hy_stale_take(map, SLOTS, &first), 0);
	end_commit(f);
	KUNIT_ASSERT_EQ(test, hy_stale_take(map, SLOTS, &first), 40);
	KUNIT_EXPECT_EQ(test, from_slot(first), 30);
	hy_stale_return(map, first);
	KUNIT_EXPECT_EQ(test, hy_stale_take(map, SLOTS, &first), 0);
	audit_books(f);
}

CASE(slot_is_not_given_out_while_it_is_trimmed)
{
	struct fixture *f = test->priv;
	struct hy_map *map = f->map;
	hy_slot_t first;

	KUNIT_ASSERT_EQ(test, hy_stale_take(map, 50, &first), 50);
	KUNIT_EXPECT_FALSE(test, hy_map_is_free(map, to_slot(49)));
	fill_blocks(f, 0, SLOTS - 50);
	KUNIT_EXPECT_EQ(test, slot_number(f, 0), 50);
	KUNIT_EXPECT_EQ(test, hy_map_cached(map), SLOTS - 50);
	KUNIT_EXPECT_TRUE(test, hy_alloc_pick(map, 8) == HY_NO_SLOT);

	hy_stale_return(map, first);
	KUNIT_EXPECT_EQ(test, from_slot(hy_alloc_pick(map, 8)), 0);
	audit_books(f);
}

/* Wear levelling: new data goes to little-worn flash, and cold data to worn flash. */

#define WORN_GROUP	3

static u32 group_of(struct fixture *f, u32 block)
{
	return slot_number(f, block) / HY_GROUP_SLOTS;
}

/* The first group holds cold data, and another leads it by @lead rewrites. */
static struct fixture *with_cold_data(struct kunit *test, u32 lead)
{
	struct fixture *f = with_drive(test, HY_SPIN_STOPPED);

	tune(f, "wear_leveling", "static");
	tune(f, "spindown", "15");
	fill_blocks(f, 100, HY_GROUP_SLOTS);
	commit(f);
	f->map->groups[WORN_GROUP].wear = (1 + lead) * HY_GROUP_PAGES;
	return f;
}

/* Returns how many blocks the wake moved. */
static u64 wake(struct fixture *f)
{
	u64 before = f->core.stats.moved_sectors;

	drive_read(f);
	run_for(f, HY_MINUTE);
	return (f->core.stats.moved_sectors - before) / HY_BLOCK_SECTORS;
}

CASE(writes_and_fills_both_wear)
{
	struct fixture *f = test->priv;

	write_flash(f, at(0, 0), 16);
	write_flash(f, at(0, 0), 1);
	fill_blocks(f, 1, 1);
	read_hit(f, at(1, 0), 8);
	KUNIT_EXPECT_EQ(test, f->map->groups[0].wear, 2 + 1 + 8);
}

static u32 group_taken_after_the_first(struct kunit *test, const char *levelling)
{
	struct fixture *f = fixture_replace(test, SLOTS);

	tune(f, "wear_leveling", levelling);
	f->map->groups[1].wear = 2 * HY_GROUP_PAGES;
	f->map->groups[2].wear = HY_GROUP_PAGES;
	write_blocks(f, 0, HY_GROUP_SLOTS + 1);
	return group_of(f, HY_GROUP_SLOTS);
}

CASE(new_data_goes_to_the_least_worn_unless_off)
{
	KUNIT_EXPECT_EQ(test, group_taken_after_the_first(test, "off"), 1);
	KUNIT_EXPECT_EQ(test, group_taken_after_the_first(test, "dynamic"), 3);
	KUNIT_EXPECT_EQ(test, group_taken_after_the_first(test, "static"), 3);
}

CASE(wake_moves_cold_data_to_worn_flash)
{
	struct fixture *f = with_cold_data(test, HY_WEAR_GAP);
	u32 block;

	hy_slru_move(&f->cache->slru, f->map, to_slot(0), HY_LIST_PROTECTED);
	KUNIT_EXPECT_EQ(test, wake(f), HY_GROUP_SLOTS);
	for (block = 100; block < 100 + HY_GROUP_SLOTS; block++) {
		KUNIT_EXPECT_EQ(test, group_of(f, block), WORN_GROUP);
		KUNIT_EXPECT_EQ(test, slot_of(f, block)->valid, HY_WHOLE_BLOCK);
	}
	KUNIT_EXPECT_EQ(test, slot_of(f, 100)->list, HY_LIST_PROTECTED);
	KUNIT_EXPECT_EQ(test, f->core.stats.prefetched_sectors, 0);
	KUNIT_EXPECT_FALSE(test, f->drive.spinning);
}

CASE(small_gap_moves_nothing)
{
	KUNIT_EXPECT_EQ(test, wake(with_cold_data(test, HY_WEAR_GAP - 1)), 0);
}

CASE(dynamic_moves_nothing)
{
	struct fixture *f = with_cold_data(test, HY_WEAR_GAP);

	tune(f, "wear_leveling", "dynamic");
	KUNIT_EXPECT_EQ(test, wake(f), 0);
}

CASE(moves_wait_for_a_wake_and_take_one_group_each)
{
	struct fixture *f = with_cold_data(test, HY_WEAR_GAP);

	fill_blocks(f, 200, HY_GROUP_SLOTS);
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
	KUNIT_EXPECT_EQ(test, f->core.stats.evictions, 0);
	KUNIT_EXPECT_EQ(test, wake(f), HY_GROUP_SLOTS);
	KUNIT_EXPECT_EQ(test, wake(f), HY_GROUP_SLOTS);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 2);
}

CASE(dirty_and_busy_slots_stay)
{
	struct fixture *f = with_cold_data(test, HY_WEAR_GAP + 1);
	struct hy_request read = start_read(f, at(101, 0), 8);

	try_write(f, at(100, 0), 8);
	commit(f);
	write_flash(f, at(100, 0), 8);
	KUNIT_EXPECT_EQ(test, wake(f), HY_GROUP_SLOTS - 2);
	KUNIT_EXPECT_EQ(test, group_of(f, 100), 0);
	KUNIT_EXPECT_EQ(test, group_of(f, 101), 0);
	end_request(f, &read);
}

/* Crash rule 3. */
CASE(block_is_fetched_again_only_once_its_removal_is_durable)
{
	struct fixture *f = with_cold_data(test, HY_WEAR_GAP);

	drive_read(f);
	hy_wear_evict(&f->core.reads.wear, f->cache);
	KUNIT_ASSERT_EQ(test, state_of(f, 100), HY_SLOT_RETIRING);
	begin_commit(f);
	KUNIT_EXPECT_FALSE(test, hy_wear_ready(&f->core.reads.wear, f->map));
	end_commit(f);
	KUNIT_EXPECT_TRUE(test, hy_wear_ready(&f->core.reads.wear, f->map));
}

CASE(write_during_a_move_is_kept)
{
	struct fixture *f = with_cold_data(test, HY_WEAR_GAP);
	u64 filled = f->core.stats.filled_sectors;

	drive_read(f);
	hy_wear_evict(&f->core.reads.wear, f->cache);
	commit(f);
	f->now += 2 * HY_SECOND;
	write_flash(f, at(100, 8), 8);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->core.stats.filled_sectors - filled,
			HY_GROUP_SLOTS * HY_BLOCK_SECTORS - 8);
	KUNIT_EXPECT_EQ(test, state_of(f, 100), HY_SLOT_DIRTY);
}
