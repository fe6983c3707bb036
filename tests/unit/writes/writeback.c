// SPDX-License-Identifier: GPL-2.0
/* Write-back, and what errors do to it and to reads. */
#include <linux/errno.h>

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

	KUNIT_ASSERT_EQ(test, start_copies(f), ARRAY_SIZE(sorted));
	for (index = 0; index < ARRAY_SIZE(sorted); index++) {
		const struct hy_copy *copy = &f->core.writeback.copies[index];

		KUNIT_EXPECT_EQ(test, from_block(copy->block), sorted[index]);
		KUNIT_EXPECT_EQ(test, from_slot(copy->slot), slot_number(f, sorted[index]));
		KUNIT_EXPECT_EQ(test, copy->sectors, 0xffULL << sorted[index] % 32);
	}

	/* Nothing is clean before the disk has flushed it. */
	KUNIT_ASSERT_TRUE(test, run_burst_to(f, HY_COPIER_FLUSHING));
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 4);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
	KUNIT_EXPECT_EQ(test, f->core.stats.written_back_sectors, 32);
	read_hit(f, at(3, 3), 8);
}

CASE(generation_larger_than_the_room_goes_in_parts)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 2 * ROOM + 5);
	KUNIT_EXPECT_EQ(test, start_copies(f), ROOM);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), ROOM + 5);
	KUNIT_EXPECT_EQ(test, f->core.stats.written_back_sectors, at(2 * ROOM + 5, 0));
}

CASE(room_follows_the_cache_and_the_ram)
{
	KUNIT_EXPECT_EQ(test, hy_writeback_room(1U << 23, 16ULL << 30), (64 << 20) / HY_BLOCK_BYTES);
	KUNIT_EXPECT_EQ(test, hy_writeback_room(1U << 23, 256 << 20), (8 << 20) / HY_BLOCK_BYTES);
	KUNIT_EXPECT_EQ(test, hy_writeback_room(2016, 16ULL << 30), 252);
	KUNIT_EXPECT_EQ(test, hy_writeback_room(2016, 1 << 20), HY_RUN_BLOCKS);
}

CASE(pass_takes_the_generations_that_it_found_oldest_first)
{
	struct fixture *f = test->priv;

	write_blocks(f, 9, 1);
	close_generation(f);
	write_blocks(f, 0, 2);
	KUNIT_EXPECT_EQ(test, start_copies(f), 1);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, state_of(f, 9), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, f->core.writeback.pass, HY_URGENCY_FORCED);

	KUNIT_EXPECT_EQ(test, start_copies(f), 2);
	write_blocks(f, 20, 1);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->core.writeback.pass, HY_URGENCY_NONE);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 1);
}

CASE(burst_goes_on_when_the_flash_has_died)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, ROOM);
	start_copies(f);
	hy_fail(&f->core.state, &f->core.work, HY_FAULT_FLASH, "the flash");
	KUNIT_EXPECT_TRUE(test, run_burst_to(f, HY_COPIER_FLUSHING));
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, ROOM);
}

CASE(burst_waits_for_earlier_writes_and_leaves_later_ones)
{
	struct fixture *f = test->priv;
	struct hy_request early;

	write_blocks(f, 0, 3);
	early = start_write(f, at(0, 0), 8);
	begin_burst(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_FALSE(test, run_burst_to(f, HY_COPIER_READING));
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_WAIT_SLOT);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 8), 8), HY_WAY_FLASH);
	KUNIT_EXPECT_TRUE(test, end_request(f, &early));
	write_flash(f, at(1, 0), 8);
	read_hit(f, at(2, 0), 8);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, state_of(f, 1), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, state_of(f, 2), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, f->map->dirty_sectors, 8);
}

CASE(only_copied_sectors_are_counted)
{
	struct fixture *f = test->priv;

	write_flash(f, at(0, 0), 8);
	start_copies(f);
	write_flash(f, at(0, 8), 56);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->core.stats.written_back_sectors, 8);
}

