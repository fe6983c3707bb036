// SPDX-License-Identifier: GPL-2.0
/* Block prefetch. */
#include "drive.h"

/* What a wake earns, how that is spent, and what holds prefetch back. */

#define MIB_BLOCKS	32

static u64 prefetched(struct fixture *f)
{
	return f->core.stats.prefetched_sectors / HY_BLOCK_SECTORS;
}

static struct fixture *with_reach(struct kunit *test, u32 nr_slots, const char *kib)
{
	struct fixture *f = with_prefetch(test, nr_slots);

	tune(f, "reach_min_kib", kib);
	tune(f, "reach_max_kib", kib);
	return f;
}

static void miss(struct fixture *f, u32 block)
{
	KUNIT_ASSERT_FALSE(f->test, drive_serve(f, at(block, 0), 8));
}

/* A miss, and the time until the disk sleeps again. Returns the blocks prefetched. */
static u64 wake_at(struct fixture *f, u32 block)
{
	u64 before = prefetched(f);

	miss(f, block);
	run_for(f, HY_MINUTE);
	return prefetched(f) - before;
}

static enum hy_action next_action(struct fixture *f)
{
	enum hy_action action;
	hy_ms_t due;

	/* Fresh news of the disk, so that no probe comes first. */
	hy_spindle_observe(&f->core.spindle, f->now, f->core.spindle.spin);
	do {
		action = hy_schedule_next(&f->core, f->now, &due);
	} while (action == HY_ACTION_AGAIN);
	return action;
}

CASE(defaults_give_the_papers_least_useful_pages)
{
	struct hy_settings drive;

	hy_settings_init(&drive);
	KUNIT_EXPECT_EQ(test, hy_least_useful_pages(drive.spinup_ms, drive.seek_us, drive.page_us),
			44940);
	KUNIT_EXPECT_EQ(test, hy_least_useful_pages(0, drive.seek_us, drive.page_us), 164);
	KUNIT_EXPECT_EQ(test, hy_least_useful_pages(0, drive.idle_seek_us, drive.page_us), 223);
}

/* Misses from standby, on a busy disk, and on an idle one. */
static void expect_earnings(struct fixture *f, u32 standby, u32 busy, u32 idle)
{
	u32 *budget = &f->core.reads.for_neighbours.budget;

	start_read(f, at(1000, 0), 8);
	KUNIT_EXPECT_EQ(f->test, *budget, standby / HY_BLOCK_PAGES);

	hy_spindle_observe(&f->core.spindle, f->now, HY_SPIN_SPINNING);
	*budget = 0;
	start_read(f, at(2000, 0), 8);
	KUNIT_EXPECT_EQ(f->test, *budget, busy / HY_BLOCK_PAGES);

	f->now += 2 * HY_SECOND;
	*budget = 0;
	start_read(f, at(3000, 0), 8);
	KUNIT_EXPECT_EQ(f->test, *budget, idle / HY_BLOCK_PAGES);
}

CASE(miss_earns_the_least_useful_amount)
{
	expect_earnings(with_prefetch(test, 17024), 44940, 164, 223);
}

CASE(miss_behind_another_earns_nothing)
{
	struct fixture *f = with_prefetch(test, 4096);

	miss(f, 1000);
	f->core.reads.for_neighbours.budget = 0;
	queue_for_disk(f, HY_NEEDED, 8);
	start_read(f, at(2000, 0), 8);
	KUNIT_EXPECT_EQ(test, f->core.reads.for_neighbours.budget, 0);
}

CASE(earnings_move_with_the_drive_figures)
{
	struct fixture *f = with_prefetch(test, 4096);

	tune(f, "spinup_ms", "1000");
	tune(f, "seek_us", "8000");
	tune(f, "idle_seek_us", "20000");
	tune(f, "page_us", "100");
	expect_earnings(f, 10080, 80, 200);
}

CASE(wake_spends_its_budget_and_no_more)
{
	struct fixture *f = with_reach(test, 4096, "65536");

	tune(f, "seek_us", "0");
	tune(f, "page_us", "1000");
	KUNIT_EXPECT_EQ(test, wake_at(f, 10000), 3000 / HY_BLOCK_PAGES);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
	KUNIT_EXPECT_FALSE(test, f->drive.spinning);
}

CASE(unspent_budget_is_not_carried_to_the_next_wake)
{
	struct fixture *f = with_prefetch(test, 4096);

	tune(f, "seek_us", "0");
	tune(f, "page_us", "1000");
	tune(f, "spindown", "off");
	wake_at(f, 10000);
	miss(f, 20000);
	KUNIT_EXPECT_EQ(test, f->core.reads.for_neighbours.budget, 3000 / HY_BLOCK_PAGES);
}

