// SPDX-License-Identifier: GPL-2.0
/* Next-fit allocation and wear steering. */
#include "fixture.h"
#include "map/alloc.h"
#include "map/stale.h"

static void slots_are_given_in_order_until_none_is_left(struct kunit *test)
{
	struct fixture *f = test->priv;
	u32 index;

	for (index = 0; index < SLOTS; index++) {
		fill_blocks(f, 5000 - index, 1);
		KUNIT_ASSERT_EQ(test, slot_number(f, 5000 - index), index);
	}
	KUNIT_EXPECT_TRUE(test, hy_alloc_pick(&f->cache.map, 8) == HY_NO_SLOT);
}

static void hole_behind_does_not_break_a_run(struct kunit *test)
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

static void retiring_slot_is_not_given_out(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, SLOTS);
	hy_cache_evict(&f->cache, to_slot(300));
	begin_commit(f);
	KUNIT_EXPECT_TRUE(test, hy_alloc_pick(&f->cache.map, 8) == HY_NO_SLOT);
	end_commit(f);
	KUNIT_EXPECT_EQ(test, from_slot(hy_alloc_pick(&f->cache.map, 8)), 300);
}

/* Fills the first group, and wears all the others but @spared. */
static u32 group_after_the_first(struct kunit *test, u32 spared, u32 wear, u32 choices)
{
	struct fixture *f = fixture_replace(test, SLOTS);
	u32 group;

	fill_blocks(f, 0, HY_GROUP_SLOTS);
	for (group = 1; group < f->cache.map.nr_groups; group++)
		f->cache.map.groups[group].wear = group == spared ? 0 : wear;
	return from_slot(hy_alloc_pick(&f->cache.map, choices)) / HY_GROUP_SLOTS;
}

static void least_worn_of_the_choices_takes_over(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, group_after_the_first(test, 4, HY_GROUP_PAGES, 4), 4);
	KUNIT_EXPECT_EQ(test, group_after_the_first(test, 5, HY_GROUP_PAGES, 4), 1);
	KUNIT_EXPECT_EQ(test, group_after_the_first(test, 15, HY_GROUP_PAGES, 100), 15);
}

static void near_ties_keep_their_order(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, group_after_the_first(test, 4, HY_GROUP_PAGES - 1, 8), 1);
}

static void full_group_is_never_chosen(struct kunit *test)
{
	struct fixture *f = test->priv;
	u32 index;

	f->cache.map.groups[1].wear = 9 * HY_GROUP_PAGES;
	for (index = 0; index < SLOTS; index++)
		if (index / HY_GROUP_SLOTS != 1)
			hy_cache_allocate(&f->cache, to_block(index), to_slot(index));
	KUNIT_EXPECT_EQ(test, from_slot(hy_alloc_pick(&f->cache.map, 8)), HY_GROUP_SLOTS);
}

static void wear_counts_pages_and_never_wraps(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_group *group = &f->cache.map.groups[0];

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

static void slot_is_stale_only_once_its_removal_is_durable(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_map *map = &f->cache.map;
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

static void slot_is_not_given_out_while_it_is_trimmed(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_map *map = &f->cache.map;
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

static struct kunit_case cases[] = {
	KUNIT_CASE(slots_are_given_in_order_until_none_is_left),
	KUNIT_CASE(hole_behind_does_not_break_a_run),
	KUNIT_CASE(retiring_slot_is_not_given_out),
	KUNIT_CASE(least_worn_of_the_choices_takes_over),
	KUNIT_CASE(near_ties_keep_their_order),
	KUNIT_CASE(full_group_is_never_chosen),
	KUNIT_CASE(wear_counts_pages_and_never_wraps),
	KUNIT_CASE(slot_is_stale_only_once_its_removal_is_durable),
	KUNIT_CASE(slot_is_not_given_out_while_it_is_trimmed),
	{}
};

FIXTURE_SUITE(alloc, cases);
