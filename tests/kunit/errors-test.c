// SPDX-License-Identifier: GPL-2.0
/* A bad sector costs its own block, and no other. */
#include "fixture.h"

#define NO_BLOCK	(~0U)

/* A whole pass, in which block @bad cannot be copied. Returns its bursts. */
static u32 pass_with_bad_block(struct fixture *f, u32 bad)
{
	u32 bursts = 0;

	begin_pass(f, HY_URGENCY_FORCED);
	while (f->cache.writeback.pass != HY_URGENCY_NONE) {
		KUNIT_ASSERT_EQ(f->test, f->cache.writeback.drain, HY_DRAIN_RUNNING);
		KUNIT_ASSERT_LT(f->test, bursts++, SLOTS);
		start_copies(f);
		if (bad != NO_BLOCK && state_of(f, bad) == HY_SLOT_CLEANING)
			hy_writeback_give_up(&f->cache, to_slot(slot_number(f, bad)),
					     slot_of(f, bad)->valid);
		end_burst(f, true);
	}
	return bursts;
}

static bool fail_read(struct fixture *f, struct hy_request *request, u32 block, u32 blocks)
{
	*request = start_read(f, at(block, 0), blocks * HY_BLOCK_SECTORS);
	KUNIT_ASSERT_EQ(f->test, request->way, HY_WAY_FLASH);
	KUNIT_ASSERT_EQ(f->test, request->count, blocks * HY_BLOCK_SECTORS);
	hy_route_flash_done(&f->cache, request, false);
	return hy_route_around_flash(&f->cache, request);
}

static void pass_goes_on_past_a_bad_block_and_then_fails_the_drain(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, HY_BURST_SLOTS + 10);
	f->now += HY_HOUR;
	hy_writeback_drain(&f->cache, f->now, 0);
	KUNIT_EXPECT_EQ(test, pass_with_bad_block(f, 5), 2);

	KUNIT_EXPECT_EQ(test, f->cache.writeback.drain, HY_DRAIN_FAILED);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_dirty, 1);
	KUNIT_EXPECT_EQ(test, state_of(f, 5), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, slot_of(f, 5)->users, 0);
	KUNIT_EXPECT_EQ(test, f->cache.stats.written_back_sectors,
			(HY_BURST_SLOTS + 9) * HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->cache, f->now), 3600);
	write_flash(f, at(5, 0), 8);
}

static void retries_of_a_bad_block_thin_out_until_one_succeeds(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_writeback *writeback = &f->cache.writeback;
	u32 tries;

	write_blocks(f, 0, 3);
	for (tries = 0; tries < 3; tries++) {
		hy_writeback_drain(&f->cache, f->now, 0);
		pass_with_bad_block(f, 1);
		KUNIT_EXPECT_EQ(test, writeback->retry_at - f->now, 10 * HY_MINUTE << tries);
	}
	hy_writeback_drain(&f->cache, f->now, 0);
	pass_with_bad_block(f, NO_BLOCK);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_dirty, 0);
	KUNIT_EXPECT_EQ(test, writeback->failures, 0);
	KUNIT_EXPECT_NE(test, writeback->drain, HY_DRAIN_FAILED);
}

static void clean_blocks_that_flash_cannot_read_come_from_the_disk(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_request request;

	fill_blocks(f, 0, 3);
	KUNIT_EXPECT_TRUE(test, fail_read(f, &request, 0, 2));
	KUNIT_EXPECT_EQ(test, request.way, HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, request.need, HY_NEEDED);
	KUNIT_EXPECT_EQ(test, request.cause, HY_CAUSE_READ);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, try_read(f, at(1, 0), 8), HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, try_read(f, at(2, 0), 8), HY_WAY_FLASH);
}

static void disk_never_stands_in_for_dirty_data(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_request request;

	fill_blocks(f, 0, 1);
	write_blocks(f, 1, 1);
	fill_blocks(f, 2, 1);
	KUNIT_EXPECT_FALSE(test, fail_read(f, &request, 1, 1));
	KUNIT_EXPECT_EQ(test, state_of(f, 1), HY_SLOT_DIRTY);

	/* Nor while the copy is on its way. */
	begin_pass(f, HY_URGENCY_FORCED);
	KUNIT_ASSERT_EQ(test, start_copies(f), 1);
	KUNIT_EXPECT_FALSE(test, fail_read(f, &request, 1, 1));
	end_burst(f, true);
	KUNIT_EXPECT_TRUE(test, fail_read(f, &request, 1, 1));
}

static void unreadable_slot_stays_while_another_reads_it(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_request request, other;

	fill_blocks(f, 0, 1);
	other = start_read(f, at(0, 0), 8);
	KUNIT_EXPECT_TRUE(test, fail_read(f, &request, 0, 1));
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_CLEAN);
	end_request(f, &other);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(pass_goes_on_past_a_bad_block_and_then_fails_the_drain),
	KUNIT_CASE(retries_of_a_bad_block_thin_out_until_one_succeeds),
	KUNIT_CASE(clean_blocks_that_flash_cannot_read_come_from_the_disk),
	KUNIT_CASE(disk_never_stands_in_for_dirty_data),
	KUNIT_CASE(unreadable_slot_stays_while_another_reads_it),
	{}
};

FIXTURE_SUITE(errors, cases);
