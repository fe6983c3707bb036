// SPDX-License-Identifier: GPL-2.0
/* The segmented LRU, the policies of its paper, and eviction ahead of need. */
#include "fixture.h"

/*
 * What happens to one block, and whether lru, rct, swt and srt then protect it:
 * it is (f)illed after a miss, (r)ead, (w)ritten, (c)leaned or (d)emoted.
 */
static const struct {
	const char *history;
	bool protected[4];
} histories[] = {
	{ "f",    { false, false, false, false } },
	{ "fr",   { false, true,  false, true  } },
	{ "frr",  { false, true,  false, true  } },
	{ "frdr", { false, true,  false, true  } },
	{ "w",    { false, false, true,  true  } },
	{ "ww",   { false, true,  true,  true  } },
	{ "fw",   { false, true,  true,  true  } },
	{ "wdr",  { false, true,  true,  true  } },
	{ "wcr",  { false, true,  true,  true  } },
	{ "wcdr", { false, true,  false, true  } },
};

static void live_through(struct fixture *f, u32 block, const char *history)
{
	for (; *history; history++) {
		if (*history == 'f')
			fill_blocks(f, block, 1);
		else if (*history == 'r')
			read_hit(f, at(block, 0), HY_BLOCK_SECTORS);
		else if (*history == 'w')
			write_blocks(f, block, 1);
		else if (*history == 'c')
			write_back(f, HY_URGENCY_FORCED);
		else
			hy_slru_move(&f->cache.slru, &f->cache.map,
				     to_slot(slot_number(f, block)), HY_LIST_PROBATION);
	}
}

static void policies_protect_what_the_paper_says(struct kunit *test)
{
	static const char * const names[] = { "lru", "rct", "swt", "srt" };
	struct fixture *f = test->priv;
	u32 policy, row, block = 0;

	tune(f, "protected_share", "50");
	for (policy = 0; policy < ARRAY_SIZE(names); policy++) {
		tune(f, "replacement", names[policy]);
		for (row = 0; row < ARRAY_SIZE(histories); row++, block++) {
			live_through(f, block, histories[row].history);
			KUNIT_EXPECT_EQ_MSG(test, slot_of(f, block)->list == HY_LIST_PROTECTED,
					    histories[row].protected[policy], "%s after %s",
					    names[policy], histories[row].history);
		}
	}
}

static struct fixture *with_rct(struct kunit *test, const char *protected_share)
{
	tune(test->priv, "replacement", "rct");
	tune(test->priv, "protected_share", protected_share);
	return test->priv;
}

static void reading_on_through_a_block_is_one_use(struct kunit *test)
{
	struct fixture *f = with_rct(test, "50");
	u32 offset;

	tune(f, "fill_blocks", "on");
	fill(f, at(0, 0), 8);
	for (offset = 8; offset < HY_BLOCK_SECTORS; offset += 8)
		read_hit(f, at(0, offset), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->list, HY_LIST_PROBATION);

	read_hit(f, at(0, 0), 8);
	read_hit(f, at(0, 8), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->list, HY_LIST_PROTECTED);
}

static void first_read_of_a_prefetched_block_is_its_first_use(struct kunit *test)
{
	struct hy_fill_plan plan = {
		.end = HY_BLOCK_SECTORS,
		.sectors = { HY_WHOLE_BLOCK },
		.kind = HY_FILL_PREFETCH,
		.list = HY_LIST_GUESSED,
	};
	struct fixture *f = with_rct(test, "50");

	store_fill(f, &plan);
	live_through(f, 0, "r");
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->list, HY_LIST_PROBATION);
	live_through(f, 0, "r");
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->list, HY_LIST_PROTECTED);
}

/* Evicts the next in line, and returns its block. */
static u32 evict_next(struct fixture *f)
{
	hy_slot_t slot = hy_slru_oldest(&f->cache.slru, 0);

	KUNIT_ASSERT_TRUE(f->test, slot != HY_NO_SLOT && hy_cache_evict(&f->cache, slot));
	return from_block(hy_map_slot(&f->cache.map, slot)->block);
}

static void first_small_misses_of_a_wake_count_as_two_uses(struct kunit *test)
{
	struct fixture *f = test->priv;
	u32 misses;

	tune(f, "replacement", "rct");
	tune(f, "costly_misses", "on");
	fill(f, at(10, 0), 8);
	fill(f, at(20, 0), 4 * HY_BLOCK_SECTORS);
	for (misses = 2; misses < HY_COSTLY_MISSES - 1; misses++)
		fill(f, at(100 + misses, 0), 8);
	fill(f, at(30, 0), 8);
	fill(f, at(40, 0), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 10)->list, HY_LIST_PROTECTED);
	KUNIT_EXPECT_EQ(test, slot_of(f, 20)->list, HY_LIST_PROBATION);
	KUNIT_EXPECT_EQ(test, slot_of(f, 30)->list, HY_LIST_PROTECTED);
	KUNIT_EXPECT_EQ(test, slot_of(f, 40)->list, HY_LIST_PROBATION);

	f->now += HY_MINUTE;
	fill(f, at(50, 0), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 50)->list, HY_LIST_PROTECTED);
}

