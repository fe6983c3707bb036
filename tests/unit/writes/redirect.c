// SPDX-License-Identifier: GPL-2.0
/* Whether a write goes to flash or to the disk. */
#include "dm-hybrid/core/writes/nvcache_redirect.h"
#include "drive.h"

/* NVCache write redirection, its baselines, and the detection of long runs. */

#define FLASH	HY_WRITE_TO_FLASH
#define MAY	HY_WRITE_MAY_USE_DISK
#define MUST	HY_WRITE_MUST_USE_DISK

#define ACTIVE	.spinning = true, .queued_pages = 1

/* The verdicts are those of nvcache, read_only and read_write. */
static const struct {
	const char *name;
	struct hy_write_facts facts;
	enum hy_redirection verdicts[3];
} situations[] = {
	{ "asleep", {}, { FLASH, MUST, FLASH } },
	{ "spinning up", { .queued_pages = 1 }, { FLASH, MUST, FLASH } },
	{ "idle", { .spinning = true }, { FLASH, MUST, FLASH } },
	{ "active", { ACTIVE }, { MAY, MUST, FLASH } },
	{ "under peak", { .spinning = true, .queued_pages = 329 }, { MAY, MUST, FLASH } },
	{ "at peak", { .spinning = true, .queued_pages = 330 }, { FLASH, MUST, FLASH } },
	{ "cached", { ACTIVE, .cached = true }, { FLASH, MUST, FLASH } },
	{ "run, asleep", { .sequential = true }, { FLASH, MUST, FLASH } },
	{ "run, idle", { .sequential = true, .spinning = true }, { MAY, MUST, FLASH } },
	{ "run, cached", { ACTIVE, .sequential = true, .cached = true }, { MAY, MUST, FLASH } },
	{ "full, asleep", { .full = true }, { MUST, MUST, MUST } },
	{ "full, cached", { .full = true, .cached = true }, { MUST, MUST, MUST } },
	{ "busy", { ACTIVE, .cached = true, .busy = true, .full = true, .sequential = true },
	  { FLASH, FLASH, FLASH } },
	{ "dirty", { ACTIVE, .cached = true, .dirty = true, .full = true, .sequential = true },
	  { FLASH, FLASH, FLASH } },
	{ "draining", { .emptying = true }, { MUST, MUST, MUST } },
	{ "draining, busy", { .emptying = true, .cached = true, .busy = true },
	  { MUST, MUST, MUST } },
	{ "draining, dirty", { .emptying = true, .cached = true, .dirty = true },
	  { FLASH, FLASH, FLASH } },
};

CASE(first_matching_rule_wins)
{
	static const char * const policies[] = { "nvcache", "read_only", "read_write" };
	struct fixture *f = test->priv;
	unsigned int policy, row;

	tune(f, "peak_pages", "330");
	for (policy = 0; policy < ARRAY_SIZE(policies); policy++) {
		tune(f, "write_policy", policies[policy]);
		for (row = 0; row < ARRAY_SIZE(situations); row++)
			KUNIT_EXPECT_EQ_MSG(test,
					    hy_redirect(&f->core.settings, &situations[row].facts),
					    situations[row].verdicts[policy], "%s, %s",
					    policies[policy], situations[row].name);
	}
}

static void disk_answers(struct fixture *f)
{
	hy_spindle_observe(&f->core.spindle, f->now, HY_SPIN_SPINNING);
}

CASE(only_foreground_requests_attract_writes)
{
	struct fixture *f = test->priv;
	struct hy_request write;

	tune(f, "peak_pages", "10");
	disk_answers(f);
	queue_for_disk(f, HY_BACKGROUND, 8);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_FLASH);

	queue_for_disk(f, HY_NEEDED, 9 * 8);
	write = start_write(f, at(100, 0), 8);
	KUNIT_EXPECT_EQ(test, write.way, HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, write.need, HY_CONVENIENT);

	queue_for_disk(f, HY_CONVENIENT, 8);
	KUNIT_EXPECT_EQ(test, try_write(f, at(200, 0), 8), HY_WAY_FLASH);
}

CASE(read_only_wakes_the_disk_for_a_write)
{
	struct fixture *f = test->priv;
	struct hy_request write;

	tune(f, "write_policy", "read_only");
	hy_spindle_observe(&f->core.spindle, f->now, HY_SPIN_STOPPED);
	write = start_write(f, at(0, 0), 8);
	KUNIT_EXPECT_EQ(test, write.way, HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, write.need, HY_NEEDED);
	KUNIT_EXPECT_EQ(test, write.cause, HY_CAUSE_WRITE);
	KUNIT_EXPECT_EQ(test, f->core.stats.write_bypasses, 1);
}

CASE(through_makes_nothing_dirty_and_drains_the_rest)
{
	struct fixture *f = test->priv;
	enum hy_cause cause;

	write_blocks(f, 0, 1);
	fill_blocks(f, 1, 1);
	tune(f, "write_policy", "through");
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_FLASH);
	KUNIT_EXPECT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_EQ(test, try_write(f, at(2, 0), 8), HY_WAY_DISK);
	commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 1);
	KUNIT_EXPECT_EQ(test, hy_writeback_urgency(&f->core.writeback, f->now, &cause),
			HY_URGENCY_FORCED);
}

