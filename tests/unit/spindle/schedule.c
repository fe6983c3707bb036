// SPDX-License-Identifier: GPL-2.0
/* The disk's day, against a drive that counts what really happens to it. */
#include <linux/errno.h>

#include "drive.h"

static struct fixture *with_laptop(struct kunit *test, enum hy_spin spin)
{
	struct fixture *f = with_drive(test, spin);

	tune(f, "spindown", "20");
	tune(f, "idle_writeback", "on");
	return f;
}

static void write_past_the_cache(struct fixture *f)
{
	drive_request(f, HY_CONVENIENT, HY_CAUSE_WRITE);
	f->core.spindle.owed++;
	f->drive.unflushed = true;
}

CASE(idle_disk_stops_at_its_timeout)
{
	struct fixture *f = with_laptop(test, HY_SPIN_SPINNING);
	hy_ms_t used;

	run_for(f, 19 * HY_SECOND);
	drive_read(f);
	used = f->now;
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.stopped_at, used + 20 * HY_SECOND);
	KUNIT_EXPECT_EQ(test, f->drive.stops, 1);
	KUNIT_EXPECT_EQ(test, f->core.stats.stops, 1);
	KUNIT_EXPECT_EQ(test, f->drive.flushes, 0);
}

CASE(debt_is_paid_within_a_second)
{
	struct fixture *f = with_laptop(test, HY_SPIN_SPINNING);

	write_past_the_cache(f);
	run_for(f, HY_SECOND);
	KUNIT_EXPECT_EQ(test, f->drive.flushes, 1);
}

CASE(debt_is_paid_before_a_stop)
{
	struct fixture *f = with_laptop(test, HY_SPIN_SPINNING);

	f->now += HY_MINUTE;
	write_past_the_cache(f);
	f->core.spindle.sleep_wanted = true;
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.flushes, 1);
	KUNIT_EXPECT_EQ(test, f->drive.stops, 1);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
}

CASE(disk_with_a_request_queued_is_not_stopped)
{
	enum hy_need need;

	for (need = HY_BACKGROUND; need <= HY_NEEDED; need++) {
		struct fixture *f = with_laptop(test, HY_SPIN_SPINNING);

		queue_for_disk(f, need, 8);
		run_for(f, HY_HOUR);
		KUNIT_EXPECT_EQ(test, f->drive.stops, 0);
	}
}

CASE(disk_that_others_use_is_not_stopped)
{
	struct fixture *f = with_laptop(test, HY_SPIN_SPINNING);
	unsigned int round;

	for (round = 0; round < 20; round++) {
		run_for(f, 15 * HY_SECOND);
		hy_spindle_used(&f->core.spindle, f->now);
	}
	KUNIT_EXPECT_EQ(test, f->drive.stops, 0);
}

CASE(wake_that_nothing_uses_earns_no_long_timeout)
{
	struct fixture *f = with_laptop(test, HY_SPIN_STOPPED);

	tune(f, "spindown", "1800");
	run_for(f, HY_HOUR);
	f->drive.spinning = true;
	run_for(f, 2 * HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes_by_cause[HY_CAUSE_OUTSIDE], 1);
	KUNIT_EXPECT_EQ(test, f->drive.stops, 1);
}

CASE(failed_stop_is_no_wake_and_waits_another_timeout)
{
	struct fixture *f = with_laptop(test, HY_SPIN_SPINNING);

	run_for(f, 20 * HY_SECOND);
	f->drive.spinning = true;
	hy_spindle_stop_failed(&f->core.spindle, f->now);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->drive.stopped_at, START_TIME + 40 * HY_SECOND);
	KUNIT_EXPECT_EQ(test, f->core.stats.stops, 1);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes, 0);
}

CASE(sleep_and_wake_are_obeyed)
{
	struct fixture *f = with_drive(test, HY_SPIN_SPINNING);

	tune(f, "spindown", "off");
	f->core.spindle.sleep_wanted = true;
	run_for(f, HY_SECOND);
	KUNIT_EXPECT_FALSE(test, f->drive.spinning);

	f->core.spindle.wake_wanted = true;
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_TRUE(test, f->drive.spinning);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
}

CASE(sleeping_disk_gets_nothing_but_a_probe_a_minute)
{
	struct fixture *f = with_laptop(test, HY_SPIN_STOPPED);
	u32 round;

	/* Past half of either limit, which presses only on a spinning disk. */
	tune(f, "dirty_limit", "75");
	tune(f, "dirty_max_age", "4000");
	tune(f, "sequential_kib", "64");
	for (round = 0; round < 360; round++) {
		write_blocks(f, round, round < 350);
		commit(f);
		run_for(f, 10 * HY_SECOND);
	}
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
	KUNIT_EXPECT_EQ(test, f->drive.stops, 0);
	KUNIT_EXPECT_EQ(test, f->drive.probes, 60);
}

