// SPDX-License-Identifier: GPL-2.0
/* What the cache knows of the disk, and what it records. */
#include "drive.h"

/* The disk's power state, the wake log, and the meters of time and energy. */

static enum hy_power power(struct fixture *f)
{
	return hy_spindle_meter(&f->core.spindle, f->now);
}

CASE(requests_to_a_stopped_disk_share_one_wake)
{
	const struct hy_origin origin = { 4711, 42, HY_CAUSE_READ, "mpv" };
	struct fixture *f = with_drive(test, HY_SPIN_STOPPED);
	const struct hy_wake *wake;

	queue_for_disk(f, HY_NEEDED, 8);
	queue_for_disk(f, HY_NEEDED, 16);
	hy_spindle_issue(&f->core.spindle, f->now, &origin);
	hy_spindle_issue(&f->core.spindle, f->now + 1, &HY_ORIGIN(HY_CAUSE_WRITE));
	f->now += SPINUP_TIME;
	KUNIT_EXPECT_FALSE(test, hy_spindle_surely_spins(&f->core.spindle, f->now));
	hy_spindle_done(&f->core.spindle, f->now, HY_NEEDED, 8);
	KUNIT_EXPECT_EQ(test, f->core.spindle.foreground_sectors, 16);
	KUNIT_EXPECT_EQ(test, power(f), HY_POWER_ACTIVE);
	hy_spindle_done(&f->core.spindle, f->now, HY_NEEDED, 16);
	KUNIT_EXPECT_EQ(test, power(f), HY_POWER_IDLE);

	KUNIT_EXPECT_EQ(test, f->core.stats.wakes, 1);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes_by_cause[HY_CAUSE_READ], 1);
	wake = hy_stats_wake(&f->core.stats, 0);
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
	return f->core.stats.wakes;
}

CASE(slow_answer_shows_a_wake_where_nobody_can_ask)
{
	KUNIT_EXPECT_EQ(test, wakes_from_unknown_state(test, true), 0);
	KUNIT_EXPECT_EQ(test, wakes_from_unknown_state(test, false), 1);
}

CASE(disk_found_spinning_was_woken_from_outside)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);

	KUNIT_EXPECT_EQ(test, f->core.stats.wakes, 0);
	hy_spindle_observe(&f->core.spindle, f->now, HY_SPIN_STOPPED);
	hy_spindle_observe(&f->core.spindle, f->now, HY_SPIN_SPINNING);
	hy_spindle_observe(&f->core.spindle, f->now, HY_SPIN_SPINNING);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes, 1);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes_by_cause[HY_CAUSE_OUTSIDE], 1);
}

CASE(wake_after_an_unseen_stop_is_counted)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);

	KUNIT_EXPECT_FALSE(test, hy_spindle_in_doubt(&f->core.spindle, f->now + HY_FRESH_TIME));
	f->drive.spinning = false;
	f->now += HY_FRESH_TIME + 1;
	drive_read(f);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes_by_cause[HY_CAUSE_READ], 1);
}

CASE(news_is_ignored_while_a_request_is_under_way)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);

	queue_for_disk(f, HY_NEEDED, 8);
	hy_spindle_issue(&f->core.spindle, f->now, &HY_ORIGIN(HY_CAUSE_READ));
	hy_spindle_observe(&f->core.spindle, f->now, HY_SPIN_STOPPED);
	drive_read(f);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes, 0);
}

CASE(only_needed_requests_restart_the_idle_time)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);

	drive_request(f, HY_BACKGROUND, HY_CAUSE_FLUSH);
	drive_request(f, HY_CONVENIENT, HY_CAUSE_WRITE);
	KUNIT_EXPECT_EQ(test, f->core.spindle.used, START_TIME);
	drive_request(f, HY_NEEDED, HY_CAUSE_READ);
	KUNIT_EXPECT_EQ(test, f->core.spindle.used, f->now);
}

CASE(time_and_energy_add_up)
{
	struct fixture *f = test->priv;
	const u64 *ms = f->core.stats.power_ms;

	f->now += 50 * HY_SECOND;
	hy_spindle_observe(&f->core.spindle, f->now, HY_SPIN_STOPPED);
	f->now += 1000 * HY_SECOND;
	queue_for_disk(f, HY_NEEDED, 8);
	hy_spindle_issue(&f->core.spindle, f->now, &HY_ORIGIN(HY_CAUSE_READ));
	f->now += SPINUP_TIME + 10 * HY_SECOND;
	hy_spindle_done(&f->core.spindle, f->now, HY_NEEDED, 8);
	f->now += 100 * HY_SECOND;
	power(f);

	KUNIT_EXPECT_EQ(test, ms[HY_POWER_UNKNOWN], 50000);
	KUNIT_EXPECT_EQ(test, ms[HY_POWER_STANDBY], 1000000);
	KUNIT_EXPECT_EQ(test, ms[HY_POWER_ACTIVE], 13000);
	KUNIT_EXPECT_EQ(test, ms[HY_POWER_IDLE], 100000);
	/* Unknown as idle, standby, the wake, work, idle. */
	KUNIT_EXPECT_EQ(test, hy_spindle_modelled_joules(&f->core.spindle),
			70 + 400 + 15 + 23 + 140);
}

