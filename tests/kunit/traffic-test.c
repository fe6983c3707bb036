// SPDX-License-Identifier: GPL-2.0
/* What a busy spell changes: where writes go, and when the disk stops. */
#include "drive.h"

#define RUN_BLOCKS	8

static struct fixture *after_a_miss(struct kunit *test)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);

	tune(f, "reads_first", "on");
	tune(f, "sequential_kib", "256");
	drive_serve(f, at(9000, 0), 8);
	return f;
}

/* How much of a run of writes stays on flash while the disk spins. */
static u32 blocks_kept(struct fixture *f, u32 first, u32 blocks)
{
	u32 kept = 0;

	hy_spindle_observe(&f->cache, f->now, HY_SPIN_SPINNING);
	while (blocks--)
		kept += try_write(f, at(first++, 0), HY_BLOCK_SECTORS) == HY_WAY_FLASH;
	return kept;
}

static void run_leaves_the_disk_to_reads_for_a_minute(struct kunit *test)
{
	struct fixture *f = after_a_miss(test);

	f->now += 59 * HY_SECOND;
	KUNIT_EXPECT_EQ(test, blocks_kept(f, 0, 40), 40);
	f->now += HY_SECOND;
	KUNIT_EXPECT_EQ(test, blocks_kept(f, 1000, 40), RUN_BLOCKS);
}

static void run_as_long_as_a_scan_goes_to_the_disk(struct kunit *test)
{
	struct fixture *f = after_a_miss(test);

	tune(f, "scan_mib", "2");
	KUNIT_EXPECT_EQ(test, blocks_kept(f, 0, 200), 2048 / HY_BLOCK_KIB + 1);
}

static void run_leaves_a_third_of_the_dirty_limit(struct kunit *test)
{
	struct fixture *f = after_a_miss(test);

	tune(f, "dirty_limit", "75");
	KUNIT_EXPECT_EQ(test, blocks_kept(f, 0, SLOTS), SLOTS / 2);
}

static void run_that_only_passes_through_is_evicted_first(struct kunit *test)
{
	struct fixture *f = after_a_miss(test);

	tune(f, "replacement", "srt");
	blocks_kept(f, 0, 40);
	read_hit(f, at(RUN_BLOCKS, 0), 8);
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, from_slot(hy_slru_oldest(&f->cache.slru, 0)),
			slot_number(f, RUN_BLOCKS + 1));
	KUNIT_EXPECT_EQ(test, slot_of(f, RUN_BLOCKS)->list, HY_LIST_GUESSED);
	read_hit(f, at(RUN_BLOCKS, 0), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, RUN_BLOCKS)->list, HY_LIST_PROTECTED);
}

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

static void busy_spell_holds_off_the_stop_for_a_minute_at_most(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, spins_for(test, "auto", 40, 30), 14);
	/* The last hits come after 29 s, and the break-even time is 13.8 s. */
	KUNIT_EXPECT_EQ(test, spins_for(test, "auto", 200, 30), 42);
	KUNIT_EXPECT_EQ(test, spins_for(test, "auto", 200, 100), 60);
	KUNIT_EXPECT_EQ(test, spins_for(test, "10", 200, 30), 10);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(run_leaves_the_disk_to_reads_for_a_minute),
	KUNIT_CASE(run_as_long_as_a_scan_goes_to_the_disk),
	KUNIT_CASE(run_leaves_a_third_of_the_dirty_limit),
	KUNIT_CASE(run_that_only_passes_through_is_evicted_first),
	KUNIT_CASE(busy_spell_holds_off_the_stop_for_a_minute_at_most),
	{}
};

FIXTURE_SUITE(traffic, cases);
