// SPDX-License-Identifier: GPL-2.0
/* Which blocks keep their slots. */
#include "drive.h"

/* The segmented LRU, the policies of its paper, and eviction ahead of need. */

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
			hy_slru_move(&f->cache->slru, f->map,
				     to_slot(slot_number(f, block)), HY_LIST_PROBATION);
	}
}

CASE(policies_protect_what_the_paper_says)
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

CASE(reading_on_through_a_block_is_one_use)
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

CASE(first_read_of_a_prefetched_block_is_its_first_use)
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
	hy_slot_t slot = hy_slru_oldest(&f->cache->slru, f->map, hy_prefetch_room(&f->core.reads));

	KUNIT_ASSERT_TRUE(f->test, slot != HY_NO_SLOT && hy_cache_evict(f->cache, slot));
	return from_block(hy_map_slot(f->map, slot)->block);
}

CASE(lru_evicts_the_longest_unused)
{
	struct fixture *f = test->priv;

	tune(f, "replacement", "lru");
	fill_blocks(f, 0, 2);
	live_through(f, 0, "r");
	fill_blocks(f, 2, 1);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1);
	KUNIT_EXPECT_EQ(test, evict_next(f), 0);
	KUNIT_EXPECT_EQ(test, evict_next(f), 2);
	KUNIT_EXPECT_TRUE(test, hy_slru_oldest(&f->cache->slru, f->map, 0) == HY_NO_SLOT);
}

CASE(probation_is_evicted_before_protected)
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

CASE(protected_overflows_into_the_newest_end_of_probation)
{
	struct fixture *f = with_rct(test, "25");
	u32 block;

	live_through(f, 9000, "f");
	for (block = 0; block <= SLOTS / 4; block++)
		live_through(f, block, "fr");
	KUNIT_EXPECT_EQ(test, f->cache->slru.lists[HY_LIST_PROTECTED].count, SLOTS / 4);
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
		if (hy_cache_low_on_slots(f->cache)) {
			reclaim(f);
			commit(f);
		}
		fill_blocks(f, block, 1);
	}
	return state_of(f, 0) == HY_SLOT_CLEAN;
}

CASE(protection_outlasts_a_scan)
{
	KUNIT_EXPECT_FALSE(test, survives_a_scan(test, "lru", "fr"));
	KUNIT_EXPECT_TRUE(test, survives_a_scan(test, "rct", "fr"));
	KUNIT_EXPECT_FALSE(test, survives_a_scan(test, "rct", "wc"));
	KUNIT_EXPECT_TRUE(test, survives_a_scan(test, "swt", "wc"));
}

CASE(eviction_runs_ahead_in_a_batch)
{
	struct fixture *f = test->priv;
	u32 cached = 0, evicted;

	while (!hy_cache_low_on_slots(f->cache) && cached < SLOTS)
		fill_blocks(f, cached++, 1);
	KUNIT_EXPECT_GE(test, f->map->nr_free, HY_RUN_BLOCKS);

	reclaim(f);
	evicted = f->map->nr_retiring;
	KUNIT_EXPECT_GE(test, evicted, HY_RUN_BLOCKS);
	KUNIT_EXPECT_LE(test, evicted, SLOTS / 4);
	KUNIT_EXPECT_EQ(test, f->core.stats.evictions, evicted);
	KUNIT_EXPECT_EQ(test, state_of(f, evicted - 1), HY_SLOT_RETIRING);
	KUNIT_EXPECT_EQ(test, state_of(f, evicted), HY_SLOT_CLEAN);

	reclaim(f);
	KUNIT_EXPECT_EQ(test, f->map->nr_retiring, evicted);
	commit(f);
	KUNIT_EXPECT_FALSE(test, hy_cache_low_on_slots(f->cache));
}

