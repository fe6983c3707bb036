// SPDX-License-Identifier: GPL-2.0
/* Passes and bursts, crash rule 4, drains, and how pressing write-back is. */
#include "fixture.h"

static void burst_copies_valid_sectors_in_disk_order(struct kunit *test)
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
		const struct hy_copy *copy = hy_writeback_peek(&f->cache.writeback);

		KUNIT_ASSERT_NOT_NULL(test, copy);
		KUNIT_EXPECT_EQ(test, from_block(copy->block), sorted[index]);
		KUNIT_EXPECT_EQ(test, from_slot(copy->slot), slot_number(f, sorted[index]));
		KUNIT_EXPECT_EQ(test, hy_writeback_take(&f->cache, f->now, false),
				0xffULL << sorted[index] % 32);
	}
	KUNIT_EXPECT_NULL(test, hy_writeback_peek(&f->cache.writeback));

	/* Nothing is clean before the disk has flushed it. */
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_dirty, 4);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_dirty, 0);
	KUNIT_EXPECT_EQ(test, f->cache.stats.written_back_sectors, 32);
	read_hit(f, at(3, 3), 8);
}

static void pass_larger_than_a_batch_visits_every_slot_once(struct kunit *test)
{
	struct fixture *f = fixture_replace(test, 2 * HY_BATCH_SLOTS);
	const u32 dirty = HY_BATCH_SLOTS + HY_BURST_SLOTS + 5;

	write_blocks(f, 0, dirty);
	begin_pass(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, start_copies(f), HY_BURST_SLOTS);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), dirty - HY_BURST_SLOTS);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_dirty, 0);
}

static void burst_cut_short_goes_on_where_it_stopped(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 3);
	begin_pass(f, HY_URGENCY_SPARE);
	begin_burst(f);
	hy_writeback_take(&f->cache, f->now, false);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, state_of(f, 1), HY_SLOT_DIRTY);

	KUNIT_EXPECT_EQ(test, start_copies(f), 2);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->cache.writeback.pass, HY_URGENCY_NONE);
}

static void raced_slots_stay_dirty(struct kunit *test)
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

static void only_copied_sectors_are_counted(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_flash(f, at(0, 0), 8);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	write_flash(f, at(0, 8), 56);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->cache.stats.written_back_sectors, 8);
}

static void copy_does_not_overtake_a_write_to_the_disk(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	begin_pass(f, HY_URGENCY_FORCED);
	begin_burst(f);
	KUNIT_EXPECT_EQ(test, hy_writeback_take(&f->cache, f->now, true), 0);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_DIRTY);
}

static void slot_still_shown_clean_asks_for_a_commit(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill(f, at(0, 0), 8);
	commit(f);
	write_flash(f, at(0, 8), 8);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 0);
	KUNIT_EXPECT_TRUE(test, f->cache.wants_commit);
	commit(f);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 1);
}

static void slot_reused_since_the_gathering_is_skipped(struct kunit *test)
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

static void slot_emptied_by_a_failed_write_turns_clean(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_request write = start_write(f, at(0, 0), 8);

	hy_route_flash_done(&f->cache, &write, false);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 0);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_dirty, 0);
}

/* Starts a drain whose first copy of block 0 is raced. */
static void race_a_drain(struct fixture *f)
{
	write_blocks(f, 0, 1);
	hy_writeback_drain(&f->cache, f->now, 0);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	write_flash(f, at(0, 0), 8);
	end_burst(f, true);
}

static void drain_retries_a_raced_slot_with_writes_held(struct kunit *test)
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

	return hy_writeback_urgency(&f->cache, f->now, &cause);
}

static void failure_keeps_the_data_frees_writes_and_fails_the_drain(struct kunit *test)
{
	struct fixture *f = test->priv;

	race_a_drain(f);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	end_burst(f, false);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, HY_WHOLE_BLOCK);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->users, 0);
	KUNIT_EXPECT_EQ(test, f->cache.writeback.drain, HY_DRAIN_FAILED);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_FLASH);

	/* A failing disk is given a rest, unless the user asks again. */
	tune(f, "write_policy", "through");
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_NONE);
	hy_writeback_drain(&f->cache, f->now, 0);
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_FORCED);
}

static void bad_block_fails_the_drain_after_the_rest_is_copied(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, HY_BURST_SLOTS + 1);
	hy_writeback_drain(&f->cache, f->now, 0);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	hy_writeback_give_up(&f->cache, to_slot(slot_number(f, 3)), HY_WHOLE_BLOCK);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->cache.writeback.drain, HY_DRAIN_RUNNING);

	start_copies(f);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->cache.writeback.drain, HY_DRAIN_FAILED);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_dirty, 1);
	KUNIT_EXPECT_EQ(test, state_of(f, 3), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, slot_of(f, 3)->users, 0);
	KUNIT_EXPECT_EQ(test, f->cache.stats.written_back_sectors, at(HY_BURST_SLOTS, 0));
}

