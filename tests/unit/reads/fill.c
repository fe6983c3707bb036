// SPDX-License-Identifier: GPL-2.0
/* What a miss brings to flash. */
#include "fixture.h"

/* Fills, and crash rule 6. */

CASE(fill_takes_the_miss_alone)
{
	struct fixture *f = test->priv;

	tune(f, "fill_blocks", "off");
	fill(f, at(3, 56), 16);
	KUNIT_EXPECT_EQ(test, slot_of(f, 3)->valid, SECTORS(56, 8));
	KUNIT_EXPECT_EQ(test, slot_of(f, 4)->valid, SECTORS(0, 8));
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
	KUNIT_EXPECT_EQ(test, f->core.stats.filled_sectors, 16);
	KUNIT_EXPECT_EQ(test, f->core.stats.flash_written_sectors, 16);
	read_hit(f, at(3, 56), 16);
}

CASE(fill_blocks_widens_it_to_at_most_a_run)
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

CASE(fill_stops_at_the_end_of_the_disk)
{
	struct fixture *f = fixture_new(test, (struct hy_shape) { SLOTS }, at(100, 24));
	struct hy_fill_plan plan;

	tune(f, "fill_blocks", "on");
	plan_fill(f, at(100, 8), 8, &plan);
	KUNIT_EXPECT_EQ(test, plan.end, at(100, 24));
	KUNIT_EXPECT_EQ(test, plan.sectors[0], SECTORS(0, 24));
}

/* Their data may reach the disk only after the fill has read it. */
CASE(sectors_valid_at_the_read_are_never_taken)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;

	tune(f, "fill_blocks", "on");
	write_flash(f, at(0, 8), 8);
	plan_fill(f, at(0, 0), 8, &plan);
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_ASSERT_TRUE(test, hy_cache_evict(f->cache, to_slot(0)));
	commit(f);
	store_fill(f, &plan);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, ~SECTORS(8, 8));
}

CASE(sectors_valid_since_the_read_are_left_alone)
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

CASE(sectors_being_written_are_not_planned)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;
	struct hy_request miss;

	start_write(f, at(0, 0), 8);
	miss = start_read(f, at(0, 0), 8);
	KUNIT_EXPECT_FALSE(test, hy_admit_miss(&f->core.reads, &miss, f->now, &plan));
}

CASE(slot_is_busy_and_invalid_until_the_fill_ends)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;
	hy_slot_t slot;

	plan_fill(f, at(0, 0), 8, &plan);
	slot = hy_admit_begin(&f->core.reads, &plan, 0, f->now);
	KUNIT_ASSERT_TRUE(test, slot != HY_NO_SLOT);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_DISK);
	KUNIT_EXPECT_FALSE(test, hy_cache_evict(f->cache, slot));

	/* It fails. */
	end_fill(f, slot, plan.sectors[0], false);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, f->core.stats.filled_sectors, 0);
	KUNIT_EXPECT_TRUE(test, hy_cache_evict(f->cache, slot));
}

CASE(cancelled_block_takes_no_slot)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;

	plan_fill(f, at(0, 0), 128, &plan);
	plan.sectors[0] = 0;
	store_fill(f, &plan);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_FREE);
	KUNIT_EXPECT_EQ(test, state_of(f, 1), HY_SLOT_CLEAN);
}

CASE(fill_without_a_slot_is_dropped)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;

	plan_fill(f, at(9000, 0), 128, &plan);
	KUNIT_EXPECT_FALSE(test, hy_admit_short_of_slots(&f->core.reads, &plan));
	fill_blocks(f, 0, SLOTS - 1);
	KUNIT_EXPECT_TRUE(test, hy_admit_short_of_slots(&f->core.reads, &plan));
	store_fill(f, &plan);
	KUNIT_EXPECT_EQ(test, state_of(f, 9000), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, state_of(f, 9001), HY_SLOT_FREE);
	KUNIT_EXPECT_EQ(test, plan.sectors[1], 0);
}

