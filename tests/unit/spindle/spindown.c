// SPDX-License-Identifier: GPL-2.0
/* When the disk is stopped. */
#include "drive.h"

/* The idle time before a stop, and the daily budget of wakes. */

static struct fixture *with_budget(struct kunit *test, const char *wakes)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);

	tune(f, "spindown", "auto");
	tune(f, "wake_budget", wakes);
	return f;
}

static hy_ms_t timeout(struct fixture *f)
{
	return hy_spindle_timeout(&f->core.spindle, f->now);
}

static void expect_near_break_even(struct fixture *f)
{
	hy_ms_t break_even = hy_break_even(&f->core.settings);

	KUNIT_EXPECT_GE(f->test, timeout(f), break_even * 3 / 4);
	KUNIT_EXPECT_LE(f->test, timeout(f), break_even * 4 / 3);
}

CASE(timeout_starts_at_break_even)
{
	struct fixture *f = with_budget(test, "100");

	KUNIT_EXPECT_EQ(test, hy_break_even(&f->core.settings), 13800);
	expect_near_break_even(f);

	tune(f, "spinup_ms", "10000");
	tune(f, "spinup_mw", "20400");
	tune(f, "idle_mw", "4400");
	KUNIT_EXPECT_EQ(test, hy_break_even(&f->core.settings), 50000);
	expect_near_break_even(f);
}

CASE(drive_that_saves_nothing_asleep_is_rarely_stopped)
{
	struct fixture *f = with_budget(test, "100");

	tune(f, "standby_mw", "1400");
	KUNIT_EXPECT_GE(test, timeout(f), 20 * HY_MINUTE);
}

CASE(fixed_timeout_and_off_are_obeyed)
{
	struct fixture *f = with_budget(test, "1");

	hy_daily_add(&f->core.spindle.spindown.wakes, f->now, 5);
	tune(f, "spindown", "7");
	KUNIT_EXPECT_EQ(test, timeout(f), 7 * HY_SECOND);
	f->core.spindle.can_stop = false;
	KUNIT_EXPECT_EQ(test, timeout(f), HY_NEVER);
	f->core.spindle.can_stop = true;
	tune(f, "spindown", "off");
	KUNIT_EXPECT_EQ(test, timeout(f), HY_NEVER);
}

static void read_every(struct fixture *f, hy_ms_t gap, unsigned int reads)
{
	while (reads--) {
		run_for(f, gap);
		drive_read(f);
	}
}

CASE(timeout_grows_when_stops_prove_short)
{
	struct fixture *f = with_budget(test, "10000");

	read_every(f, 15 * HY_SECOND, 50);
	KUNIT_EXPECT_GE(test, timeout(f), 15 * HY_SECOND);
	KUNIT_EXPECT_GE(test, f->drive.wakes, 1);
	KUNIT_EXPECT_LE(test, f->drive.wakes, 5);

	hy_core_forget(&f->core);
	expect_near_break_even(f);
	KUNIT_EXPECT_EQ(test, hy_daily_sum(&f->core.spindle.spindown.wakes, f->now),
			f->drive.wakes);
}

/* The first stops last six seconds. Stopping sooner would stall every read for a few joules. */
CASE(reader_just_past_break_even_is_not_met_with_earlier_stops)
{
	struct fixture *f = with_budget(test, "100");

	read_every(f, 20 * HY_SECOND, 50);
	KUNIT_EXPECT_GE(test, timeout(f), 20 * HY_SECOND);
	KUNIT_EXPECT_LE(test, f->drive.wakes, 5);
}

/* The wakes for twenty misses, 45 s apart. */
static u32 browse(struct kunit *test, const char *wait_cost, bool patient)
{
	struct fixture *f = with_budget(test, "100");

	tune(f, "wait_cost", wait_cost);
	run_for(f, HY_HOUR);
	f->drive.patient = patient;
	read_every(f, 45 * HY_SECOND, 20);
	KUNIT_EXPECT_EQ(test, hy_daily_sum(&f->core.spindle.spindown.waits, f->now), patient ? 0 : f->drive.wakes);
	run_for(f, 2 * HY_MINUTE);
	KUNIT_EXPECT_FALSE(test, f->drive.spinning);
	return f->drive.wakes;
}

CASE(disk_stays_for_a_person_and_not_for_a_background_job)
{
	KUNIT_EXPECT_LE(test, browse(test, "60", false), 3);
	KUNIT_EXPECT_EQ(test, browse(test, "60", true), 20);
	KUNIT_EXPECT_EQ(test, browse(test, "0", false), 20);
}

