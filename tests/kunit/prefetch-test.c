// SPDX-License-Identifier: GPL-2.0
/* What a wake earns, how that is spent, and what holds prefetch back. */
#include "control/tunables.h"
#include "drive.h"

#define BLOCK_PAGES	8
#define MIB_BLOCKS	32

static u64 prefetched(struct fixture *f)
{
	return f->cache.stats.prefetched_sectors / HY_BLOCK_SECTORS;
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
	hy_spindle_observe(&f->cache, f->now, f->cache.spindle.spin);
	do {
		action = hy_schedule_next(&f->cache, f->now, &due);
	} while (action == HY_ACTION_AGAIN);
	return action;
}

static void defaults_give_the_papers_least_useful_pages(struct kunit *test)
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
	u32 *budget = &f->cache.prefetch.neighbours.budget;

	start_read(f, at(1000, 0), 8);
	KUNIT_EXPECT_EQ(f->test, *budget, standby / BLOCK_PAGES);

	hy_spindle_observe(&f->cache, f->now, HY_SPIN_SPINNING);
	*budget = 0;
	start_read(f, at(2000, 0), 8);
	KUNIT_EXPECT_EQ(f->test, *budget, busy / BLOCK_PAGES);

	f->now += 2 * HY_SECOND;
	*budget = 0;
	start_read(f, at(3000, 0), 8);
	KUNIT_EXPECT_EQ(f->test, *budget, idle / BLOCK_PAGES);
}

static void miss_earns_the_least_useful_amount(struct kunit *test)
{
	expect_earnings(with_prefetch(test, 17024), 44940, 164, 223);
}

static void miss_behind_another_earns_nothing(struct kunit *test)
{
	struct fixture *f = with_prefetch(test, 4096);

	miss(f, 1000);
	f->cache.prefetch.neighbours.budget = 0;
	hy_spindle_queue(&f->cache, f->now, HY_NEEDED, 8);
	start_read(f, at(2000, 0), 8);
	KUNIT_EXPECT_EQ(test, f->cache.prefetch.neighbours.budget, 0);
}

static void earnings_move_with_the_drive_figures(struct kunit *test)
{
	struct fixture *f = with_prefetch(test, 4096);

	tune(f, "spinup_ms", "1000");
	tune(f, "seek_us", "8000");
	tune(f, "idle_seek_us", "20000");
	tune(f, "page_us", "100");
	expect_earnings(f, 10080, 80, 200);
}

static void wake_spends_its_budget_and_no_more(struct kunit *test)
{
	struct fixture *f = with_reach(test, 4096, "65536");

	tune(f, "seek_us", "0");
	tune(f, "page_us", "1000");
	KUNIT_EXPECT_EQ(test, wake_at(f, 10000), 3000 / BLOCK_PAGES);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
	KUNIT_EXPECT_FALSE(test, f->drive.spinning);
}

static void unspent_budget_is_not_carried_to_the_next_wake(struct kunit *test)
{
	struct fixture *f = with_prefetch(test, 4096);

	tune(f, "seek_us", "0");
	tune(f, "page_us", "1000");
	tune(f, "spindown", "off");
	wake_at(f, 10000);
	miss(f, 20000);
	KUNIT_EXPECT_EQ(test, f->cache.prefetch.neighbours.budget, 3000 / BLOCK_PAGES);
}

static void wake_takes_at_most_a_third_of_a_small_cache(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, wake_at(with_reach(test, SLOTS, "65536"), 10000), SLOTS / 3);
}

static void neighbours_become_hits_and_count_as_used_once(struct kunit *test)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	KUNIT_EXPECT_EQ(test, wake_at(f, 1000), 32);
	KUNIT_EXPECT_EQ(test, state_of(f, 983), HY_SLOT_FREE);
	KUNIT_EXPECT_EQ(test, state_of(f, 1017), HY_SLOT_FREE);
	KUNIT_EXPECT_TRUE(test, drive_serve(f, at(984, 0), 33 * HY_BLOCK_SECTORS));
	KUNIT_EXPECT_TRUE(test, drive_serve(f, at(984, 0), 33 * HY_BLOCK_SECTORS));
	KUNIT_EXPECT_EQ(test, f->cache.stats.prefetch_used_sectors, 32 * HY_BLOCK_SECTORS);
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
}

static void off_fetches_nothing(struct kunit *test)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	tune(f, "block_prefetch", "off");
	KUNIT_EXPECT_EQ(test, wake_at(f, 1000), 0);

	tune(f, "block_prefetch", "on");
	miss(f, 2000);
	tune(f, "block_prefetch", "off");
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, hy_map_cached(&f->cache.map), 2);
}