static void cancelled_drain_frees_writes_and_stops_pressing(struct kunit *test)
{
	struct fixture *f = test->priv;

	race_a_drain(f);
	hy_writeback_drain(&f->cache, f->now, HY_HOUR);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	hy_writeback_end_drain(&f->cache.writeback, HY_DRAIN_NONE);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_FLASH);
	KUNIT_EXPECT_EQ(test, try_write(f, at(9, 0), 8), HY_WAY_FLASH);
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_NONE);
}

static void timed_drain_keeps_the_cache_clean_for_that_long(struct kunit *test)
{
	struct fixture *f = test->priv;

	hy_writeback_drain(&f->cache, f->now, HY_MINUTE);
	hy_writeback_drain(&f->cache, f->now, 0);
	hy_writeback_end_drain(&f->cache.writeback, HY_DRAIN_DONE);
	f->now += HY_MINUTE - 1;
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_DISK);
	f->now++;
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_FLASH);
}

static void age_is_that_of_the_oldest_data_only_on_flash(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	f->now += 100 * HY_SECOND;
	write_blocks(f, 0, 2);
	f->now += 20 * HY_SECOND;
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->cache, f->now), 120);

	begin_pass(f, HY_URGENCY_FORCED);
	begin_burst(f);
	hy_writeback_take(&f->cache, f->now, false);
	hy_writeback_take(&f->cache, f->now, true);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->cache, f->now), 20);

	/* A raced copy still brings the disk up to the time that it began. */
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	write_blocks(f, 1, 1);
	f->now += 2 * HY_SECOND;
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->cache, f->now), 2);

	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->cache, f->now + HY_DAY), 0);
}

static void expect_forced(struct fixture *f, enum hy_cause expected)
{
	enum hy_cause cause;

	KUNIT_EXPECT_EQ(f->test, hy_writeback_urgency(&f->cache, f->now, &cause),
			HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(f->test, cause, expected);
}

static void urgency_rises_towards_dirty_limit(struct kunit *test)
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

static void urgency_rises_towards_dirty_max_age(struct kunit *test)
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

static void rewritten_block_is_left_until_it_rests(struct kunit *test)
{
	struct fixture *f = with_a_journal(test);

	f->now += 59 * HY_SECOND;
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_SPARE), 1);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->cache, f->now), 64);
	f->now += HY_SECOND;
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_SPARE), 1);
}

static void rewritten_block_goes_when_old_or_forced(struct kunit *test)
{
	struct fixture *f = with_a_journal(test);

	tune(f, "dirty_max_age", "10");
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_THOROUGH), 2);
	KUNIT_EXPECT_EQ(test, write_back(with_a_journal(test), HY_URGENCY_FORCED), 2);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(burst_copies_valid_sectors_in_disk_order),
	KUNIT_CASE(pass_larger_than_a_batch_visits_every_slot_once),
	KUNIT_CASE(burst_cut_short_goes_on_where_it_stopped),
	KUNIT_CASE(raced_slots_stay_dirty),
	KUNIT_CASE(only_copied_sectors_are_counted),
	KUNIT_CASE(copy_does_not_overtake_a_write_to_the_disk),
	KUNIT_CASE(slot_still_shown_clean_asks_for_a_commit),
	KUNIT_CASE(slot_reused_since_the_gathering_is_skipped),
	KUNIT_CASE(slot_emptied_by_a_failed_write_turns_clean),
	KUNIT_CASE(drain_retries_a_raced_slot_with_writes_held),
	KUNIT_CASE(failure_keeps_the_data_frees_writes_and_fails_the_drain),
	KUNIT_CASE(bad_block_fails_the_drain_after_the_rest_is_copied),
	KUNIT_CASE(cancelled_drain_frees_writes_and_stops_pressing),
	KUNIT_CASE(timed_drain_keeps_the_cache_clean_for_that_long),
	KUNIT_CASE(age_is_that_of_the_oldest_data_only_on_flash),
	KUNIT_CASE(urgency_rises_towards_dirty_limit),
	KUNIT_CASE(urgency_rises_towards_dirty_max_age),
	KUNIT_CASE(rewritten_block_is_left_until_it_rests),
	KUNIT_CASE(rewritten_block_goes_when_old_or_forced),
	{}
};

FIXTURE_SUITE(writeback, cases);
