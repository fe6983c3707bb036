// SPDX-License-Identifier: GPL-2.0
/* The totals and the daily budgets, to the superblock and back. */
#include "fixture.h"
#include "store/usage.h"

#define EPOCH	1700000000LL

static struct hy_super *save(struct fixture *f, s64 epoch)
{
	struct hy_super *super = kunit_kzalloc(f->test, sizeof(*super), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(f->test, super);
	hy_usage_save(&f->cache, epoch, f->now, super);
	return super;
}

/* Starts a new cache when the wall clock is @off seconds on, and updates *@epoch. */
static struct fixture *reboot(struct fixture *old, s64 *epoch, s64 off)
{
	struct hy_super *super = save(old, *epoch);
	s64 time = *epoch + hy_seconds(old->now) + off;
	struct fixture *f = fixture_replace(old->test, SLOTS);

	*epoch = time - hy_seconds(f->now);
	hy_usage_load(&f->cache, *epoch, f->now, super);
	return f;
}

static void spend(struct fixture *f)
{
	hy_daily_add(&f->cache.spindle.spindown.wakes, f->now, 1);
	f->cache.stats.wakes++;
	f->cache.stats.flash_written_sectors += 1000;
	hy_prefetch_allowance(&f->cache, f->now);
}

static u64 spent(struct fixture *f)
{
	u64 wakes = hy_daily_sum(&f->cache.spindle.spindown.wakes, f->now);

	KUNIT_EXPECT_EQ(f->test, hy_daily_sum(&f->cache.prefetch.flash_written, f->now), wakes * 1000);
	return wakes;
}

static void a_day_is_a_day_however_often_it_reboots(struct kunit *test)
{
	static const u32 steps[] = { 29, 60, 359, 1420 };
	u32 i, minutes;

	for (i = 0; i < ARRAY_SIZE(steps); i++) {
		struct fixture *f = fixture_replace(test, SLOTS);
		s64 epoch = EPOCH + i * 1000;

		spend(f);
		for (minutes = steps[i]; minutes < 24 * 60 - 15; minutes += steps[i]) {
			f = reboot(f, &epoch, steps[i] * 60);
			KUNIT_ASSERT_EQ(test, spent(f), 1);
		}
		f = reboot(f, &epoch, (25 * 60 + 15 + steps[i] - minutes) * 60);
		KUNIT_EXPECT_EQ(test, spent(f), 0);
		KUNIT_EXPECT_EQ(test, hy_cache_totals(&f->cache).wakes, 1);
	}
}

static void a_wrong_clock_spends_nothing_for_good(struct kunit *test)
{
	struct fixture *f = test->priv;
	s64 epoch = EPOCH;

	spend(f);
	f = reboot(f, &epoch, -EPOCH);
	KUNIT_EXPECT_EQ(test, spent(f), 1);
	f->now += 26 * HY_HOUR;
	KUNIT_EXPECT_EQ(test, spent(f), 0);
}

static void usage_counts_only_under_its_feature(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_super *super;

	spend(f);
	super = save(f, EPOCH);
	KUNIT_EXPECT_FALSE(test, hy_usage_changed(&f->cache, super));
	super->optional_features = 0;
	f = fixture_replace(test, SLOTS);
	hy_usage_load(&f->cache, EPOCH, f->now, super);
	KUNIT_EXPECT_EQ(test, spent(f), 0);
	KUNIT_EXPECT_EQ(test, hy_cache_totals(&f->cache).wakes, 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(a_day_is_a_day_however_often_it_reboots),
	KUNIT_CASE(a_wrong_clock_spends_nothing_for_good),
	KUNIT_CASE(usage_counts_only_under_its_feature),
	{}
};

FIXTURE_SUITE(usage, cases);
