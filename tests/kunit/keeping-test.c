// SPDX-License-Identifier: GPL-2.0
/* What is worth its slot: scans are not, guesses hardly, and metadata most. */
#include "drive.h"

#define MIB_BLOCKS	32

/* Returns whether the miss was cached. */
static bool miss(struct fixture *f, u32 block, u32 blocks, bool metadata)
{
	struct hy_request request = {
		.sector = at(block, 0), .count = blocks * HY_BLOCK_SECTORS, .metadata = metadata,
	};
	struct hy_fill_plan plan;

	hy_route_read(&f->cache, &request, f->now);
	KUNIT_ASSERT_EQ(f->test, request.way, HY_WAY_DISK);
	if (!hy_admit_miss(&f->cache, &request, f->now, &plan))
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

static u32 evict_next(struct fixture *f)
{
	hy_slot_t slot = hy_slru_oldest(&f->cache.slru, hy_prefetch_room(&f->cache));

	KUNIT_ASSERT_TRUE(f->test, slot != HY_NO_SLOT && hy_cache_evict(&f->cache, slot));
	return from_block(hy_map_slot(&f->cache.map, slot)->block);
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

static void fast_reading_passes_by_after_scan_mib(struct kunit *test)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "4");
	KUNIT_EXPECT_EQ(test, scan(f, 40, 10), 4);
	KUNIT_EXPECT_EQ(test, hy_map_cached(&f->cache.map), 4 * MIB_BLOCKS);
}

static void scan_takes_at_most_half_the_cache(struct kunit *test)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "256");
	KUNIT_EXPECT_EQ(test, scan(f, 40, 10), SLOTS / MIB_BLOCKS / 2);
}

static void scan_mib_zero_is_off(struct kunit *test)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "0");
	KUNIT_EXPECT_EQ(test, scan(f, 12, 10), 12);
}

static void slow_reading_is_no_scan(struct kunit *test)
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
	return hy_prefetch_scanning(&f->cache, f->now);
}

static void unrepaid_reading_is_a_scan_but_a_boot_is_not(struct kunit *test)
{
	KUNIT_EXPECT_TRUE(test, is_scan_after_slowly_filling(test, "256"));
	KUNIT_EXPECT_FALSE(test, is_scan_after_slowly_filling(test, "0"));
}

static void pause_ends_a_scan_however_long_it_was(struct kunit *test)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "4");
	scan(f, 400, 10);
	KUNIT_EXPECT_FALSE(test, miss(f, 0, 1, false));
	f->now += 10 * HY_SECOND;
	KUNIT_EXPECT_TRUE(test, miss(f, 0, 1, false));
}

/* Each processor reads the clock before it takes the lock. */
static void scan_survives_a_read_with_an_earlier_time(struct kunit *test)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "4");
	scan(f, 20, 0);
	f->now--;
	KUNIT_EXPECT_FALSE(test, miss(f, 0, 1, false));
}

static void scan_earns_no_prefetch(struct kunit *test)
{
	struct fixture *f = with_prefetch(test, SLOTS);

	tune(f, "scan_mib", "4");
	tune(f, "reach_min_kib", "512");
	drive_read(f);
	scan(f, 20, 10);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->cache.stats.prefetched_sectors, 0);
}

static void metadata_is_cached_during_a_scan(struct kunit *test)
{
	struct fixture *f = test->priv;

	tune(f, "scan_mib", "4");
	tune(f, "metadata_share", "25");
	scan(f, 20, 10);
	KUNIT_EXPECT_TRUE(test, miss(f, 0, 1, true));
	tune(f, "metadata_share", "0");
	KUNIT_EXPECT_FALSE(test, miss(f, 1, 1, true));
}

static void metadata_goes_last(struct kunit *test)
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

static void metadata_share_zero_is_off(struct kunit *test)
{
	struct fixture *f = test->priv;

	tune(f, "metadata_share", "0");
	miss(f, 1, 1, true);
	miss(f, 2, 1, false);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1);
}

static void oldest_metadata_overflows_its_share(struct kunit *test)
{
	struct fixture *f = test->priv;
	u32 block;

	tune(f, "metadata_share", "25");
	for (block = 0; block < SLOTS / 4 + 10; block++)
		miss(f, block, 1, true);
	KUNIT_EXPECT_EQ(test, f->cache.slru.lists[HY_LIST_METADATA].count, SLOTS / 4);
	KUNIT_EXPECT_EQ(test, slot_of(f, 9)->list, HY_LIST_PROTECTED);
	KUNIT_EXPECT_EQ(test, slot_of(f, 10)->list, HY_LIST_METADATA);
}

static void journal_writes_get_no_preference(struct kunit *test)
{
	struct hy_request write = { .count = 8, .write = true, .metadata = true };
	struct fixture *f = test->priv;

	tune(f, "metadata_share", "25");
	hy_route_write(&f->cache, &write, f->now);
	end_request(f, &write);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->list, HY_LIST_PROBATION);
}

static void guesses_beyond_their_room_go_first(struct kunit *test)
{
	struct fixture *f = with_prefetch(test, SLOTS);

	miss(f, 1, 1, false);
	guess(f, 1000, SLOTS / 3 + 2);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1000);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1001);
	KUNIT_EXPECT_EQ(test, evict_next(f), 1);
}

static void guesses_that_seldom_pay_get_almost_no_room(struct kunit *test)
{
	struct fixture *f = with_prefetch(test, SLOTS);

	tune(f, "prefetch_backoff", "on");
	f->cache.prefetch.neighbours.fetched = 10000;
	fill_blocks(f, 0, SLOTS - 100);
	guess(f, 1000, 100);
	reclaim(f);
	KUNIT_EXPECT_GT(test, f->cache.stats.evictions, 0);
	KUNIT_EXPECT_EQ(test, f->cache.slru.lists[HY_LIST_PROBATION].count, SLOTS - 100);
}

static void used_guess_is_a_guess_no_more(struct kunit *test)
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

static struct kunit_case cases[] = {
	KUNIT_CASE(fast_reading_passes_by_after_scan_mib),
	KUNIT_CASE(scan_takes_at_most_half_the_cache),
	KUNIT_CASE(scan_mib_zero_is_off),
	KUNIT_CASE(slow_reading_is_no_scan),
	KUNIT_CASE(unrepaid_reading_is_a_scan_but_a_boot_is_not),
	KUNIT_CASE(pause_ends_a_scan_however_long_it_was),
	KUNIT_CASE(scan_survives_a_read_with_an_earlier_time),
	KUNIT_CASE(scan_earns_no_prefetch),
	KUNIT_CASE(metadata_is_cached_during_a_scan),
	KUNIT_CASE(metadata_goes_last),
	KUNIT_CASE(metadata_share_zero_is_off),
	KUNIT_CASE(oldest_metadata_overflows_its_share),
	KUNIT_CASE(journal_writes_get_no_preference),
	KUNIT_CASE(guesses_beyond_their_room_go_first),
	KUNIT_CASE(guesses_that_seldom_pay_get_almost_no_room),
	KUNIT_CASE(used_guess_is_a_guess_no_more),
	{}
};

FIXTURE_SUITE(keeping, cases);