CASE(copy_does_not_overtake_a_write_to_the_disk)
{
	struct hy_io io = { .request = { .sector = at(0, 8), .count = 8, .write = true } };
	struct fixture *f = test->priv;

	hy_disk_send(&f->core.disk, &io, f->now);
	hy_disk_take(&f->core.disk, &io.op, f->now);
	write_blocks(f, 0, 1);
	begin_burst(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_FALSE(test, run_burst_to(f, HY_COPIER_READING));
	hy_disk_done(&f->core.disk, &io.op, f->now);
	KUNIT_EXPECT_TRUE(test, run_burst_to(f, HY_COPIER_READING));
}

CASE(burst_asks_for_a_commit_before_it_writes)
{
	struct fixture *f = test->priv;

	fill(f, at(0, 0), 8);
	commit(f);
	write_flash(f, at(0, 8), 8);
	begin_burst(f, HY_URGENCY_FORCED);
	KUNIT_ASSERT_TRUE(test, run_burst_to(f, HY_COPIER_COMMITTING));
	KUNIT_EXPECT_TRUE(test, f->cache->wants_commit);
	hy_copier_work(&f->core.copier, f->now);
	KUNIT_EXPECT_EQ(test, f->core.copier.stage, HY_COPIER_COMMITTING);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
}

CASE(slot_emptied_by_a_failed_write_turns_clean)
{
	struct fixture *f = test->priv;
	struct hy_request write = start_write(f, at(0, 0), 8);

	hy_cache_release(f->cache, &write, false);
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, f->core.stats.written_back_sectors, 0);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
}

static void begin_drain(struct fixture *f)
{
	write_blocks(f, 0, 1);
	hy_writeback_drain(&f->core.writeback, f->now, 0);
}

/* How many new blocks from @first on go to flash, before one has to wait for write-back. */
static u32 admitted(struct fixture *f, u32 first)
{
	u32 count = 0;
	enum hy_way way;

	while ((way = try_write(f, at(first + count, 0), 8)) == HY_WAY_FLASH)
		count++;
	KUNIT_EXPECT_EQ(f->test, way, HY_WAY_WAIT_DISK);
	return count;
}

CASE(writes_get_a_quarter_of_the_disks_pace_or_at_the_limit_all_of_it)
{
	static const char * const reasons[][2] = {
		{ "write_policy", "read_only" }, { "write_policy", "through" }, { "dirty_limit", "1" },
	};
	u32 i;

	for (i = 0; i < ARRAY_SIZE(reasons); i++) {
		struct fixture *f = fixture_replace(test, SLOTS);

		write_blocks(f, 0, 10);
		close_generation(f);
		write_blocks(f, 10, 10);
		barrier(f);
		tune(f, reasons[i][0], reasons[i][1]);
		KUNIT_EXPECT_EQ(test, admitted(f, 100), 0);
		/* This takes no new slot. */
		write_flash(f, at(10, 0), 8);

		start_copies(f);
		end_burst(f, true);
		KUNIT_EXPECT_EQ(test, admitted(f, 100), i < 2 ? DIV_ROUND_UP(10, 4) : 10);
	}
}

CASE(writers_that_keep_pace_are_let_in_seek_by_seek)
{
	u32 waiting, block;

	for (waiting = 0; waiting <= 1; waiting++) {
		struct fixture *f = fixture_replace(test, SLOTS);

		for (block = 0; block < 20; block++)
			write_blocks(f, 10 * block, 1);
		barrier(f);
		tune(f, "dirty_limit", "1");
		if (waiting)
			KUNIT_EXPECT_EQ(test, admitted(f, 1000), 0);
		start_copies(f);
		step_burst(f);
		KUNIT_EXPECT_EQ(test, f->core.copier.chunk.blocks, waiting ? 1 : 8);
		end_burst(f, true);
	}
}

CASE(block_that_was_made_dirty_for_nothing_is_not_written)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 1);
	hy_cache_make_dirty(f->cache, hy_map_find(f->map, to_block(0)), f->now);
	write_blocks(f, 1, 1);
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, f->core.stats.written_back_sectors, HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_CLEAN);
	read_hit(f, at(0, 0), HY_BLOCK_SECTORS);
}

CASE(flood_lets_another_process_in_after_four_writes)
{
	static const u32 submitted[] = { 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 3, 1 };
	static const u32 served[] = { 1, 1, 1, 1, 2, 3, 1, 1, 1, 1, 2, 1, 1, 1 };
	struct fixture *f = test->priv;
	static struct hy_io ios[ARRAY_SIZE(submitted)];
	u32 i;

	write_blocks(f, 0, 10);
	barrier(f);
	tune(f, "dirty_limit", "1");
	for (i = 0; i < ARRAY_SIZE(submitted); i++) {
		ios[i] = (struct hy_io) { .request = { at(1000 + 100 * i, 0), 8, true }, .op.origin.pid = submitted[i] };
		KUNIT_EXPECT_FALSE(test, hy_core_write(&f->core, &ios[i], f->now));
	}
	for (i = 0; i < ARRAY_SIZE(served); i++)
		KUNIT_EXPECT_EQ(test, hy_io_take(&f->core.work.stalled)->op.origin.pid, served[i]);
}