CASE(wake_takes_at_most_a_third_of_a_small_cache)
{
	KUNIT_EXPECT_EQ(test, wake_at(with_reach(test, SLOTS, "65536"), 10000), SLOTS / 3);
}

CASE(neighbours_become_hits_and_count_as_used_once)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	KUNIT_EXPECT_EQ(test, wake_at(f, 1000), 24);
	KUNIT_EXPECT_EQ(test, state_of(f, 991), HY_SLOT_FREE);
	KUNIT_EXPECT_EQ(test, state_of(f, 1017), HY_SLOT_FREE);
	KUNIT_EXPECT_TRUE(test, drive_serve(f, at(992, 0), 25 * HY_BLOCK_SECTORS));
	KUNIT_EXPECT_TRUE(test, drive_serve(f, at(992, 0), 25 * HY_BLOCK_SECTORS));
	KUNIT_EXPECT_EQ(test, f->core.stats.prefetch_used_sectors, 24 * HY_BLOCK_SECTORS);
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
}

CASE(off_fetches_nothing)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	tune(f, "block_prefetch", "off");
	KUNIT_EXPECT_EQ(test, wake_at(f, 1000), 0);

	tune(f, "block_prefetch", "on");
	miss(f, 2000);
	tune(f, "block_prefetch", "off");
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, hy_map_cached(f->map), 2);
}

CASE(only_what_is_missing_is_fetched)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	write_blocks(f, 1002, 3);
	write_flash(f, at(998, 8), 8);
	KUNIT_EXPECT_EQ(test, wake_at(f, 1000), 24 - 4);
	KUNIT_EXPECT_EQ(test, f->core.stats.filled_sectors, (25 - 3) * HY_BLOCK_SECTORS - 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 998)->valid, HY_WHOLE_BLOCK);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 4);
}

CASE(prefetch_stays_on_the_disk)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	f->cache->disk_sectors = at(1000, 24);
	KUNIT_EXPECT_EQ(test, wake_at(f, 2), 2 + 16);
	KUNIT_EXPECT_EQ(test, wake_at(f, 998), 8 + 2);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1000)->valid, SECTORS(0, 24));
}

CASE(foreground_comes_first)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	miss(f, 1000);
	queue_for_disk(f, HY_NEEDED, 8);
	hy_spindle_issue(&f->core.spindle, f->now, &HY_ORIGIN(HY_CAUSE_READ));
	f->now += HY_SECOND;
	KUNIT_EXPECT_EQ(test, next_action(f), HY_ACTION_NONE);

	/* The reader's next request is likely to follow at once. */
	hy_spindle_done(&f->core.spindle, f->now, HY_NEEDED, 8);
	KUNIT_EXPECT_EQ(test, next_action(f), HY_ACTION_NONE);
	f->now += HY_SECOND;
	KUNIT_EXPECT_EQ(test, next_action(f), HY_ACTION_PREFETCH);
}

CASE(disk_gets_one_short_read_at_a_time)
{
	struct fixture *f = with_reach(test, 4096, "8192");
	struct hy_fill_plan plan;
	u32 longest = 0;

	miss(f, 1000);
	f->now += HY_SECOND;
	while (next_action(f) == HY_ACTION_PREFETCH) {
		KUNIT_ASSERT_TRUE(test, hy_admit_ahead(&f->core.reads, &plan));
		longest = max(longest, hy_fill_blocks(&plan));
		queue_for_disk(f, HY_BACKGROUND, 8);
		hy_spindle_issue(&f->core.spindle, f->now, &HY_ORIGIN(HY_CAUSE_PREFETCH));
		KUNIT_ASSERT_EQ(test, next_action(f), HY_ACTION_NONE);
		hy_spindle_done(&f->core.spindle, f->now, HY_BACKGROUND, 8);
		store_fill(f, &plan);
		KUNIT_EXPECT_TRUE(test, hy_admit_done(&f->core.reads, &plan));
	}
	KUNIT_EXPECT_EQ(test, longest, MIB_BLOCKS);
	KUNIT_EXPECT_EQ(test, prefetched(f), 12 * MIB_BLOCKS);
}

CASE(guesses_never_wake_a_disk_stopped_by_others)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	miss(f, 1000);
	f->drive.spinning = false;
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
	KUNIT_EXPECT_EQ(test, prefetched(f), 0);
}