CASE(log_keeps_the_latest_wakes)
{
	struct fixture *f = test->priv;
	struct hy_stats *stats = &f->core.stats;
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

CASE(names_are_the_documented_ones)
{
	static const char * const states[HY_POWER_STATES] = {
		"active", "idle", "standby", "unknown",
	};
	static const char * const causes[HY_CAUSES] = {
		"read", "write", "flush", "dirty_limit", "dirty_age", "prefetch", "request",
		"outside", "neighbour",
	};
	unsigned int index;

	for (index = 0; index < HY_POWER_STATES; index++)
		KUNIT_EXPECT_STREQ(test, hy_power_name(index), states[index]);
	for (index = 0; index < HY_CAUSES; index++)
		KUNIT_EXPECT_STREQ(test, hy_cause_name(index), causes[index]);
}

CASE(reload_keeps_the_state_the_budget_and_a_drain)
{
	struct fixture *old = with_drive(test, HY_SPIN_STOPPED), *f;

	drive_read(old);
	hy_writeback_drain(&old->core.writeback, old->now, 0);
	f = fixture_replace(test, SLOTS);
	f->now = old->now;
	hy_core_inherit(&f->core, &old->core);
	KUNIT_EXPECT_EQ(test, power(f), HY_POWER_IDLE);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes, 1);
	KUNIT_EXPECT_EQ(test, hy_daily_sum(&f->core.spindle.spindown.wakes, f->now), 1);
	KUNIT_EXPECT_TRUE(test, hy_cache_emptying(f->cache, f->now));
}

CASE(self_test_that_never_ends_is_given_four_days)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);
	struct hy_spindle *spindle = &f->core.spindle;

	hy_spindle_note_test(spindle, f->now, true);
	hy_spindle_note_test(spindle, f->now + 3 * HY_DAY, true);
	KUNIT_EXPECT_TRUE(test, spindle->testing);
	hy_spindle_note_test(spindle, f->now + 4 * HY_DAY, true);
	KUNIT_EXPECT_FALSE(test, spindle->testing);

	hy_spindle_note_test(spindle, f->now + 5 * HY_DAY, true);
	KUNIT_EXPECT_TRUE(test, spindle->testing);
}

/* The record of the last day. */

static struct hy_timeline_part sum_of_day(const struct hy_timeline *timeline, hy_ms_t now)
{
	struct hy_timeline_part sum = {};

	for (int age = 0; age < HY_TIMELINE_PARTS; age++) {
		struct hy_timeline_part part =
			hy_timeline_at(timeline, now - (hy_ms_t)age * HY_TIMELINE_PART_MS);

		for (int spell = 0; spell < HY_SPELLS; spell++)
			sum.ms[spell] += part.ms[spell];
		sum.wakes += part.wakes;
	}
	return sum;
}

CASE(spell_is_split_between_parts)
{
	struct hy_timeline *timeline = &test->priv->core.stats.timeline;

	hy_timeline_spend(timeline, HY_SPELL_ASLEEP, 20 * HY_MINUTE, 65 * HY_MINUTE);
	KUNIT_EXPECT_EQ(test, hy_timeline_at(timeline, 0).ms[HY_SPELL_ASLEEP], 10 * HY_MINUTE);
	KUNIT_EXPECT_EQ(test, hy_timeline_at(timeline, 30 * HY_MINUTE).ms[HY_SPELL_ASLEEP],
			30 * HY_MINUTE);
	/* The times before the clock's origin must not count the first part again. */
	KUNIT_EXPECT_EQ(test, sum_of_day(timeline, 65 * HY_MINUTE).ms[HY_SPELL_ASLEEP],
			45 * HY_MINUTE);
}

CASE(only_the_last_day_is_kept)
{
	struct hy_timeline *timeline = &test->priv->core.stats.timeline;
	const hy_ms_t end = 1000 * HY_DAY + HY_MINUTE;

	hy_timeline_wake(timeline, HY_HOUR);
	KUNIT_EXPECT_EQ(test, sum_of_day(timeline, HY_DAY + HY_HOUR - 1).wakes, 1);
	KUNIT_EXPECT_EQ(test, sum_of_day(timeline, HY_DAY + HY_HOUR).wakes, 0);

	hy_timeline_spend(timeline, HY_SPELL_SPINNING, HY_HOUR, end);
	KUNIT_EXPECT_EQ(test, sum_of_day(timeline, end).wakes, 0);
	KUNIT_EXPECT_EQ(test, sum_of_day(timeline, end).ms[HY_SPELL_SPINNING],
			HY_DAY - 29 * HY_MINUTE);
}

CASE(timeline_agrees_with_the_counters)
{
	struct fixture *f = with_drive(test, HY_SPIN_STOPPED);
	const u64 *ms = f->core.stats.power_ms;
	struct hy_timeline_part sum;

	f->now += 2 * HY_HOUR;
	drive_read(f);
	f->now += HY_HOUR;
	hy_spindle_meter(&f->core.spindle, f->now);

	sum = sum_of_day(&f->core.stats.timeline, f->now);
	KUNIT_EXPECT_EQ(test, sum.wakes, 1);
	KUNIT_EXPECT_GE(test, sum.ms[HY_SPELL_ASLEEP], 2 * HY_HOUR);
	KUNIT_EXPECT_EQ(test, sum.ms[HY_SPELL_ASLEEP], ms[HY_POWER_STANDBY]);
	KUNIT_EXPECT_EQ(test, sum.ms[HY_SPELL_SPINNING], ms[HY_POWER_ACTIVE] + ms[HY_POWER_IDLE]);
}