CASE(write_goes_to_the_disk_only_after_all_that_was_flushed)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	tune(f, "write_policy", "read_only");
	KUNIT_EXPECT_EQ(test, try_write(f, at(9, 0), 8), HY_WAY_DISK);
	barrier(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(9, 0), 8), HY_WAY_WAIT_DISK);
	start_copies(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(9, 0), 8), HY_WAY_WAIT_DISK);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, try_write(f, at(9, 0), 8), HY_WAY_DISK);
}

CASE(writes_fill_the_flash_while_write_back_fails_and_then_fail_too)
{
	struct fixture *f = test->priv;

	tune(f, "dirty_limit", "1");
	write_blocks(f, 0, 1);
	barrier(f);
	start_copies(f);
	end_burst(f, false);
	write_blocks(f, 1, SLOTS - HY_RUN_BLOCKS - 1);
	KUNIT_EXPECT_EQ(test, try_write(f, at(9000, 0), 8), HY_WAY_FAIL);
	f->now += 10 * HY_SECOND;
	KUNIT_EXPECT_EQ(test, try_write(f, at(9000, 0), 8), HY_WAY_WAIT_DISK);
}

static enum hy_urgency urgency(struct fixture *f)
{
	enum hy_cause cause;

	return hy_writeback_urgency(&f->core.writeback, f->now, &cause);
}

CASE(failure_keeps_the_data_frees_writes_and_fails_the_drain)
{
	struct fixture *f = test->priv;

	begin_drain(f);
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

CASE(each_new_error_of_the_flash_forces_one_pass)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	close_generation(f);
	write_blocks(f, 1, 1);
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_NONE);
	f->core.stats.flash_errors++;
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_FORCED);
	start_copies(f);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_FORCED);
	write_back(f, HY_URGENCY_FORCED);

	write_blocks(f, 2, 1);
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_NONE);
	f->core.stats.flash_errors++;
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_FORCED);
}

CASE(cancelled_drain_frees_writes_and_stops_pressing)
{
	struct fixture *f = test->priv;

	begin_drain(f);
	hy_writeback_drain(&f->core.writeback, f->now, HY_HOUR);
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
	close_generation(f);
	f->now += 100 * HY_SECOND;
	write_blocks(f, 0, 2);
	f->now += 20 * HY_SECOND;
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->core.writeback, f->now), 120);

	start_copies(f);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->core.writeback, f->now), 20);

	/* A block that is written meanwhile does not hold the disk back. */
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
	write_blocks(f, 0, SLOTS / 2 * 15 / 16 - 1);
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_THOROUGH);
	tune(f, "idle_writeback", "off");
	KUNIT_EXPECT_EQ(test, urgency(f), HY_URGENCY_NONE);
	write_blocks(f, 0, SLOTS / 2 * 15 / 16);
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

/* Data that the flash cannot give, or the disk cannot take. */

static bool fail_read(struct fixture *f, struct hy_request *request, u32 block, u32 blocks)
{
	*request = start_read(f, at(block, 0), blocks * HY_BLOCK_SECTORS);
	KUNIT_ASSERT_EQ(f->test, request->way, HY_WAY_FLASH);
	KUNIT_ASSERT_EQ(f->test, request->count, blocks * HY_BLOCK_SECTORS);
	hy_cache_release(f->cache, request, false);
	return hy_route_around_flash(f->cache, request);
}

/* Three generations of three blocks. A drain has stopped at block 4, which is in the second. */
static struct fixture *stuck(struct kunit *test, bool damaged)
{
	struct fixture *f = fixture_replace(test, SLOTS);
	hy_slot_t bad = to_slot(4);
	u32 block;

	for (block = 0; block < 9; block += 3) {
		write_blocks(f, block, 3);
		close_generation(f);
	}
	*(damaged ? &f->damaged : &f->unreadable) = bad;
	f->now += HY_HOUR;
	hy_writeback_drain(&f->core.writeback, f->now, 0);
	KUNIT_ASSERT_EQ(test, write_back(f, HY_URGENCY_FORCED), 3);
	return f;
}

