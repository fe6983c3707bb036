// SPDX-License-Identifier: GPL-2.0
/* How a fill's plan meets writes, readers and other fills: crash rule 6. */
#include "fixture.h"

static void write_cancels_exactly_its_sectors(struct kunit *test)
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

static void discard_of_the_whole_disk_cancels_everything(struct kunit *test)
{
	struct hy_fill_plan plan;

	plan_fill(test->priv, at(10, 8), 100, &plan);
	hy_fill_cancel(&plan, 0, (sector_t)1 << 38);
	KUNIT_EXPECT_FALSE(test, hy_fill_takes_any(&plan, plan.start, plan.end));
}

static void takes_any_and_all_are_exact_to_the_sector(struct kunit *test)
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

static void fill_yields_only_what_another_still_takes(struct kunit *test)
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

static struct kunit_case cases[] = {
	KUNIT_CASE(write_cancels_exactly_its_sectors),
	KUNIT_CASE(discard_of_the_whole_disk_cancels_everything),
	KUNIT_CASE(takes_any_and_all_are_exact_to_the_sector),
	KUNIT_CASE(fill_yields_only_what_another_still_takes),
	{}
};

FIXTURE_SUITE(plan, cases);
