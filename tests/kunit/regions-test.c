// SPDX-License-Identifier: GPL-2.0
/* The NVCache paper's priority of a region, and the neighbours that it admits. */
#include "fixture.h"
#include "policy/policies.h"
#include "policy/regions.h"

/* With these, a priority is the weighted number of pages. */
static struct fixture *with_regions(struct kunit *test)
{
	struct fixture *f = fixture_replace(test, SLOTS);

	tune(f, "window_ms", "10000");
	tune(f, "max_priority", "128");
	tune(f, "reach_min_kib", "512");
	tune(f, "reach_max_kib", "512");
	return f;
}

/* The read ends in @block, however long it is. */
static void touch(struct fixture *f, u32 block, u32 pages)
{
	const struct hy_touch read = { at(block + 1, 0) - pages * 8, pages * 8, true, f->now };

	hy_prefetcher_nvcache.touch(f->cache.prefetch.state, &f->cache.settings, &read);
}

static u32 priority(struct fixture *f, u32 block)
{
	const struct hy_regions *regions = (const void *)f->cache.prefetch.state;
	u32 i;

	for (i = 0; i < HY_REGIONS; i++)
		if (regions->region[i].priority &&
		    regions->region[i].centre / HY_REGION_BLOCKS == block / HY_REGION_BLOCKS)
			return regions->region[i].priority;
	return 0;
}

static bool next(struct fixture *f, u32 scale, struct hy_range *range)
{
	return hy_prefetcher_nvcache.next(f->cache.prefetch.state, &f->cache.settings, scale,
					  range);
}

static void expect_next(struct fixture *f, s64 first, s64 end)
{
	struct hy_range range;

	KUNIT_ASSERT_TRUE(f->test, next(f, HY_FULL_SCALE, &range));
	KUNIT_EXPECT_EQ(f->test, range.first, first);
	KUNIT_EXPECT_EQ(f->test, range.end, end);
}

static s64 blocks_named(struct fixture *f, u32 scale)
{
	struct hy_range range;
	s64 blocks = 0;

	while (next(f, scale, &range)) {
		KUNIT_ASSERT_LT(f->test, range.first, range.end);
		blocks += range.end - range.first;
	}
	return blocks;
}

static void each_region_counts_its_own_pages(struct kunit *test)
{
	struct fixture *f = with_regions(test);

	touch(f, 160, 5);
	touch(f, 175, 7);
	touch(f, 176, 3);
	KUNIT_EXPECT_EQ(test, priority(f, 160), 12);
	KUNIT_EXPECT_EQ(test, priority(f, 176), 3);
	KUNIT_EXPECT_EQ(test, priority(f, 159), 0);
}

static void reads_weigh_one_less_their_age_over_the_window(struct kunit *test)
{
	struct fixture *f = with_regions(test);
	u32 age;

	for (age = 0; age <= 12; age++) {
		u32 block = 1000 + age * HY_REGION_BLOCKS;

		touch(f, block, 40);
		f->now += age * HY_SECOND;
		touch(f, block, 50);
		KUNIT_EXPECT_EQ_MSG(test, priority(f, block), 50 + 40 * (10 - min(age, 10U)) / 10,
				    "after %u s", age);
	}
}

static void window_is_tunable(struct kunit *test)
{
	struct fixture *f = with_regions(test);

	tune(f, "window_ms", "40000");
	touch(f, 1000, 40);
	f->now += 20 * HY_SECOND;
	touch(f, 1000, 50);
	KUNIT_EXPECT_EQ(test, priority(f, 1000), 70);
}

static void priority_is_scaled_to_the_maximum(struct kunit *test)
{
	struct fixture *f = with_regions(test);

	tune(f, "max_priority", "16");
	touch(f, 1000, 1);
	KUNIT_EXPECT_EQ(test, priority(f, 1000), 1);
	touch(f, 1000, HY_REGION_PAGES / 2 - 1);
	KUNIT_EXPECT_EQ(test, priority(f, 1000), 8);
	touch(f, 1000, HY_REGION_PAGES / 2);
	KUNIT_EXPECT_EQ(test, priority(f, 1000), 16);
	touch(f, 1000, HY_REGION_PAGES);
	KUNIT_EXPECT_EQ(test, priority(f, 1000), 16);
}