CASE(wake_is_used_for_writeback_and_not_prolonged)
{
	struct fixture *f = with_laptop(test, HY_SPIN_STOPPED);
	hy_ms_t used;

	write_blocks(f, 0, 50);
	run_for(f, HY_HOUR);
	drive_read(f);
	used = f->now;
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
	KUNIT_EXPECT_EQ(test, f->drive.flushes, 1);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
	KUNIT_EXPECT_EQ(test, f->drive.stopped_at, used + 20 * HY_SECOND);
}

static u32 left_dirty_by_a_short_wake(struct kunit *test, const char *dirty_limit)
{
	struct fixture *f = with_laptop(test, HY_SPIN_STOPPED);

	tune(f, "spindown", "1");
	tune(f, "dirty_limit", dirty_limit);
	write_blocks(f, 0, 200);
	drive_read(f);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
	KUNIT_EXPECT_EQ(test, f->drive.stops, 1);
	return f->map->nr_dirty;
}

CASE(writeback_delays_a_stop_only_halfway_to_a_limit)
{
	KUNIT_EXPECT_GT(test, left_dirty_by_a_short_wake(test, "95"), 0);
	KUNIT_EXPECT_EQ(test, left_dirty_by_a_short_wake(test, "50"), 0);
}

CASE(writeback_yields_to_the_foreground)
{
	struct fixture *f = with_laptop(test, HY_SPIN_SPINNING);
	unsigned int reads;

	write_blocks(f, 0, 5);
	for (reads = 0; reads < 100; reads++) {
		drive_read(f);
		run_for(f, REQUEST_TIME);
	}
	KUNIT_EXPECT_EQ(test, f->drive.copies, 0);

	f->now += HY_SECOND;
	KUNIT_EXPECT_TRUE(test, may_copy(f));
	queue_for_disk(f, HY_NEEDED, 8);
	KUNIT_EXPECT_FALSE(test, may_copy(f));
}

static unsigned int wakes_after_an_unseen_stop(struct kunit *test, bool can_probe, hy_ms_t delay)
{
	struct fixture *f = with_laptop(test, HY_SPIN_SPINNING);

	f->core.spindle.can_probe = can_probe;
	drive_read(f);
	run_for(f, delay);
	f->drive.spinning = false;
	write_blocks(f, 0, 5);
	run_for(f, HY_HOUR);
	return f->drive.wakes;
}

CASE(writeback_never_wakes_a_disk_stopped_behind_its_back)
{
	KUNIT_EXPECT_EQ(test, wakes_after_an_unseen_stop(test, true, 200), 0);
	KUNIT_EXPECT_EQ(test, wakes_after_an_unseen_stop(test, true, 10 * HY_SECOND), 0);
	KUNIT_EXPECT_EQ(test, wakes_after_an_unseen_stop(test, false, 10 * HY_SECOND), 0);
}

CASE(trickle_of_writes_leaves_gaps_for_the_drives_own_timer)
{
	struct fixture *f = with_laptop(test, HY_SPIN_SPINNING);
	hy_ms_t longest_gap = 0, last_copy = f->now;
	u32 round;

	tune(f, "spindown", "off");
	for (round = 0; round < 360; round++) {
		unsigned int copies = f->drive.copies;

		if (try_write(f, at(round % 8, 0), 8) == HY_WAY_WAIT_COMMIT) {
			commit(f);
			write_flash(f, at(round % 8, 0), 8);
		}
		run_for(f, 10 * HY_SECOND);
		if (f->drive.copies != copies)
			last_copy = f->now;
		longest_gap = max(longest_gap, f->now - last_copy);
	}
	KUNIT_EXPECT_GT(test, f->drive.copies, 0);
	KUNIT_EXPECT_GE(test, longest_gap, 20 * HY_MINUTE);
}

CASE(target_is_silent_five_minutes_after_a_request)
{
	struct fixture *f = with_laptop(test, HY_SPIN_STOPPED);

	write_blocks(f, 0, 5);
	run_for(f, 5 * HY_MINUTE);
	f->core.spindle.wake_wanted = true;
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
	KUNIT_EXPECT_EQ(test, f->drive.copies, 0);
}

static void expect_one_wake_cleaned_all(struct fixture *f, enum hy_cause cause)
{
	KUNIT_EXPECT_EQ(f->test, f->map->nr_dirty, 0);
	KUNIT_EXPECT_EQ(f->test, f->drive.wakes, 1);
	KUNIT_EXPECT_EQ(f->test, f->core.stats.wakes_by_cause[cause], 1);
	KUNIT_EXPECT_FALSE(f->test, f->drive.spinning);
}