CASE(eviction_passes_over_dirty_and_busy_slots)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 200);
	fill_blocks(f, 200, 1);
	start_read(f, at(200, 0), 8);
	fill_blocks(f, 201, SLOTS - 201);
	reclaim(f);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 200);
	KUNIT_EXPECT_EQ(test, state_of(f, 200), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, state_of(f, 201), HY_SLOT_RETIRING);

	/* Their turn has come and gone, so once clean they go first. */
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_LT(test, evict_next(f), 200);
}

CASE(eviction_gives_up_when_all_is_busy)
{
	struct fixture *f = test->priv;
	u32 block;

	fill_blocks(f, 0, SLOTS);
	for (block = 0; block < SLOTS; block++)
		start_read(f, at(block, 0), 8);
	KUNIT_EXPECT_FALSE(test, hy_cache_reclaim(f->cache, 0));
	KUNIT_EXPECT_EQ(test, f->map->nr_retiring, 0);
}

/* What is worth its slot: scans are not, guesses hardly, and metadata most. */

#define MIB_BLOCKS	32

/* Returns whether the miss was cached. */
static bool miss(struct fixture *f, u32 block, u32 blocks, bool metadata)
{
	struct hy_request request = {
		.sector = at(block, 0), .count = blocks * HY_BLOCK_SECTORS, .metadata = metadata,
	};
	struct hy_fill_plan plan;

	hy_route_read(&f->core.reads, &request, f->now);
	KUNIT_ASSERT_EQ(f->test, request.way, HY_WAY_DISK);
	if (!hy_admit_miss(&f->core.reads, &request, f->now, &plan))
		return false;
	store_fill(f, &plan);
	return true;
}

/* Reads scattered MiBs, as a backup does. Returns how many were cached. */
static u32 scan(struct fixture *f, u32 mib, hy_ms_t pause)
{
	u32 cached = 0;

	while (mib--) {
		cached += miss(f, 10000 + mib * 100, MIB_BLOCKS, false);
		f->now += pause;
	}
	return cached;
}

static void guess(struct fixture *f, u32 block, u32 blocks)
{
	for (; blocks--; block++) {
		struct hy_fill_plan plan = {
			.start = at(block, 0), .end = at(block + 1, 0),
			.sectors = { HY_WHOLE_BLOCK },
			.kind = HY_FILL_PREFETCH, .purpose = HY_FOR_NEIGHBOUR,
		};

		store_fill(f, &plan);
	}
}

CASE(fast_reading_passes_by_after_scan_mib)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "4");
	KUNIT_EXPECT_EQ(test, scan(f, 40, 10), 4);
	KUNIT_EXPECT_EQ(test, hy_map_cached(f->map), 4 * MIB_BLOCKS);
}

CASE(scan_takes_at_most_half_the_cache)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "256");
	KUNIT_EXPECT_EQ(test, scan(f, 40, 10), SLOTS / MIB_BLOCKS / 2);
}

CASE(scan_mib_zero_is_off)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "0");
	KUNIT_EXPECT_EQ(test, scan(f, 12, 10), 12);
}

CASE(slow_reading_is_no_scan)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "4");
	KUNIT_EXPECT_EQ(test, scan(f, 12, 2 * HY_SECOND), 12);
}

static bool is_scan_after_slowly_filling(struct kunit *test, const char *scan_mib)
{
	struct fixture *f = fixture_replace(test, SLOTS);

	tune(f, "prefetch_backoff", "on");
	tune(f, "scan_mib", scan_mib);
	scan(f, SLOTS / MIB_BLOCKS, 2 * HY_SECOND);
	tune(f, "scan_mib", "256");
	return hy_prefetch_scanning(&f->core.reads, f->now);
}

CASE(unrepaid_reading_is_a_scan_but_a_boot_is_not)
{
	KUNIT_EXPECT_TRUE(test, is_scan_after_slowly_filling(test, "256"));
	KUNIT_EXPECT_FALSE(test, is_scan_after_slowly_filling(test, "0"));
}

CASE(pause_ends_a_scan_however_long_it_was)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "4");
	scan(f, 400, 10);
	KUNIT_EXPECT_FALSE(test, miss(f, 0, 1, false));
	f->now += 10 * HY_SECOND;
	KUNIT_EXPECT_TRUE(test, miss(f, 0, 1, false));
}