static void lru_evicts_the_longest_unused(struct kunit *test)
{
	struct fixture *f = test->priv;

	tune(f, "replacement", "lru");
	fill_blocks(f, 0, 2);
	live_through(f, 0, "r");
	fill_blocks(f, 2, 1);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1);
	KUNIT_EXPECT_EQ(test, evict_next(f), 0);
	KUNIT_EXPECT_EQ(test, evict_next(f), 2);
	KUNIT_EXPECT_TRUE(test, hy_slru_oldest(&f->cache.slru, 0) == HY_NO_SLOT);
}

static void probation_is_evicted_before_protected(struct kunit *test)
{
	struct fixture *f = with_rct(test, "50");

	live_through(f, 0, "fr");
	live_through(f, 1, "fr");
	live_through(f, 0, "r");
	live_through(f, 2, "f");
	KUNIT_EXPECT_EQ(test, evict_next(f), 2);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1);
	KUNIT_EXPECT_EQ(test, evict_next(f), 0);
}

static void protected_overflows_into_the_newest_end_of_probation(struct kunit *test)
{
	struct fixture *f = with_rct(test, "25");
	u32 block;

	live_through(f, 9000, "f");
	for (block = 0; block <= SLOTS / 4; block++)
		live_through(f, block, "fr");
	KUNIT_EXPECT_EQ(test, f->cache.slru.lists[HY_LIST_PROTECTED].count, SLOTS / 4);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->list, HY_LIST_PROBATION);
	KUNIT_EXPECT_EQ(test, evict_next(f), 9000);
	KUNIT_EXPECT_EQ(test, evict_next(f), 0);
}

static bool survives_a_scan(struct kunit *test, const char *policy, const char *history)
{
	struct fixture *f = fixture_replace(test, SLOTS);
	u32 block;

	tune(f, "replacement", policy);
	tune(f, "protected_share", "50");
	live_through(f, 0, history);
	for (block = 1; block < 2 * SLOTS; block++) {
		if (hy_cache_low_on_slots(&f->cache)) {
			reclaim(f);
			commit(f);
		}
		fill_blocks(f, block, 1);
	}
	return state_of(f, 0) == HY_SLOT_CLEAN;
}

static void protection_outlasts_a_scan(struct kunit *test)
{
	KUNIT_EXPECT_FALSE(test, survives_a_scan(test, "lru", "fr"));
	KUNIT_EXPECT_TRUE(test, survives_a_scan(test, "rct", "fr"));
	KUNIT_EXPECT_FALSE(test, survives_a_scan(test, "rct", "wc"));
	KUNIT_EXPECT_TRUE(test, survives_a_scan(test, "swt", "wc"));
}

static void eviction_runs_ahead_in_a_batch(struct kunit *test)
{
	struct fixture *f = test->priv;
	u32 cached = 0, evicted;

	while (!hy_cache_low_on_slots(&f->cache) && cached < SLOTS)
		fill_blocks(f, cached++, 1);
	KUNIT_EXPECT_GE(test, f->cache.map.nr_free, HY_RUN_BLOCKS);

	reclaim(f);
	evicted = f->cache.map.nr_retiring;
	KUNIT_EXPECT_GE(test, evicted, HY_RUN_BLOCKS);
	KUNIT_EXPECT_LE(test, evicted, SLOTS / 4);
	KUNIT_EXPECT_EQ(test, f->cache.stats.evictions, evicted);
	KUNIT_EXPECT_EQ(test, state_of(f, evicted - 1), HY_SLOT_RETIRING);
	KUNIT_EXPECT_EQ(test, state_of(f, evicted), HY_SLOT_CLEAN);

	reclaim(f);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_retiring, evicted);
	commit(f);
	KUNIT_EXPECT_FALSE(test, hy_cache_low_on_slots(&f->cache));
}

static void eviction_passes_over_dirty_and_busy_slots(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 200);
	fill_blocks(f, 200, 1);
	start_read(f, at(200, 0), 8);
	fill_blocks(f, 201, SLOTS - 201);
	reclaim(f);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_dirty, 200);
	KUNIT_EXPECT_EQ(test, state_of(f, 200), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, state_of(f, 201), HY_SLOT_RETIRING);

	/* Their turn has come and gone, so once clean they go first. */
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_LT(test, evict_next(f), 200);
}

static void eviction_gives_up_when_all_is_busy(struct kunit *test)
{
	struct fixture *f = test->priv;
	u32 block;

	fill_blocks(f, 0, SLOTS);
	for (block = 0; block < SLOTS; block++)
		start_read(f, at(block, 0), 8);
	KUNIT_EXPECT_FALSE(test, hy_cache_reclaim(&f->cache));
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_retiring, 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(policies_protect_what_the_paper_says),
	KUNIT_CASE(reading_on_through_a_block_is_one_use),
	KUNIT_CASE(first_read_of_a_prefetched_block_is_its_first_use),
	KUNIT_CASE(first_small_misses_of_a_wake_count_as_two_uses),
	KUNIT_CASE(lru_evicts_the_longest_unused),
	KUNIT_CASE(probation_is_evicted_before_protected),
	KUNIT_CASE(protected_overflows_into_the_newest_end_of_probation),
	KUNIT_CASE(protection_outlasts_a_scan),
	KUNIT_CASE(eviction_runs_ahead_in_a_batch),
	KUNIT_CASE(eviction_passes_over_dirty_and_busy_slots),
	KUNIT_CASE(eviction_gives_up_when_all_is_busy),
	{}
};

FIXTURE_SUITE(replacement, cases);