CASE(timeout_comes_back_when_stops_prove_long)
{
	struct fixture *f = with_budget(test, "10000");

	read_every(f, 15 * HY_SECOND, 50);
	read_every(f, 10 * HY_MINUTE, 50);
	KUNIT_EXPECT_LT(test, timeout(f), 15 * HY_SECOND);
}

CASE(timeout_grows_as_the_budget_runs_out)
{
	struct fixture *f = with_budget(test, "100");
	hy_ms_t first = timeout(f), last = first;
	unsigned int wakes;

	for (wakes = 1; wakes < 100; wakes++) {
		hy_daily_add(&f->core.spindle.spindown.wakes, f->now, 1);
		KUNIT_ASSERT_GE(test, timeout(f), last);
		last = timeout(f);
	}
	KUNIT_EXPECT_GE(test, last, 4 * first);
	KUNIT_EXPECT_LT(test, last, HY_NEVER);
	hy_daily_add(&f->core.spindle.spindown.wakes, f->now, 1);
	KUNIT_EXPECT_EQ(test, timeout(f), HY_NEVER);
}

static void hound_the_disk(struct kunit *test, unsigned int budget)
{
	hy_ms_t *woken = allocate(budget * sizeof(*woken));
	struct fixture *f;
	char text[12];

	snprintf(text, sizeof(text), "%u", budget);
	f = with_budget(test, text);
	while (f->now < START_TIME + 3 * HY_DAY) {
		hy_ms_t *budget_ago = &woken[f->drive.wakes % budget];

		run_for(f, 10 * HY_SECOND);
		if (f->drive.spinning)
			continue;
		if (f->drive.wakes >= budget)
			KUNIT_ASSERT_GE(test, f->now - *budget_ago, HY_DAY);
		*budget_ago = f->now;
		drive_read(f);
	}
	/* Never stopping would keep to any budget. */
	KUNIT_EXPECT_GT(test, f->drive.wakes, budget);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes, f->drive.wakes);
}

CASE(budget_holds_against_a_reader_just_after_each_stop)
{
	hound_the_disk(test, 1);
	hound_the_disk(test, 24);
	hound_the_disk(test, 100);
}

CASE(daily_sum_covers_a_day_and_little_more)
{
	struct hy_daily daily = {};
	hy_ms_t time = 0;
	unsigned int round;

	/* Each round starts at another point of its quarter of an hour. */
	for (round = 0; round < 20; round++, time += HY_DAY + 16 * HY_MINUTE) {
		hy_daily_add(&daily, time, 3);
		hy_daily_add(&daily, time, 4);
		KUNIT_ASSERT_EQ(test, hy_daily_sum(&daily, time + HY_DAY), 7);
		KUNIT_ASSERT_EQ(test, hy_daily_sum(&daily, time + HY_DAY + 15 * HY_MINUTE), 0);
	}
	hy_daily_add(&daily, time, 1);
	KUNIT_EXPECT_EQ(test, hy_daily_sum(&daily, time + 1000 * HY_DAY), 0);
}

/* A busy spell holds off the stop. */

/* For how long the disk spins after a miss that is followed by @seconds of hits. */
static hy_ms_t spins_for(struct kunit *test, const char *spindown, u32 iops, u32 seconds)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);
	hy_ms_t used;
	u32 hit;

	tune(f, "spindown", spindown);
	tune(f, "busy_iops", "100");
	drive_serve(f, at(0, 0), 8);
	used = f->now;
	while (seconds--) {
		for (hit = 0; hit < iops; hit++)
			read_hit(f, at(0, 0), 8);
		run_for(f, HY_SECOND);
	}
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.stops, 1);
	return hy_seconds(f->drive.stopped_at - used);
}

CASE(busy_spell_holds_off_the_stop_for_a_minute_at_most)
{
	KUNIT_EXPECT_EQ(test, spins_for(test, "auto", 40, 30), 14);
	/* The last hits come after 29 s, and the break-even time is 13.8 s. */
	KUNIT_EXPECT_EQ(test, spins_for(test, "auto", 200, 30), 42);
	KUNIT_EXPECT_EQ(test, spins_for(test, "auto", 200, 100), 60);
	KUNIT_EXPECT_EQ(test, spins_for(test, "10", 200, 30), 10);
}