CASE(prefetch_gives_way_to_a_drain_and_to_sleep)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	write_blocks(f, 0, 1);
	miss(f, 1000);
	f->now += HY_SECOND;
	hy_writeback_drain(&f->core.writeback, f->now, 0);
	KUNIT_EXPECT_EQ(test, next_action(f), HY_ACTION_WRITEBACK);

	f = with_reach(test, SLOTS, "512");
	miss(f, 1000);
	f->now += HY_SECOND;
	f->core.spindle.sleep_wanted = true;
	KUNIT_EXPECT_EQ(test, next_action(f), HY_ACTION_STOP);
}

CASE(error_pauses_prefetch)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	miss(f, 1000);
	hy_prefetch_pause(&f->core.reads, f->now);
	KUNIT_EXPECT_EQ(test, wake_at(f, 2000), 0);
	KUNIT_EXPECT_GE(test, wake_at(f, 3000), 24);
}

CASE(unused_prefetch_backs_off_and_recovers)
{
	struct fixture *f = with_reach(test, 1024, "4096");
	u64 first, least = 0, last = 0;
	u32 block = 0, i, near;

	tune(f, "prefetch_backoff", "on");
	/* A full cache, where each guess displaces something. */
	write_blocks(f, 0, 960);
	write_back(f, HY_URGENCY_FORCED);
	/* As if prefetch had been paying well. */
	f->core.reads.for_neighbours.used = 128;
	first = wake_at(f, block += 10000);
	KUNIT_EXPECT_EQ(test, first, 128 + 64);
	for (i = 0; i < 80; i++)
		least = wake_at(f, block += 10000);
	KUNIT_EXPECT_LE(test, least, first / 4);
	KUNIT_EXPECT_GT(test, least, 0);

	for (i = 0; i < 60 && last < first; i++) {
		last = wake_at(f, block += 1000);
		for (near = block - 128; near <= block + 128; near++)
			if (state_of(f, near) == HY_SLOT_CLEAN)
				read_hit(f, at(near, 0), 8);
	}
	KUNIT_EXPECT_GE(test, last, first);
}

CASE(prefetch_that_hardly_ever_pays_keeps_to_the_nearest_blocks)
{
	struct fixture *f = with_reach(test, 4096, "4096");

	tune(f, "prefetch_backoff", "on");
	f->core.reads.for_neighbours = (struct hy_account) { .fetched = 10000, .used = 1000 };
	KUNIT_EXPECT_GT(test, wake_at(f, 10000), 100);
	f->core.reads.for_neighbours = (struct hy_account) { .fetched = 10000, .used = 100 };
	KUNIT_EXPECT_EQ(test, wake_at(f, 20000), 8 + 4);
}

CASE(without_backoff_every_wake_fetches_in_full)
{
	struct fixture *f = with_reach(test, SLOTS, "2048");
	u32 i;

	for (i = 1; i <= 20; i++)
		KUNIT_EXPECT_EQ(test, wake_at(f, i * 10000), 64 + 32);
}

CASE(allowance_falls_over_the_second_half_of_the_budget)
{
	static const u32 eighths_left[] = { 8, 8, 8, 8, 6, 4, 2, 0, 0 };
	struct fixture *f = with_prefetch(test, SLOTS);
	u32 mib;

	tune(f, "flash_budget_mib", "8");
	for (mib = 0; mib < ARRAY_SIZE(eighths_left); mib++) {
		write_blocks(f, mib * MIB_BLOCKS, MIB_BLOCKS);
		KUNIT_EXPECT_EQ(test, hy_prefetch_allowance(&f->core.reads, f->now),
				eighths_left[mib] * HY_FULL_SCALE / 8);
	}
	tune(f, "flash_budget_mib", "0");
	KUNIT_EXPECT_EQ(test, hy_prefetch_allowance(&f->core.reads, f->now), HY_FULL_SCALE);
}

CASE(spent_budget_stops_prefetch_until_the_next_day)
{
	struct fixture *f = with_reach(test, SLOTS, "1024");
	u32 i;

	tune(f, "flash_budget_mib", "8");
	for (i = 1; i <= 8; i++)
		wake_at(f, i * 10000);
	KUNIT_EXPECT_GE(test, prefetched(f), 7 * MIB_BLOCKS);
	KUNIT_EXPECT_LE(test, prefetched(f), 9 * MIB_BLOCKS);

	/* Neither clear_stats nor drop_cache gives it back, and misses are still cached. */
	hy_core_clear_stats(&f->core, f->now);
	hy_core_forget(&f->core);
	f->now += 23 * HY_HOUR;
	KUNIT_EXPECT_EQ(test, wake_at(f, 100000), 0);
	read_hit(f, at(100000, 0), 8);
	f->now += 2 * HY_HOUR;
	KUNIT_EXPECT_GE(test, wake_at(f, 110000), MIB_BLOCKS);
}