static void only_what_is_missing_is_fetched(struct kunit *test)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	write_blocks(f, 1002, 3);
	write_flash(f, at(998, 8), 8);
	KUNIT_EXPECT_EQ(test, wake_at(f, 1000), 32 - 4);
	KUNIT_EXPECT_EQ(test, f->cache.stats.filled_sectors, (33 - 3) * HY_BLOCK_SECTORS - 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 998)->valid, HY_WHOLE_BLOCK);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_dirty, 4);
}

static void prefetch_stays_on_the_disk(struct kunit *test)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	f->cache.disk_sectors = at(1000, 24);
	KUNIT_EXPECT_EQ(test, wake_at(f, 2), 2 + 16);
	KUNIT_EXPECT_EQ(test, wake_at(f, 998), 16 + 2);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1000)->valid, SECTORS(0, 24));
}

static void foreground_comes_first(struct kunit *test)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	miss(f, 1000);
	hy_spindle_queue(&f->cache, f->now, HY_NEEDED, 8);
	hy_spindle_issue(&f->cache, f->now, &HY_ORIGIN(HY_CAUSE_READ));
	f->now += HY_SECOND;
	KUNIT_EXPECT_EQ(test, next_action(f), HY_ACTION_NONE);

	/* The reader's next request is likely to follow at once. */
	hy_spindle_done(&f->cache, f->now, HY_NEEDED, 8);
	KUNIT_EXPECT_EQ(test, next_action(f), HY_ACTION_NONE);
	f->now += HY_SECOND;
	KUNIT_EXPECT_EQ(test, next_action(f), HY_ACTION_PREFETCH);
}

static void disk_gets_one_short_read_at_a_time(struct kunit *test)
{
	struct fixture *f = with_reach(test, 4096, "8192");
	struct hy_fill_plan plan;
	u32 longest = 0;

	miss(f, 1000);
	f->now += HY_SECOND;
	while (next_action(f) == HY_ACTION_PREFETCH) {
		KUNIT_ASSERT_TRUE(test, hy_admit_ahead(&f->cache, &plan));
		longest = max(longest, hy_fill_blocks(&plan));
		hy_spindle_queue(&f->cache, f->now, HY_BACKGROUND, 8);
		hy_spindle_issue(&f->cache, f->now, &HY_ORIGIN(HY_CAUSE_PREFETCH));
		KUNIT_ASSERT_EQ(test, next_action(f), HY_ACTION_NONE);
		hy_spindle_done(&f->cache, f->now, HY_BACKGROUND, 8);
		store_fill(f, &plan);
		KUNIT_EXPECT_TRUE(test, hy_admit_done(&f->cache, &plan));
	}
	KUNIT_EXPECT_EQ(test, longest, MIB_BLOCKS);
	KUNIT_EXPECT_EQ(test, prefetched(f), 16 * MIB_BLOCKS);
}

static void guesses_never_wake_a_disk_stopped_by_others(struct kunit *test)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	miss(f, 1000);
	f->drive.spinning = false;
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
	KUNIT_EXPECT_EQ(test, prefetched(f), 0);
}

static void prefetch_gives_way_to_a_drain_and_to_sleep(struct kunit *test)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	write_blocks(f, 0, 1);
	miss(f, 1000);
	f->now += HY_SECOND;
	hy_writeback_drain(&f->cache, f->now, 0);
	KUNIT_EXPECT_EQ(test, next_action(f), HY_ACTION_WRITEBACK);

	f = with_reach(test, SLOTS, "512");
	miss(f, 1000);
	f->now += HY_SECOND;
	f->cache.spindle.sleep_wanted = true;
	KUNIT_EXPECT_EQ(test, next_action(f), HY_ACTION_STOP);
}

static void error_pauses_prefetch(struct kunit *test)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	miss(f, 1000);
	hy_cache_abandon_fills(&f->cache, f->now);
	KUNIT_EXPECT_EQ(test, wake_at(f, 2000), 0);
	KUNIT_EXPECT_GE(test, wake_at(f, 3000), 32);
}

