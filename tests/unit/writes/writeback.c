// SPDX-License-Identifier: GPL-2.0
/* Write-back, and what errors do to it and to reads. */
#include "fixture.h"

/* Passes and bursts, crash rule 4, drains, and how pressing write-back is. */

CASE(burst_copies_valid_sectors_in_disk_order)
{
	static const u32 written[] = { 900, 3, 40000, 4 }, sorted[] = { 3, 4, 900, 40000 };
	struct fixture *f = test->priv;
	unsigned int index;

	fill_blocks(f, 5, 1);
	for (index = 0; index < ARRAY_SIZE(written); index++)
		write_flash(f, at(written[index], written[index] % 32), 8);

	begin_pass(f, HY_URGENCY_FORCED);
	begin_burst(f);
	for (index = 0; index < ARRAY_SIZE(sorted); index++) {
		const struct hy_copy *copy = hy_writeback_peek(&f->core.writeback);

		KUNIT_ASSERT_NOT_NULL(test, copy);
		KUNIT_EXPECT_EQ(test, from_block(copy->block), sorted[index]);
		KUNIT_EXPECT_EQ(test, from_slot(copy->slot), slot_number(f, sorted[index]));
		KUNIT_EXPECT_EQ(test, hy_writeback_take(&f->core.writeback, f->now, false),
				0xffULL << sorted[index] % 32);
	}
	KUNIT_EXPECT_NULL(test, hy_writeback_peek(&f->core.writeback));

	/* Nothing is clean before the disk has flushed it. */
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 4);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
	KUNIT_EXPECT_EQ(test, f->core.stats.written_back_sectors, 32);
	read_hit(f, at(3, 3), 8);
}

CASE(pass_larger_than_a_batch_visits_every_slot_once)
{
	struct fixture *f = fixture_replace(test, 2 * HY_BATCH_SLOTS);
	const u32 dirty = HY_BATCH_SLOTS + HY_BURST_SLOTS + 5;

	write_blocks(f, 0, dirty);
	begin_pass(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, start_copies(f), HY_BURST_SLOTS);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), dirty - HY_BURST_SLOTS);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
}

CASE(burst_cut_short_goes_on_where_it_stopped)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 3);
	begin_pass(f, HY_URGENCY_SPARE);
	begin_burst(f);
	hy_writeback_take(&f->core.writeback, f->now, false);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, state_of(f, 1), HY_SLOT_DIRTY);

	KUNIT_EXPECT_EQ(test, start_copies(f), 2);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->core.writeback.pass, HY_URGENCY_NONE);
}

CASE(raced_slots_stay_dirty)
{
	struct fixture *f = test->priv;
	struct hy_request early;

	write_blocks(f, 0, 3);
	early = start_write(f, at(0, 0), 8);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	end_request(f, &early);
	write_flash(f, at(1, 0), 8);
	read_hit(f, at(2, 0), 8);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, state_of(f, 1), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, state_of(f, 2), HY_SLOT_CLEAN);
}

CASE(only_copied_sectors_are_counted)
{
	struct fixture *f = test->priv;

	write_flash(f, at(0, 0), 8);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	write_flash(f, at(0, 8), 56);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->core.stats.written_back_sectors, 8);
}

CASE(copy_does_not_overtake_a_write_to_the_disk)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	begin_pass(f, HY_URGENCY_FORCED);
	begin_burst(f);
	KUNIT_EXPECT_EQ(test, hy_writeback_take(&f->core.writeback, f->now, true), 0);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_DIRTY);
}

CASE(slot_still_shown_clean_asks_for_a_commit)
{
	struct fixture *f = test->priv;

	fill(f, at(0, 0), 8);
	commit(f);
	write_flash(f, at(0, 8), 8);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 0);
	KUNIT_EXPECT_TRUE(test, f->cache->wants_commit);
	commit(f);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 1);
}

CASE(slot_reused_since_the_gathering_is_skipped)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 2);
	begin_pass(f, HY_URGENCY_FORCED);
	begin_burst(f);
	discard(f, at(0, 0), 128);
	commit(f);
	write_blocks(f, 77, 1);
	KUNIT_ASSERT_EQ(test, slot_number(f, 77), 0);
	KUNIT_EXPECT_EQ(test, start_copies(f), 0);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, state_of(f, 77), HY_SLOT_DIRTY);
}

CASE(slot_emptied_by_a_failed_write_turns_clean)
{
	struct fixture *f = test->priv;
	struct hy_request write = start_write(f, at(0, 0), 8);

	hy_cache_release(f->cache, &write, false);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 0);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
}