CASE(bad_dirty_data_stops_write_back_before_its_generation)
{
	u32 damaged;

	for (damaged = 0; damaged < 2; damaged++) {
		struct fixture *f = stuck(test, damaged);

		KUNIT_EXPECT_EQ(test, f->core.state.drain, HY_DRAIN_FAILED);
		KUNIT_EXPECT_EQ(test, f->core.stats.checksum_errors, damaged);
		KUNIT_EXPECT_FALSE(test, f->cache->generations.begun);
		KUNIT_EXPECT_EQ(test, state_of(f, 3), HY_SLOT_DIRTY);
		KUNIT_EXPECT_EQ(test, slot_of(f, 4)->users, 0);
		KUNIT_EXPECT_EQ(test, f->core.stats.written_back_sectors, 3 * HY_BLOCK_SECTORS);
		KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->core.writeback, f->now), 3600);
	}
}

CASE(overwriting_or_discarding_bad_data_lets_write_back_go_on)
{
	u32 damaged;

	for (damaged = 0; damaged < 2; damaged++) {
		struct fixture *f = stuck(test, damaged);

		write_flash(f, at(4, 0), 56);
		KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 0);
		write_flash(f, at(4, 56), 8);
		write_back(f, HY_URGENCY_FORCED);
		KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
		KUNIT_EXPECT_EQ(test, f->core.stats.written_back_sectors, 9 * HY_BLOCK_SECTORS);

		f = stuck(test, damaged);
		discard(f, at(4, 0), HY_BLOCK_SECTORS);
		KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 5);
	}
}

/* The table may still have the checksums of what was discarded. */
CASE(no_fill_replaces_what_a_closed_slot_has_given_up)
{
	struct fixture *f = stuck(test, true);

	discard(f, at(4, 0), 8);
	fill(f, at(4, 0), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 4)->valid, SECTORS(8, 56));
}

CASE(damaged_page_that_was_never_written_is_left_out)
{
	struct fixture *f = test->priv;

	fill(f, at(0, 0), 8);
	write_flash(f, at(0, 8), 8);
	hy_map_checksums(f->map, to_slot(0))[0]++;
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 1);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_RETIRING);
	KUNIT_EXPECT_EQ(test, f->core.stats.written_back_sectors, 8);
}

CASE(damaged_page_stays_until_its_readers_have_left)
{
	struct fixture *f = test->priv;
	struct hy_request read;

	fill(f, at(0, 0), 8);
	write_flash(f, at(0, 8), 8);
	hy_map_checksums(f->map, to_slot(0))[0]++;
	read = start_read(f, at(0, 0), 8);
	start_copies(f);
	KUNIT_EXPECT_FALSE(test, run_burst_to(f, HY_COPIER_GATHERING));
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, SECTORS(0, 16));
	KUNIT_EXPECT_TRUE(test, end_request(f, &read));
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_RETIRING);
}

CASE(disk_with_a_bad_sector_gets_the_rest_of_the_burst_and_no_later_one)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, ROOM);
	start_copies(f);
	f->drive.write_error = -ENODATA;
	step_burst(f);
	f->drive.write_error = 0;
	step_burst(f);
	KUNIT_EXPECT_EQ(test, f->core.copier.stage, HY_COPIER_WRITING);
	write_blocks(f, 900, 1);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, ROOM + 1);
	KUNIT_EXPECT_EQ(test, f->core.writeback.pass, HY_URGENCY_NONE);
}

CASE(retries_of_a_bad_block_thin_out_until_one_succeeds)
{
	struct fixture *f = test->priv;
	struct hy_writeback *writeback = &f->core.writeback;
	u32 tries;

	write_blocks(f, 0, 3);
	f->unreadable = to_slot(1);
	for (tries = 0; tries < 3; tries++) {
		hy_writeback_drain(&f->core.writeback, f->now, 0);
		write_back(f, HY_URGENCY_FORCED);
		KUNIT_EXPECT_EQ(test, writeback->retry_at - f->now, 10 * HY_MINUTE << tries);
	}
	hy_writeback_drain(&f->core.writeback, f->now, 0);
	f->unreadable = HY_NO_SLOT;
	write_back(f, HY_URGENCY_FORCED);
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