static void unused_prefetch_backs_off_and_recovers(struct kunit *test)
{
	struct fixture *f = with_reach(test, 1024, "4096");
	u64 first, least = 0, last = 0;
	u32 block = 0, i, near;

	tune(f, "prefetch_backoff", "on");
	/* A full cache, where each guess displaces something. */
	write_blocks(f, 0, 960);
	write_back(f, HY_URGENCY_FORCED);
	/* As if prefetch had been paying well. */
	f->cache.prefetch.neighbours.used = 128;
	first = wake_at(f, block += 10000);
	KUNIT_EXPECT_EQ(test, first, 256);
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

static void without_backoff_every_wake_fetches_in_full(struct kunit *test)
{
	struct fixture *f = with_reach(test, SLOTS, "2048");
	u32 i;

	for (i = 1; i <= 20; i++)
		KUNIT_EXPECT_EQ(test, wake_at(f, i * 10000), 128);
}

static void allowance_falls_over_the_second_half_of_the_budget(struct kunit *test)
{
	static const u32 eighths_left[] = { 8, 8, 8, 8, 6, 4, 2, 0, 0 };
	struct fixture *f = with_prefetch(test, SLOTS);
	u32 mib;

	tune(f, "flash_budget_mib", "8");
	for (mib = 0; mib < ARRAY_SIZE(eighths_left); mib++) {
		write_blocks(f, mib * MIB_BLOCKS, MIB_BLOCKS);
		KUNIT_EXPECT_EQ(test, hy_prefetch_allowance(&f->cache, f->now),
				eighths_left[mib] * HY_FULL_SCALE / 8);
	}
	tune(f, "flash_budget_mib", "0");
	KUNIT_EXPECT_EQ(test, hy_prefetch_allowance(&f->cache, f->now), HY_FULL_SCALE);
}

static void spent_budget_stops_prefetch_until_the_next_day(struct kunit *test)
{
	struct fixture *f = with_reach(test, SLOTS, "1024");
	u32 i;

	tune(f, "flash_budget_mib", "8");
	for (i = 1; i <= 8; i++)
		wake_at(f, i * 10000);
	KUNIT_EXPECT_GE(test, prefetched(f), 7 * MIB_BLOCKS);
	KUNIT_EXPECT_LE(test, prefetched(f), 9 * MIB_BLOCKS);

	/* Neither clear_stats nor drop_cache gives it back, and misses are still cached. */
	memset(&f->cache.stats, 0, sizeof(f->cache.stats));
	hy_cache_forget(&f->cache);
	f->now += 23 * HY_HOUR;
	KUNIT_EXPECT_EQ(test, wake_at(f, 100000), 0);
	read_hit(f, at(100000, 0), 8);
	f->now += 2 * HY_HOUR;
	KUNIT_EXPECT_GE(test, wake_at(f, 110000), 2 * MIB_BLOCKS);
}

static void writes_count_against_the_day_on_which_they_were_made(struct kunit *test)
{
	struct fixture *f = with_reach(test, SLOTS, "512");

	tune(f, "flash_budget_mib", "8");
	write_blocks(f, 0, 8 * MIB_BLOCKS);
	run_for(f, 2 * HY_DAY);
	KUNIT_EXPECT_EQ(test, wake_at(f, 10000), 32);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(defaults_give_the_papers_least_useful_pages),
	KUNIT_CASE(miss_earns_the_least_useful_amount),
	KUNIT_CASE(miss_behind_another_earns_nothing),
	KUNIT_CASE(earnings_move_with_the_drive_figures),
	KUNIT_CASE(wake_spends_its_budget_and_no_more),
	KUNIT_CASE(unspent_budget_is_not_carried_to_the_next_wake),
	KUNIT_CASE(wake_takes_at_most_a_third_of_a_small_cache),
	KUNIT_CASE(neighbours_become_hits_and_count_as_used_once),
	KUNIT_CASE(off_fetches_nothing),
	KUNIT_CASE(only_what_is_missing_is_fetched),
	KUNIT_CASE(prefetch_stays_on_the_disk),
	KUNIT_CASE(foreground_comes_first),
	KUNIT_CASE(disk_gets_one_short_read_at_a_time),
	KUNIT_CASE(guesses_never_wake_a_disk_stopped_by_others),
	KUNIT_CASE(prefetch_gives_way_to_a_drain_and_to_sleep),
	KUNIT_CASE(error_pauses_prefetch),
	KUNIT_CASE(unused_prefetch_backs_off_and_recovers),
	KUNIT_CASE(without_backoff_every_wake_fetches_in_full),
	KUNIT_CASE(allowance_falls_over_the_second_half_of_the_budget),
	KUNIT_CASE(spent_budget_stops_prefetch_until_the_next_day),
	KUNIT_CASE(writes_count_against_the_day_on_which_they_were_made),
	{}
};

FIXTURE_SUITE(prefetch, cases);