static void each_round_ages_every_region_by_one(struct kunit *test)
{
	struct fixture *f = with_regions(test);
	u32 round;

	touch(f, 1000, 2);
	touch(f, 2000, 5);
	for (round = 1; round <= 6; round++) {
		hy_prefetcher_nvcache.round(f->cache.prefetch.state);
		KUNIT_EXPECT_EQ(test, priority(f, 1000), 2 - min(round, 2U));
		KUNIT_EXPECT_EQ(test, priority(f, 2000), 5 - min(round, 5U));
	}
	KUNIT_EXPECT_EQ(test, blocks_named(f, HY_FULL_SCALE), 0);
}

static void neighbours_come_in_widening_rings_ahead_first(struct kunit *test)
{
	struct fixture *f = with_regions(test);

	touch(f, 1000, 1);
	expect_next(f, 1001, 1005);
	expect_next(f, 996, 1000);
	expect_next(f, 1005, 1009);
	expect_next(f, 992, 996);
	expect_next(f, 1009, 1017);
	expect_next(f, 984, 992);
	KUNIT_EXPECT_EQ(test, blocks_named(f, HY_FULL_SCALE), 0);

	touch(f, 1003, 1);
	expect_next(f, 1004, 1008);
}

static void higher_priority_goes_first_but_not_all_the_way(struct kunit *test)
{
	struct fixture *f = with_regions(test);

	touch(f, 1000, 4);
	touch(f, 2000, 10);
	expect_next(f, 2001, 2005);
	expect_next(f, 1996, 2000);
	expect_next(f, 2005, 2009);
	expect_next(f, 1992, 1996);
	expect_next(f, 1001, 1005);
}

static void reach_grows_with_priority_and_with_pay(struct kunit *test)
{
	static const struct {
		u32 pages, scale, reach;
	} rows[] = {
		{ HY_REGION_PAGES, HY_FULL_SCALE, 160 },
		{ HY_REGION_PAGES / 2, HY_FULL_SCALE, 96 },
		{ 1, HY_FULL_SCALE, 33 },
		{ HY_REGION_PAGES, HY_FULL_SCALE / 4, 64 },
		{ HY_REGION_PAGES, 0, 32 },
	};
	u32 i;

	for (i = 0; i < ARRAY_SIZE(rows); i++) {
		struct fixture *f = with_regions(test);

		tune(f, "reach_min_kib", "1024");
		tune(f, "reach_max_kib", "5120");
		touch(f, 1000, rows[i].pages);
		KUNIT_EXPECT_EQ_MSG(test, blocks_named(f, rows[i].scale), 2 * rows[i].reach,
				    "row %u", i);
	}
}

static void burst_of_many_runs_reaches_less_far(struct kunit *test)
{
	struct fixture *f = with_regions(test);
	u32 run;

	tune(f, "reach_min_kib", "1024");
	tune(f, "reach_max_kib", "5120");
	for (run = 0; run < 16; run++)
		touch(f, 1000, HY_REGION_PAGES / 16);
	/* Four runs of sixteen: a quarter of the 128 blocks that the priority adds. */
	KUNIT_EXPECT_EQ(test, blocks_named(f, HY_FULL_SCALE), 2 * (32 + 32));
}

static void full_table_drops_the_region_read_longest_ago(struct kunit *test)
{
	struct fixture *f = with_regions(test);
	u32 i;

	for (i = 0; i <= HY_REGIONS; i++) {
		touch(f, 1000 + i * HY_REGION_BLOCKS, i ? 1 : 100);
		f->now += HY_SECOND;
	}
	for (i = 0; i <= HY_REGIONS; i++)
		KUNIT_EXPECT_EQ(test, priority(f, 1000 + i * HY_REGION_BLOCKS), i ? 1 : 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(each_region_counts_its_own_pages),
	KUNIT_CASE(reads_weigh_one_less_their_age_over_the_window),
	KUNIT_CASE(window_is_tunable),
	KUNIT_CASE(priority_is_scaled_to_the_maximum),
	KUNIT_CASE(each_round_ages_every_region_by_one),
	KUNIT_CASE(neighbours_come_in_widening_rings_ahead_first),
	KUNIT_CASE(higher_priority_goes_first_but_not_all_the_way),
	KUNIT_CASE(reach_grows_with_priority_and_with_pay),
	KUNIT_CASE(burst_of_many_runs_reaches_less_far),
	KUNIT_CASE(full_table_drops_the_region_read_longest_ago),
	{}
};

FIXTURE_SUITE(regions, cases);
