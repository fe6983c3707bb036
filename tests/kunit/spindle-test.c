// SPDX-License-Identifier: GPL-2.0
/* The disk's power state, the wake log, and the meters of time and energy. */
#include "drive.h"

static enum hy_power power(struct fixture *f)
{
	return hy_spindle_meter(&f->cache, f->now);
}

static void requests_to_a_stopped_disk_share_one_wake(struct kunit *test)
{
	const struct hy_origin origin = { 4711, 42, HY_CAUSE_READ, "mpv" };
	struct fixture *f = with_drive(test, HY_SPIN_STOPPED);
	const struct hy_wake *wake;

	hy_spindle_queue(&f->cache, f->now, HY_NEEDED, 8);
	hy_spindle_queue(&f->cache, f->now, HY_NEEDED, 16);
	hy_spindle_issue(&f->cache, f->now, &origin);
	hy_spindle_issue(&f->cache, f->now + 1, &HY_ORIGIN(HY_CAUSE_WRITE));
	f->now += SPINUP_TIME;
	KUNIT_EXPECT_FALSE(test, hy_spindle_surely_spins(&f->cache.spindle, f->now));
	hy_spindle_done(&f->cache, f->now, HY_NEEDED, 8);
	KUNIT_EXPECT_EQ(test, f->cache.spindle.foreground_sectors, 16);
	KUNIT_EXPECT_EQ(test, power(f), HY_POWER_ACTIVE);
	hy_spindle_done(&f->cache, f->now, HY_NEEDED, 16);
	KUNIT_EXPECT_EQ(test, power(f), HY_POWER_IDLE);

	KUNIT_EXPECT_EQ(test, f->cache.stats.wakes, 1);
	KUNIT_EXPECT_EQ(test, f->cache.stats.wakes_by_cause[HY_CAUSE_READ], 1);
	wake = hy_stats_wake(&f->cache.stats, 0);
	KUNIT_ASSERT_NOT_NULL(test, wake);
	KUNIT_EXPECT_EQ(test, wake->time, START_TIME);
	KUNIT_EXPECT_MEMEQ(test, &wake->origin, &origin, sizeof(origin));
}

static u64 wakes_from_unknown_state(struct kunit *test, bool spinning)
{
	struct fixture *f = fixture_replace(test, SLOTS);

	KUNIT_EXPECT_EQ(test, power(f), HY_POWER_UNKNOWN);
	f->drive.spinning = spinning;
	drive_read(f);
	f->now += HY_MINUTE;
	drive_read(f);
	return f->cache.stats.wakes;
}

static void slow_answer_shows_a_wake_where_nobody_can_ask(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, wakes_from_unknown_state(test, true), 0);
	KUNIT_EXPECT_EQ(test, wakes_from_unknown_state(test, false), 1);
}

static void disk_found_spinning_was_woken_from_outside(struct kunit *test)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);

	KUNIT_EXPECT_EQ(test, f->cache.stats.wakes, 0);
	hy_spindle_observe(&f->cache, f->now, HY_SPIN_STOPPED);
	hy_spindle_observe(&f->cache, f->now, HY_SPIN_SPINNING);
	hy_spindle_observe(&f->cache, f->now, HY_SPIN_SPINNING);
	KUNIT_EXPECT_EQ(test, f->cache.stats.wakes, 1);
	KUNIT_EXPECT_EQ(test, f->cache.stats.wakes_by_cause[HY_CAUSE_OUTSIDE], 1);
}

static void wake_after_an_unseen_stop_is_counted(struct kunit *test)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);

	KUNIT_EXPECT_FALSE(test, hy_spindle_in_doubt(&f->cache.spindle, f->now + HY_FRESH_TIME));
	f->drive.spinning = false;
	f->now += HY_FRESH_TIME + 1;
	drive_read(f);
	KUNIT_EXPECT_EQ(test, f->cache.stats.wakes_by_cause[HY_CAUSE_READ], 1);
}

static void news_is_ignored_while_a_request_is_under_way(struct kunit *test)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);

	hy_spindle_queue(&f->cache, f->now, HY_NEEDED, 8);
	hy_spindle_issue(&f->cache, f->now, &HY_ORIGIN(HY_CAUSE_READ));
	hy_spindle_observe(&f->cache, f->now, HY_SPIN_STOPPED);
	drive_read(f);
	KUNIT_EXPECT_EQ(test, f->cache.stats.wakes, 0);
}

static void only_needed_requests_restart_the_idle_time(struct kunit *test)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);

	drive_request(f, HY_BACKGROUND, HY_CAUSE_FLUSH);
	drive_request(f, HY_CONVENIENT, HY_CAUSE_WRITE);
	KUNIT_EXPECT_EQ(test, f->cache.spindle.used, START_TIME);
	drive_request(f, HY_NEEDED, HY_CAUSE_READ);
	KUNIT_EXPECT_EQ(test, f->cache.spindle.used, f->now);
}