CASE(fill_keeps_off_retiring_and_held_slots)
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
	KUNIT_EXPECT_EQ(test, f->map->valid_sectors, 8);
}

/* How a fill's plan meets writes, readers and other fills: crash rule 6. */

CASE(write_cancels_exactly_its_sectors)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan;

	plan_fill(f, at(10, 0), 4 * HY_BLOCK_SECTORS, &plan);
	hy_fill_cancel(&plan, at(0, 0), at(10, 0));
	hy_fill_cancel(&plan, at(14, 0), at(99, 0));
	KUNIT_EXPECT_TRUE(test, hy_fill_takes_all(&plan, at(10, 0), at(14, 0)));

	hy_fill_cancel(&plan, at(10, 60), at(12, 3));
	store_fill(f, &plan);
	KUNIT_EXPECT_EQ(test, slot_of(f, 10)->valid, SECTORS(0, 60));
	KUNIT_EXPECT_EQ(test, state_of(f, 11), HY_SLOT_FREE);
	KUNIT_EXPECT_EQ(test, slot_of(f, 12)->valid, SECTORS(3, 61));
	KUNIT_EXPECT_EQ(test, slot_of(f, 13)->valid, HY_WHOLE_BLOCK);
}

CASE(discard_of_the_whole_disk_cancels_everything)
{
	struct hy_fill_plan plan;

	plan_fill(test->priv, at(10, 8), 100, &plan);
	hy_fill_cancel(&plan, 0, (sector_t)1 << 38);
	KUNIT_EXPECT_FALSE(test, hy_fill_takes_any(&plan, plan.start, plan.end));
}

CASE(takes_any_and_all_are_exact_to_the_sector)
{
	/* The plan covers sectors 56 to 136, without 96 to 104. */
	static const struct {
		u32 start, end;
		bool any, all;
	} rows[] = {
		{ 0, 56, false, false }, { 55, 57, true, false }, { 56, 96, true, true },
		{ 56, 97, true, false }, { 96, 104, false, false }, { 103, 105, true, false },
		{ 104, 136, true, true }, { 135, 137, true, false }, { 136, 999, false, false },
		{ 0, 999, true, false },
	};
	struct hy_fill_plan plan;
	u32 i;

	plan_fill(test->priv, 56, 80, &plan);
	hy_fill_cancel(&plan, 96, 104);
	for (i = 0; i < ARRAY_SIZE(rows); i++) {
		KUNIT_EXPECT_EQ_MSG(test, hy_fill_takes_any(&plan, rows[i].start, rows[i].end),
				    rows[i].any, "row %u", i);
		KUNIT_EXPECT_EQ_MSG(test, hy_fill_takes_all(&plan, rows[i].start, rows[i].end),
				    rows[i].all, "row %u", i);
	}
}

CASE(fill_yields_only_what_another_still_takes)
{
	struct fixture *f = test->priv;
	struct hy_fill_plan plan, other;

	plan_fill(f, at(10, 0), 4 * HY_BLOCK_SECTORS, &plan);
	plan_fill(f, at(8, 0), 2 * HY_BLOCK_SECTORS + 8, &other);
	hy_fill_yield(&plan, &other);
	plan_fill(f, at(12, 32), 4 * HY_BLOCK_SECTORS, &other);
	hy_fill_cancel(&other, at(13, 0), at(13, 16));
	hy_fill_yield(&plan, &other);
	plan_fill(f, at(50, 0), HY_BLOCK_SECTORS, &other);
	hy_fill_yield(&plan, &other);

	KUNIT_EXPECT_EQ(test, plan.sectors[0], SECTORS(8, 56));
	KUNIT_EXPECT_EQ(test, plan.sectors[1], HY_WHOLE_BLOCK);
	KUNIT_EXPECT_EQ(test, plan.sectors[2], SECTORS(0, 32));
	KUNIT_EXPECT_EQ(test, plan.sectors[3], SECTORS(0, 16));
}