/* Starts a drain whose first copy of block 0 is raced. */
static void race_a_drain(struct fixture *f)
{
	write_blocks(f, 0, 1);
	hy_writeback_drain(&f->core.writeback, f->now, 0);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	write_flash(f, at(0, 0), 8);
	end_burst(f, true);
}

CASE(drain_retries_a_raced_slot_with_writes_held)
{
	struct fixture *f = test->priv;
	struct hy_request last;

	race_a_drain(f);
	last = start_write(f, at(0, 0), 8);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 0);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_WAIT_SLOT);
	end_request(f, &last);

	begin_pass(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, start_copies(f), 1);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_WAIT_SLOT);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 8), 8), HY_WAY_FLASH);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_CLEAN);
}

static enum hy_urgency urgency(struct fixture *f)
{
	enum hy_cause cause;

	return hy_writeback_urgency(&f->core.writeback, f->now, &cause);
}

CASE(failure_keeps_the_data_frees_writes_and_fails_the_drain)
{
	struct fixture *f = test->priv;

	race_a_drain(f);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	end_burst(f, false);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, HY_WHOLE_BLOCK);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->users, 0);
	KUNIT_EXPECT_EQ(test, f->core.state.drain, HY_DRAIN_FAILED);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_FLASH);

	/* A failing disk is given a rest, unless the user asks again. */
	tune(f, "write_policy", "through");
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_NONE);
	hy_writeback_drain(&f->core.writeback, f->now, 0);
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_FORCED);
}

CASE(bad_block_fails_the_drain_after_the_rest_is_copied)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, HY_BURST_SLOTS + 1);
	hy_writeback_drain(&f->core.writeback, f->now, 0);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	hy_writeback_give_up(&f->core.writeback, to_slot(slot_number(f, 3)), HY_WHOLE_BLOCK);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->core.state.drain, HY_DRAIN_RUNNING);

	start_copies(f);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->core.state.drain, HY_DRAIN_FAILED);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 1);
	KUNIT_EXPECT_EQ(test, state_of(f, 3), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, slot_of(f, 3)->users, 0);
	KUNIT_EXPECT_EQ(test, f->core.stats.written_back_sectors, at(HY_BURST_SLOTS, 0));
}

CASE(cancelled_drain_frees_writes_and_stops_pressing)
{
	struct fixture *f = test->priv;

	race_a_drain(f);
	hy_writeback_drain(&f->core.writeback, f->now, HY_HOUR);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	hy_end_drain(&f->core.state, HY_DRAIN_NONE);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_FLASH);
	KUNIT_EXPECT_EQ(test, try_write(f, at(9, 0), 8), HY_WAY_FLASH);
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_NONE);
}

CASE(timed_drain_keeps_the_cache_clean_for_that_long)
{
	struct fixture *f = test->priv;

	hy_writeback_drain(&f->core.writeback, f->now, HY_MINUTE);
	hy_writeback_drain(&f->core.writeback, f->now, 0);
	hy_end_drain(&f->core.state, HY_DRAIN_DONE);
	f->now += HY_MINUTE - 1;
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_DISK);
	f->now++;
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_FLASH);
}

CASE(age_is_that_of_the_oldest_data_only_on_flash)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	f->now += 100 * HY_SECOND;
	write_blocks(f, 0, 2);
	f->now += 20 * HY_SECOND;
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->core.writeback, f->now), 120);

	begin_pass(f, HY_URGENCY_FORCED);
	begin_burst(f);
	hy_writeback_take(&f->core.writeback, f->now, false);
	hy_writeback_take(&f->core.writeback, f->now, true);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->core.writeback, f->now), 20);

	/* A raced copy still brings the disk up to the time that it began. */
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	write_blocks(f, 1, 1);
	f->now += 2 * HY_SECOND;
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->core.writeback, f->now), 2);

	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->core.writeback, f->now + HY_DAY), 0);
}

static void expect_forced(struct fixture *f, enum hy_cause expected)
{
	enum hy_cause cause;

	KUNIT_EXPECT_EQ(f->test, hy_writeback_urgency(&f->core.writeback, f->now, &cause),
			HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(f->test, cause, expected);
}

CASE(urgency_rises_towards_dirty_limit)
{
	struct fixture *f = test->priv;

	tune(f, "idle_writeback", "on");
	tune(f, "dirty_limit", "50");
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_NONE);
	write_blocks(f, 0, SLOTS / 4 - 1);
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_SPARE);
	write_blocks(f, 0, SLOTS / 4);
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_THOROUGH);
	write_blocks(f, 0, SLOTS / 2 - 1);
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_THOROUGH);
	tune(f, "idle_writeback", "off");
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_NONE);
	write_blocks(f, 0, SLOTS / 2);
	expect_forced(f, HY_CAUSE_DIRTY_LIMIT);
}

