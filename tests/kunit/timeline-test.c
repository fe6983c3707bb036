// SPDX-License-Identifier: GPL-2.0
/* The record of the last day. */
#include "drive.h"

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

static void spell_is_split_between_parts(struct kunit *test)
{
	struct hy_timeline *timeline = &fixture_replace(test, SLOTS)->cache.stats.timeline;

	hy_timeline_spend(timeline, HY_SPELL_ASLEEP, 20 * HY_MINUTE, 65 * HY_MINUTE);
	KUNIT_EXPECT_EQ(test, hy_timeline_at(timeline, 0).ms[HY_SPELL_ASLEEP], 10 * HY_MINUTE);
	KUNIT_EXPECT_EQ(test, hy_timeline_at(timeline, 30 * HY_MINUTE).ms[HY_SPELL_ASLEEP],
			30 * HY_MINUTE);
	/* The times before the clock's origin must not count the first part again. */
	KUNIT_EXPECT_EQ(test, sum_of_day(timeline, 65 * HY_MINUTE).ms[HY_SPELL_ASLEEP],
			45 * HY_MINUTE);
}

static void only_the_last_day_is_kept(struct kunit *test)
{
	struct hy_timeline *timeline = &fixture_replace(test, SLOTS)->cache.stats.timeline;
	const hy_ms_t end = 1000 * HY_DAY + HY_MINUTE;

	hy_timeline_wake(timeline, HY_HOUR);
	KUNIT_EXPECT_EQ(test, sum_of_day(timeline, HY_DAY + HY_HOUR - 1).wakes, 1);
	KUNIT_EXPECT_EQ(test, sum_of_day(timeline, HY_DAY + HY_HOUR).wakes, 0);

	hy_timeline_spend(timeline, HY_SPELL_SPINNING, HY_HOUR, end);
	KUNIT_EXPECT_EQ(test, sum_of_day(timeline, end).wakes, 0);
	KUNIT_EXPECT_EQ(test, sum_of_day(timeline, end).ms[HY_SPELL_SPINNING],
			HY_DAY - 29 * HY_MINUTE);
}

static void timeline_agrees_with_the_counters(struct kunit *test)
{
	struct fixture *f = with_drive(test, HY_SPIN_STOPPED);
	const u64 *ms = f->cache.stats.power_ms;
	struct hy_timeline_part sum;

	f->now += 2 * HY_HOUR;
	drive_read(f);
	f->now += HY_HOUR;
	hy_spindle_meter(&f->cache, f->now);

	sum = sum_of_day(&f->cache.stats.timeline, f->now);
	KUNIT_EXPECT_EQ(test, sum.wakes, 1);
	KUNIT_EXPECT_GE(test, sum.ms[HY_SPELL_ASLEEP], 2 * HY_HOUR);
	KUNIT_EXPECT_EQ(test, sum.ms[HY_SPELL_ASLEEP], ms[HY_POWER_STANDBY]);
	KUNIT_EXPECT_EQ(test, sum.ms[HY_SPELL_SPINNING], ms[HY_POWER_ACTIVE] + ms[HY_POWER_IDLE]);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(spell_is_split_between_parts),
	KUNIT_CASE(only_the_last_day_is_kept),
	KUNIT_CASE(timeline_agrees_with_the_counters),
	{}
};

FIXTURE_SUITE(timeline, cases);