/* Each processor reads the clock before it takes the lock. */
CASE(scan_survives_a_read_with_an_earlier_time)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "4");
	scan(f, 20, 0);
	f->now--;
	KUNIT_EXPECT_FALSE(test, miss(f, 0, 1, false));
}

CASE(scan_earns_no_prefetch)
{
	struct fixture *f = with_prefetch(test, SLOTS);

	tune(f, "scan_mib", "4");
	tune(f, "reach_min_kib", "512");
	drive_read(f);
	scan(f, 20, 10);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->core.stats.prefetched_sectors, 0);
}

CASE(metadata_is_cached_during_a_scan)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "4");
	tune(f, "metadata_share", "25");
	scan(f, 20, 10);
	KUNIT_EXPECT_TRUE(test, miss(f, 0, 1, true));
	tune(f, "metadata_share", "0");
	KUNIT_EXPECT_FALSE(test, miss(f, 1, 1, true));
}

CASE(metadata_goes_last)
{
	struct fixture *f = test->priv;

	tune(f, "metadata_share", "25");
	tune(f, "replacement", "rct");
	miss(f, 1, 1, true);
	/* As blkid would read it, with no mark. */
	read_hit(f, at(1, 0), 8);
	miss(f, 2, 1, false);
	read_hit(f, at(2, 0), 8);
	miss(f, 3, 1, false);
	KUNIT_EXPECT_EQ(test, evict_next(f), 3);
	KUNIT_EXPECT_EQ(test, evict_next(f), 2);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1);
}

CASE(metadata_share_zero_is_off)
{
	struct fixture *f = test->priv;

	tune(f, "metadata_share", "0");
	miss(f, 1, 1, true);
	miss(f, 2, 1, false);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1);
}

CASE(oldest_metadata_overflows_its_share)
{
	struct fixture *f = test->priv;
	u32 block;

	tune(f, "metadata_share", "25");
	for (block = 0; block < SLOTS / 4 + 10; block++)
		miss(f, block, 1, true);
	KUNIT_EXPECT_EQ(test, f->cache->slru.lists[HY_LIST_METADATA].count, SLOTS / 4);
	KUNIT_EXPECT_EQ(test, slot_of(f, 9)->list, HY_LIST_PROTECTED);
	KUNIT_EXPECT_EQ(test, slot_of(f, 10)->list, HY_LIST_METADATA);
}

CASE(journal_writes_get_no_preference)
{
	struct hy_request write = { .count = 8, .write = true, .metadata = true };
	struct fixture *f = test->priv;

	tune(f, "metadata_share", "25");
	hy_route_write(&f->core.writes, &write, f->now);
	end_request(f, &write);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->list, HY_LIST_PROBATION);
}

CASE(guesses_beyond_their_room_go_first)
{
	struct fixture *f = with_prefetch(test, SLOTS);

	miss(f, 1, 1, false);
	guess(f, 1000, SLOTS / 3 + 2);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1000);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1001);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1);
}

CASE(guesses_that_seldom_pay_get_almost_no_room)
{
	struct fixture *f = with_prefetch(test, SLOTS);

	tune(f, "prefetch_backoff", "on");
	f->core.reads.for_neighbours.fetched = 10000;
	fill_blocks(f, 0, SLOTS - 100);
	guess(f, 1000, 100);
	reclaim(f);
	KUNIT_EXPECT_GT(test, f->core.stats.evictions, 0);
	KUNIT_EXPECT_EQ(test, f->cache->slru.lists[HY_LIST_PROBATION].count, SLOTS - 100);
}

CASE(used_guess_is_a_guess_no_more)
{
	struct fixture *f = test->priv;

	tune(f, "block_prefetch", "off");
	miss(f, 1, 1, false);
	guess(f, 1000, 2);
	read_hit(f, at(1000, 0), 8);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1001);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1000);
}
