// SPDX-License-Identifier: GPL-2.0
/* Fills, and crash rule 6. */
#include "fixture.h"

static void fill_takes_the_miss_alone(struct kunit *test)
{
	struct fixture *f = test->priv;

	tune(f, "fill_blocks", "off");
	fill(f, at(3, 56), 16);
	KUNIT_EXPECT_EQ(test, slot_of(f, 3)->valid, SECTORS(56, 8));
	KUNIT_EXPECT_EQ(test, slot_of(f, 4)->valid, SECTORS(0, 8));
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_dirty, 0);
	KUNIT_EXPECT_EQ(test, f->cache.stats.filled_sectors, 16);
	KUNIT_EXPECT_EQ(test, f->cache.stats.flash_written_sectors, 16);
	read_hit(f, at(3, 56), 16);
}

static void fill_blocks_widens_it_to_at_most_a_run(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;

	tune(f, "fill_blocks", "on");
	plan_fill(f, at(3, 56), 16, &plan);
	KUNIT_EXPECT_EQ(test, plan.start, at(3, 0));
	KUNIT_EXPECT_EQ(test, plan.end, at(5, 0));

	plan_fill(f, at(3, 56), 9000, &plan);
	KUNIT_ASSERT_EQ(test, hy_fill_blocks(&plan), HY_RUN_BLOCKS);
	store_fill(f, &plan);
	read_hit(f, at(3, 0), HY_RUN_BLOCKS * HY_BLOCK_SECTORS);
}

static void fill_stops_at_the_end_of_the_disk(struct kunit *test)
{
	struct fixture *f = fixture_new(test, SLOTS, at(100, 24));
	struct hy_fill_plan plan;

	tune(f, "fill_blocks", "on");
	plan_fill(f, at(100, 8), 8, &plan);
	KUNIT_EXPECT_EQ(test, plan.end, at(100, 24));
	KUNIT_EXPECT_EQ(test, plan.sectors[0], SECTORS(0, 24));
}

/* Their data may reach the disk only after the fill has read it. */
static void sectors_valid_at_the_read_are_never_taken(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;

	tune(f, "fill_blocks", "on");
	write_flash(f, at(0, 8), 8);
	plan_fill(f, at(0, 0), 8, &plan);
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_ASSERT_TRUE(test, hy_cache_evict(&f->cache, to_slot(0)));
	commit(f);
	store_fill(f, &plan);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, ~SECTORS(8, 8));
}

static void sectors_valid_since_the_read_are_left_alone(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;

	plan_fill(f, at(0, 0), 128, &plan);
	write_flash(f, at(0, 56), 8 + 64);
	store_fill(f, &plan);
	KUNIT_EXPECT_EQ(test, plan.sectors[0], SECTORS(0, 56));
	KUNIT_EXPECT_EQ(test, plan.sectors[1], 0);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->users, 0);
}

static void sectors_being_written_are_not_planned(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;
	struct hy_request miss;

	start_write(f, at(0, 0), 8);
	miss = start_read(f, at(0, 0), 8);
	KUNIT_EXPECT_FALSE(test, hy_admit_miss(&f->cache, &miss, f->now, &plan));
}

static void slot_is_busy_and_invalid_until_the_fill_ends(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;
	hy_slot_t slot;

	plan_fill(f, at(0, 0), 8, &plan);
	slot = hy_admit_begin(&f->cache, &plan, 0, f->now);
	KUNIT_ASSERT_TRUE(test, slot != HY_NO_SLOT);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_DISK);
	KUNIT_EXPECT_FALSE(test, hy_cache_evict(&f->cache, slot));

	/* It fails. */
	hy_admit_end(&f->cache, slot, 0);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, f->cache.stats.filled_sectors, 0);
	KUNIT_EXPECT_TRUE(test, hy_cache_evict(&f->cache, slot));
}

static void cancelled_block_takes_no_slot(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;

	plan_fill(f, at(0, 0), 128, &plan);
	plan.sectors[0] = 0;
	store_fill(f, &plan);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_FREE);
	KUNIT_EXPECT_EQ(test, state_of(f, 1), HY_SLOT_CLEAN);
}

static void fill_without_a_slot_is_dropped(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;

	plan_fill(f, at(9000, 0), 128, &plan);
	KUNIT_EXPECT_FALSE(test, hy_admit_short_of_slots(&f->cache, &plan));
	fill_blocks(f, 0, SLOTS - 1);
	KUNIT_EXPECT_TRUE(test, hy_admit_short_of_slots(&f->cache, &plan));
	store_fill(f, &plan);
	KUNIT_EXPECT_EQ(test, state_of(f, 9000), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, state_of(f, 9001), HY_SLOT_FREE);
	KUNIT_EXPECT_EQ(test, plan.sectors[1], 0);
}

static void fill_keeps_off_retiring_and_held_slots(struct kunit *test)
{
	struct fixture *f = test->priv;

	tune(f, "write_policy", "through");
	fill(f, at(0, 0), 8);
	fill(f, at(1, 0), 8);
	start_read(f, at(1, 0), 8);
	KUNIT_ASSERT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_WAIT_COMMIT);
	KUNIT_ASSERT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_WAIT_SLOT);

	fill(f, at(0, 8), 8);
	fill(f, at(1, 8), 8);
	KUNIT_EXPECT_EQ(test, f->cache.map.valid_sectors, 8);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(fill_takes_the_miss_alone),
	KUNIT_CASE(fill_blocks_widens_it_to_at_most_a_run),
	KUNIT_CASE(fill_stops_at_the_end_of_the_disk),
	KUNIT_CASE(sectors_valid_at_the_read_are_never_taken),
	KUNIT_CASE(sectors_valid_since_the_read_are_left_alone),
	KUNIT_CASE(sectors_being_written_are_not_planned),
	KUNIT_CASE(slot_is_busy_and_invalid_until_the_fill_ends),
	KUNIT_CASE(cancelled_block_takes_no_slot),
	KUNIT_CASE(fill_without_a_slot_is_dropped),
	KUNIT_CASE(fill_keeps_off_retiring_and_held_slots),
	{}
};

FIXTURE_SUITE(admit, cases);