CASE(pass_for_the_limit_gives_way_once_there_is_room)
{
	struct fixture *f = with_laptop(test, HY_SPIN_SPINNING);

	tune(f, "dirty_limit", "75");
	write_blocks(f, 0, SLOTS * 3 / 4);
	queue_for_disk(f, HY_NEEDED, 8);
	run_for(f, 10 * HY_SECOND);
	KUNIT_EXPECT_EQ(test, f->drive.copies, ROOM);

	hy_spindle_issue(&f->core.spindle, f->now, &HY_ORIGIN(HY_CAUSE_READ));
	hy_spindle_done(&f->core.spindle, f->now, HY_NEEDED, 8);
	run_for(f, 10 * HY_SECOND);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
}

CASE(dirty_limit_wakes_the_disk_once_and_before_a_write_has_to_wait)
{
	struct fixture *f = with_laptop(test, HY_SPIN_STOPPED);

	tune(f, "idle_writeback", "off");
	tune(f, "dirty_limit", "75");
	write_blocks(f, 0, SLOTS * 3 / 4 * 15 / 16 - 1);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
	write_blocks(f, 1000, 1);
	KUNIT_EXPECT_FALSE(test, hy_writeback_at_limit(&f->core.writeback));
	run_for(f, HY_MINUTE);
	expect_one_wake_cleaned_all(f, HY_CAUSE_DIRTY_LIMIT);
}

CASE(dirty_max_age_wakes_the_disk_on_time)
{
	struct fixture *f = with_laptop(test, HY_SPIN_STOPPED);

	f->core.spindle.can_probe = false;
	tune(f, "dirty_max_age", "86400");
	write_blocks(f, 0, 1);
	run_for(f, HY_DAY - 1);
	write_blocks(f, 1, 1);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
	run_for(f, HY_MINUTE);
	expect_one_wake_cleaned_all(f, HY_CAUSE_DIRTY_AGE);
}

CASE(drain_wakes_the_disk_and_ends)
{
	struct fixture *f = with_laptop(test, HY_SPIN_STOPPED);

	fill(f, at(9000, 0), 8);
	commit(f);
	write_flash(f, at(9000, 8), 8);
	write_blocks(f, 0, 300);
	hy_writeback_drain(&f->core.writeback, f->now, 0);
	run_for(f, HY_MINUTE);
	expect_one_wake_cleaned_all(f, HY_CAUSE_REQUEST);
	KUNIT_EXPECT_EQ(test, f->core.state.drain, HY_DRAIN_DONE);
}

CASE(drain_of_a_clean_cache_wakes_nothing)
{
	struct fixture *f = with_laptop(test, HY_SPIN_STOPPED);

	hy_writeback_drain(&f->core.writeback, f->now, 0);
	run_for(f, 0);
	KUNIT_EXPECT_EQ(test, f->core.state.drain, HY_DRAIN_DONE);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
}

CASE(pass_ends_when_its_data_is_discarded)
{
	struct fixture *f = with_laptop(test, HY_SPIN_STOPPED);

	tune(f, "dirty_limit", "75");
	write_blocks(f, 0, ROOM);
	close_generation(f);
	write_blocks(f, ROOM, SLOTS * 3 / 4 - ROOM);
	run_for(f, 0);
	KUNIT_ASSERT_EQ(test, f->drive.copies, ROOM);
	discard(f, 0, SLOTS * HY_BLOCK_SECTORS);
	KUNIT_ASSERT_EQ(test, f->map->nr_dirty, 0);
	run_for(f, HY_HOUR);

	write_blocks(f, 9000, 1);
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
}

/* These two have no probe, whose minute would hide a time that was not named. */
CASE(failed_writeback_is_retried)
{
	struct fixture *f = with_laptop(test, HY_SPIN_STOPPED);

	f->core.spindle.can_probe = false;
	tune(f, "dirty_max_age", "10");
	write_blocks(f, 0, 1);
	f->drive.write_error = -EIO;
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->drive.copies, 1);

	f->drive.write_error = 0;
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
}

CASE(stops_resume_when_the_budget_returns)
{
	struct fixture *f = with_laptop(test, HY_SPIN_STOPPED);

	f->core.spindle.can_probe = false;
	tune(f, "spindown", "auto");
	tune(f, "wake_budget", "1");
	drive_read(f);
	run_for(f, 23 * HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.stops, 0);
	run_for(f, 3 * HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.stops, 1);
}