CASE(urgency_rises_towards_dirty_max_age)
{
	struct fixture *f = test->priv;

	tune(f, "idle_writeback", "on");
	tune(f, "dirty_max_age", "100");
	write_blocks(f, 0, 1);
	f->now += 50 * HY_SECOND - 1;
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_SPARE);
	f->now += 50 * HY_SECOND;
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_THOROUGH);
	f->now++;
	expect_forced(f, HY_CAUSE_DIRTY_AGE);

	tune(f, "dirty_max_age", "0");
	f->now += 400 * HY_DAY;
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_NONE);
}

/* Leaves block 0 written twice, and block 1 once. */
static struct fixture *with_a_journal(struct kunit *test)
{
	struct fixture *f = fixture_replace(test, SLOTS);

	tune(f, "rewrite_window", "60");
	write_blocks(f, 0, 1);
	f->now += 5 * HY_SECOND;
	write_blocks(f, 0, 2);
	return f;
}

CASE(rewritten_block_is_left_until_it_rests)
{
	struct fixture *f = with_a_journal(test);

	f->now += 59 * HY_SECOND;
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_SPARE), 1);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->core.writeback, f->now), 64);
	f->now += HY_SECOND;
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_SPARE), 1);
}

CASE(rewritten_block_goes_when_old_or_forced)
{
	struct fixture *f = with_a_journal(test);

	tune(f, "dirty_max_age", "10");
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_THOROUGH), 2);
	KUNIT_EXPECT_EQ(test, write_back(with_a_journal(test), HY_URGENCY_FORCED), 2);
}

/* A bad sector costs its own block, and no other. */

#define NO_BLOCK	(~0U)

/* A whole pass, in which block @bad cannot be copied. Returns its bursts. */
static u32 pass_with_bad_block(struct fixture *f, u32 bad)
{
	u32 bursts = 0;

	begin_pass(f, HY_URGENCY_FORCED);
	while (f->core.writeback.pass != HY_URGENCY_NONE) {
		KUNIT_ASSERT_EQ(f->test, f->core.state.drain, HY_DRAIN_RUNNING);
		KUNIT_ASSERT_LT(f->test, bursts++, SLOTS);
		start_copies(f);
		if (bad != NO_BLOCK && state_of(f, bad) == HY_SLOT_CLEANING)
			hy_writeback_give_up(&f->core.writeback, to_slot(slot_number(f, bad)),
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
	hy_cache_release(f->cache, request, false);
	return hy_route_around_flash(f->cache, request);
}

CASE(pass_goes_on_past_a_bad_block_and_then_fails_the_drain)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, HY_BURST_SLOTS + 10);
	f->now += HY_HOUR;
	hy_writeback_drain(&f->core.writeback, f->now, 0);
	KUNIT_EXPECT_EQ(test, pass_with_bad_block(f, 5), 2);

	KUNIT_EXPECT_EQ(test, f->core.state.drain, HY_DRAIN_FAILED);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 1);
	KUNIT_EXPECT_EQ(test, state_of(f, 5), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, slot_of(f, 5)->users, 0);
	KUNIT_EXPECT_EQ(test, f->core.stats.written_back_sectors,
			(HY_BURST_SLOTS + 9) * HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->core.writeback, f->now), 3600);
	write_flash(f, at(5, 0), 8);
}

CASE(retries_of_a_bad_block_thin_out_until_one_succeeds)
{
	struct fixture *f = test->priv;
	struct hy_writeback *writeback = &f->core.writeback;
	u32 tries;

	write_blocks(f, 0, 3);
	for (tries = 0; tries < 3; tries++) {
		hy_writeback_drain(&f->core.writeback, f->now, 0);
		pass_with_bad_block(f, 1);
		KUNIT_EXPECT_EQ(test, writeback->retry_at - f->now, 10 * HY_MINUTE << tries);
	}
	hy_writeback_drain(&f->core.writeback, f->now, 0);
	pass_with_bad_block(f, NO_BLOCK);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
	KUNIT_EXPECT_EQ(test, writeback->failures, 0);
	KUNIT_EXPECT_NE(test, f->core.state.drain, HY_DRAIN_FAILED);
}

CASE(clean_blocks_that_flash_cannot_read_come_from_the_disk)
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

CASE(disk_never_stands_in_for_dirty_data)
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

CASE(unreadable_slot_stays_while_another_reads_it)
{
	struct fixture *f = test->priv;
	struct hy_request request, other;

	fill_blocks(f, 0, 1);
	other = start_read(f, at(0, 0), 8);
	KUNIT_EXPECT_TRUE(test, fail_read(f, &request, 0, 1));
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_CLEAN);
	end_request(f, &other);
}