CASE(writes_count_against_the_day_on_which_they_were_made)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	tune(f, "flash_budget_mib", "8");
	write_blocks(f, 0, 8 * MIB_BLOCKS);
	run_for(f, 2 * HY_DAY);
	KUNIT_EXPECT_EQ(test, wake_at(f, 10000), 16 + 8);
}

/* The NVCache paper's priority of a region, and the neighbours that it admits. */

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

	hy_regions_touch(&f->core.reads.regions, &f->core.settings, &read);
}

static u32 priority(struct fixture *f, u32 block)
{
	const struct hy_regions *regions = &f->core.reads.regions;
	u32 i;

	for (i = 0; i < HY_REGIONS; i++)
		if (regions->region[i].priority &&
		    regions->region[i].centre / HY_REGION_BLOCKS == block / HY_REGION_BLOCKS)
			return regions->region[i].priority;
	return 0;
}

static bool next(struct fixture *f, u32 scale, struct hy_range *range)
{
	return hy_regions_next(&f->core.reads.regions, &f->core.settings, scale, HY_FULL_SCALE, range);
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

CASE(each_region_counts_its_own_pages)
{
	struct fixture *f = with_regions(test);

	touch(f, 160, 5);
	touch(f, 175, 7);
	touch(f, 176, 3);
	KUNIT_EXPECT_EQ(test, priority(f, 160), 12);
	KUNIT_EXPECT_EQ(test, priority(f, 176), 3);
	KUNIT_EXPECT_EQ(test, priority(f, 159), 0);
}

CASE(reads_weigh_one_less_their_age_over_the_window)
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

CASE(window_is_tunable)
{
	struct fixture *f = with_regions(test);

	tune(f, "window_ms", "40000");
	touch(f, 1000, 40);
	f->now += 20 * HY_SECOND;
	touch(f, 1000, 50);
	KUNIT_EXPECT_EQ(test, priority(f, 1000), 70);
}

CASE(priority_is_scaled_to_the_maximum)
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

CASE(each_round_ages_every_region_by_one)
{
	struct fixture *f = with_regions(test);
	u32 round;

	touch(f, 1000, 2);
	touch(f, 2000, 5);
	for (round = 1; round <= 6; round++) {
		hy_regions_age(&f->core.reads.regions);
		KUNIT_EXPECT_EQ(test, priority(f, 1000), 2 - min(round, 2U));
		KUNIT_EXPECT_EQ(test, priority(f, 2000), 5 - min(round, 5U));
	}
	KUNIT_EXPECT_EQ(test, blocks_named(f, HY_FULL_SCALE), 0);
}

CASE(neighbours_come_in_widening_rings_ahead_first)
{
	struct fixture *f = with_regions(test);

	touch(f, 1000, 1);
	expect_next(f, 1001, 1005);
	expect_next(f, 996, 1000);
	expect_next(f, 1005, 1009);
	expect_next(f, 992, 996);
	expect_next(f, 1009, 1017);
	KUNIT_EXPECT_EQ(test, blocks_named(f, HY_FULL_SCALE), 0);

	touch(f, 1003, 1);
	expect_next(f, 1004, 1008);
}

CASE(higher_priority_goes_first_but_not_all_the_way)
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

CASE(reach_grows_with_priority_and_with_pay)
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
		KUNIT_EXPECT_EQ_MSG(test, blocks_named(f, rows[i].scale), rows[i].reach * 3 / 2,
				    "row %u", i);
	}
}

CASE(burst_of_many_runs_reaches_less_far)
{
	struct fixture *f = with_regions(test);
	u32 run;

	tune(f, "reach_min_kib", "1024");
	tune(f, "reach_max_kib", "5120");
	for (run = 0; run < 16; run++)
		touch(f, 1000, HY_REGION_PAGES / 16);
	/* Four runs of sixteen: a quarter of the 128 blocks that the priority adds. */
	KUNIT_EXPECT_EQ(test, blocks_named(f, HY_FULL_SCALE), (32 + 32) * 3 / 2);
}

CASE(full_table_drops_the_region_read_longest_ago)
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