CASE(dirty_limit_sends_new_blocks_to_the_disk)
{
	struct fixture *f = test->priv;
	struct hy_request write;

	tune(f, "dirty_limit", "25");
	write_blocks(f, 0, SLOTS / 4 - 2);
	write = start_write(f, at(1000, 0), 5 * HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, write.way, HY_WAY_FLASH);
	KUNIT_EXPECT_EQ(test, write.count, 2 * HY_BLOCK_SECTORS);

	write = start_write(f, at(1002, 0), 8);
	KUNIT_EXPECT_EQ(test, write.way, HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, write.need, HY_NEEDED);
	KUNIT_EXPECT_EQ(test, write.cause, HY_CAUSE_DIRTY_LIMIT);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_FLASH);
}

CASE(interleaved_runs_each_turn_to_a_spinning_disk)
{
	struct fixture *f = test->priv;
	u32 block, run;

	tune(f, "sequential_kib", "256");
	disk_answers(f);
	for (block = 0; block < 10; block++, f->now++)
		for (run = 1; run <= 4; run++)
			KUNIT_EXPECT_EQ(test, try_write(f, at(1000 * run + block, 0), 64),
					block < 8 ? HY_WAY_FLASH : HY_WAY_DISK);
}

CASE(run_waits_for_write_back_only_once_it_is_a_third_of_the_backlog)
{
	struct fixture *f = test->priv;
	u32 block;

	write_blocks(f, 5000, 60);
	barrier(f);
	tune(f, "sequential_kib", "256");
	disk_answers(f);
	for (block = 0; block <= 30; block++)
		KUNIT_ASSERT_EQ(test, try_write(f, at(block, 0), 64), block < 30 ? HY_WAY_FLASH : HY_WAY_WAIT_DISK);
}

CASE(run_never_risks_a_wake)
{
	struct fixture *f = test->priv;

	tune(f, "sequential_kib", "256");
	f->core.spindle.can_probe = true;
	hy_spindle_observe(&f->core.spindle, f->now, HY_SPIN_STOPPED);
	write_blocks(f, 0, 16);
	KUNIT_EXPECT_FALSE(test, f->core.spindle.probe_wanted);

	disk_answers(f);
	f->now += HY_FRESH_TIME + 1;
	write_blocks(f, 100, 16);
	KUNIT_EXPECT_TRUE(test, f->core.spindle.probe_wanted);
	disk_answers(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(116, 0), 64), HY_WAY_DISK);
}

CASE(slow_log_is_not_a_run)
{
	struct fixture *f = test->priv;
	u32 block;

	tune(f, "sequential_kib", "256");
	for (block = 0; block < 20; block++, f->now += 5 * HY_SECOND) {
		disk_answers(f);
		KUNIT_ASSERT_EQ(test, try_write(f, at(block, 0), 64), HY_WAY_FLASH);
	}
}

CASE(sparse_writes_are_not_a_run)
{
	struct fixture *f = test->priv;
	u32 index;

	tune(f, "sequential_kib", "4096");
	disk_answers(f);
	for (index = 0; index < 20; index++)
		KUNIT_ASSERT_EQ_MSG(test, try_write(f, at(16 * index, 0), 8), HY_WAY_FLASH,
				    "after %u KiB", 4 * index);
}

CASE(run_may_arrive_a_little_out_of_order)
{
	struct fixture *f = test->priv;
	u32 block;

	tune(f, "sequential_kib", "256");
	disk_answers(f);
	for (block = 100; block < 112; block++)
		try_write(f, at(block ^ 1, 0), 64);
	KUNIT_EXPECT_EQ(test, try_write(f, at(112, 0), 64), HY_WAY_DISK);

	hy_core_forget(&f->core);
	KUNIT_EXPECT_EQ(test, try_write(f, at(113, 0), 64), HY_WAY_FLASH);
}

/* A long run of writes leaves the disk to reads. */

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

	hy_spindle_observe(&f->core.spindle, f->now, HY_SPIN_SPINNING);
	while (blocks--)
		kept += try_write(f, at(first++, 0), HY_BLOCK_SECTORS) == HY_WAY_FLASH;
	return kept;
}

CASE(run_leaves_the_disk_to_reads_for_a_minute)
{
	struct fixture *f = after_a_miss(test);

	f->now += 59 * HY_SECOND;
	KUNIT_EXPECT_EQ(test, blocks_kept(f, 0, 40), 40);
	f->now += HY_SECOND;
	KUNIT_EXPECT_EQ(test, blocks_kept(f, 1000, 40), RUN_BLOCKS);
}

CASE(run_as_long_as_a_scan_goes_to_the_disk)
{
	struct fixture *f = after_a_miss(test);

	tune(f, "scan_mib", "2");
	KUNIT_EXPECT_EQ(test, blocks_kept(f, 0, 200), 2048 / HY_BLOCK_KIB + 1);
}

CASE(run_leaves_a_third_of_the_dirty_limit)
{
	struct fixture *f = after_a_miss(test);

	tune(f, "dirty_limit", "75");
	KUNIT_EXPECT_EQ(test, blocks_kept(f, 0, SLOTS), SLOTS / 2);
}

CASE(run_that_only_passes_through_is_evicted_first)
{
	struct fixture *f = after_a_miss(test);

	tune(f, "replacement", "srt");
	blocks_kept(f, 0, 40);
	read_hit(f, at(RUN_BLOCKS, 0), 8);
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, from_slot(hy_slru_oldest(&f->cache->slru, f->map, 0)),
			slot_number(f, RUN_BLOCKS + 1));
	KUNIT_EXPECT_EQ(test, slot_of(f, RUN_BLOCKS)->list, HY_LIST_GUESSED);
	read_hit(f, at(RUN_BLOCKS, 0), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, RUN_BLOCKS)->list, HY_LIST_PROTECTED);
}