static void time_and_energy_add_up(struct kunit *test)
{
	struct fixture *f = test->priv;
	const u64 *ms = f->cache.stats.power_ms;

	f->now += 50 * HY_SECOND;
	hy_spindle_observe(&f->cache, f->now, HY_SPIN_STOPPED);
	f->now += 1000 * HY_SECOND;
	hy_spindle_queue(&f->cache, f->now, HY_NEEDED, 8);
	hy_spindle_issue(&f->cache, f->now, &HY_ORIGIN(HY_CAUSE_READ));
	f->now += SPINUP_TIME + 10 * HY_SECOND;
	hy_spindle_done(&f->cache, f->now, HY_NEEDED, 8);
	f->now += 100 * HY_SECOND;
	power(f);

	KUNIT_EXPECT_EQ(test, ms[HY_POWER_UNKNOWN], 50000);
	KUNIT_EXPECT_EQ(test, ms[HY_POWER_STANDBY], 1000000);
	KUNIT_EXPECT_EQ(test, ms[HY_POWER_ACTIVE], 13000);
	KUNIT_EXPECT_EQ(test, ms[HY_POWER_IDLE], 100000);
	/* Unknown as idle, standby, the wake, work, idle. */
	KUNIT_EXPECT_EQ(test, hy_spindle_modelled_joules(&f->cache), 70 + 400 + 15 + 23 + 140);
}

static void log_keeps_the_latest_wakes(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_stats *stats = &f->cache.stats;
	u32 number;

	KUNIT_EXPECT_NULL(test, hy_stats_wake(stats, 0));
	for (number = 0; number < 300; number++)
		hy_stats_log_wake(stats, number, &HY_ORIGIN(HY_CAUSE_READ));
	KUNIT_EXPECT_NULL(test, hy_stats_wake(stats, 300 - 257));
	KUNIT_EXPECT_NULL(test, hy_stats_wake(stats, 300));
	for (number = 300 - 256; number < 300; number++) {
		KUNIT_ASSERT_NOT_NULL(test, hy_stats_wake(stats, number));
		KUNIT_EXPECT_EQ(test, hy_stats_wake(stats, number)->time, number);
	}
}

static void names_are_the_documented_ones(struct kunit *test)
{
	static const char * const states[HY_POWER_STATES] = {
		"active", "idle", "standby", "unknown",
	};
	static const char * const causes[HY_CAUSES] = {
		"read", "write", "flush", "dirty_limit", "dirty_age", "prefetch", "request",
		"outside",
	};
	unsigned int index;

	for (index = 0; index < HY_POWER_STATES; index++)
		KUNIT_EXPECT_STREQ(test, hy_power_name(index), states[index]);
	for (index = 0; index < HY_CAUSES; index++)
		KUNIT_EXPECT_STREQ(test, hy_cause_name(index), causes[index]);
}

static void reload_keeps_the_state_the_budget_and_a_drain(struct kunit *test)
{
	struct fixture *old = with_drive(test, HY_SPIN_STOPPED), *f;

	drive_read(old);
	hy_writeback_drain(&old->cache, old->now, 0);
	f = fixture_replace(test, SLOTS);
	f->now = old->now;
	hy_cache_inherit(&f->cache, &old->cache);
	KUNIT_EXPECT_EQ(test, power(f), HY_POWER_IDLE);
	KUNIT_EXPECT_EQ(test, f->cache.stats.wakes, 1);
	KUNIT_EXPECT_EQ(test, hy_daily_sum(&f->cache.spindle.spindown.wakes, f->now), 1);
	KUNIT_EXPECT_TRUE(test, hy_writeback_emptying(&f->cache, f->now));
}

static void self_test_that_never_ends_is_given_four_days(struct kunit *test)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);
	struct hy_spindle *spindle = &f->cache.spindle;

	hy_spindle_note_test(spindle, f->now, true);
	hy_spindle_note_test(spindle, f->now + 3 * HY_DAY, true);
	KUNIT_EXPECT_TRUE(test, spindle->testing);
	hy_spindle_note_test(spindle, f->now + 4 * HY_DAY, true);
	KUNIT_EXPECT_FALSE(test, spindle->testing);

	hy_spindle_note_test(spindle, f->now + 5 * HY_DAY, true);
	KUNIT_EXPECT_TRUE(test, spindle->testing);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(requests_to_a_stopped_disk_share_one_wake),
	KUNIT_CASE(slow_answer_shows_a_wake_where_nobody_can_ask),
	KUNIT_CASE(disk_found_spinning_was_woken_from_outside),
	KUNIT_CASE(wake_after_an_unseen_stop_is_counted),
	KUNIT_CASE(news_is_ignored_while_a_request_is_under_way),
	KUNIT_CASE(only_needed_requests_restart_the_idle_time),
	KUNIT_CASE(time_and_energy_add_up),
	KUNIT_CASE(log_keeps_the_latest_wakes),
	KUNIT_CASE(names_are_the_documented_ones),
	KUNIT_CASE(reload_keeps_the_state_the_budget_and_a_drain),
	KUNIT_CASE(self_test_that_never_ends_is_given_four_days),
	{}
};

FIXTURE_SUITE(spindle, cases);
