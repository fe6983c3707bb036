// SPDX-License-Identifier: GPL-2.0
/* The way of a request through the cache. */
#include "fixture.h"

/* Where reads and writes go, in what pieces, and what they wait for. */

/* A macro, so that a failure names the line of the case. */
#define EXPECT_PIECE(routed, expected_way, expected_count)		\
do {									\
	struct hy_request piece = (routed);				\
									\
	KUNIT_EXPECT_EQ(test, piece.way, expected_way);			\
	KUNIT_EXPECT_EQ(test, piece.count, expected_count);		\
} while (0)

CASE(miss_needs_the_disk_and_takes_no_slot)
{
	struct fixture *f = test->priv;
	struct hy_request read = start_read(f, at(5, 60), 200);

	EXPECT_PIECE(read, HY_WAY_DISK, 200);
	KUNIT_EXPECT_EQ(test, read.need, HY_NEEDED);
	KUNIT_EXPECT_EQ(test, read.cause, HY_CAUSE_READ);
	KUNIT_EXPECT_EQ(test, f->core.stats.read_misses, 1);
	KUNIT_EXPECT_EQ(test, f->map->nr_free, SLOTS);
}

CASE(read_splits_where_validity_changes)
{
	struct fixture *f = test->priv;

	write_flash(f, at(5, 8), 8);
	write_flash(f, at(5, 63), 2);
	EXPECT_PIECE(start_read(f, at(4, 0), 256), HY_WAY_DISK, 72);
	EXPECT_PIECE(start_read(f, at(5, 8), 256), HY_WAY_FLASH, 8);
	EXPECT_PIECE(start_read(f, at(5, 10), 3), HY_WAY_FLASH, 3);
	EXPECT_PIECE(start_read(f, at(5, 16), 256), HY_WAY_DISK, 47);
	EXPECT_PIECE(start_read(f, at(5, 63), 256), HY_WAY_FLASH, 2);
	EXPECT_PIECE(start_read(f, at(6, 1), 256), HY_WAY_DISK, 256);
	KUNIT_EXPECT_EQ(test, f->core.stats.read_hits, 3);
	KUNIT_EXPECT_EQ(test, f->core.stats.read_misses, 3);
}

CASE(hit_keeps_just_its_run_of_slots_busy)
{
	struct fixture *f = test->priv;
	struct hy_request read;

	fill_blocks(f, 13, 1);
	fill_blocks(f, 10, 3);
	read = start_read(f, at(10, 32), 200);
	EXPECT_PIECE(read, HY_WAY_FLASH, 160);
	KUNIT_EXPECT_EQ(test, from_slot(read.slot), 1);
	KUNIT_EXPECT_EQ(test, slot_of(f, 10)->users, 1);
	KUNIT_EXPECT_EQ(test, slot_of(f, 12)->users, 1);
	KUNIT_EXPECT_EQ(test, slot_of(f, 13)->users, 0);

	KUNIT_EXPECT_FALSE(test, end_request(f, &read));
	KUNIT_EXPECT_EQ(test, slot_of(f, 10)->users, 0);
	KUNIT_EXPECT_EQ(test, slot_of(f, 12)->users, 0);
}

CASE(hit_does_not_hold_a_slot_that_it_stops_before)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	write_flash(f, at(1, 8), 8);
	EXPECT_PIECE(start_read(f, at(0, 0), 128), HY_WAY_FLASH, 64);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->users, 0);
}

CASE(no_piece_spans_more_than_a_run)
{
	const u32 longest = HY_RUN_BLOCKS * HY_BLOCK_SECTORS - 8;
	struct fixture *f = test->priv;

	EXPECT_PIECE(start_read(f, at(0, 8), 9000), HY_WAY_DISK, longest);
	fill_blocks(f, 0, 40);
	EXPECT_PIECE(start_read(f, at(0, 8), 9000), HY_WAY_FLASH, longest);
	EXPECT_PIECE(start_write(f, at(100, 8), 9000), HY_WAY_FLASH, longest);
	tune(f, "write_policy", "read_only");
	EXPECT_PIECE(start_write(f, at(200, 8), 9000), HY_WAY_DISK, longest);
}

CASE(write_takes_a_run_of_slots)
{
	struct fixture *f = test->priv;

	write_flash(f, at(10, 60), 4 + 64 + 2);
	KUNIT_EXPECT_EQ(test, slot_of(f, 10)->valid, SECTORS(60, 4));
	KUNIT_EXPECT_EQ(test, slot_of(f, 11)->valid, HY_WHOLE_BLOCK);
	KUNIT_EXPECT_EQ(test, slot_of(f, 12)->valid, SECTORS(0, 2));
	KUNIT_EXPECT_EQ(test, slot_number(f, 12), slot_number(f, 10) + 2);

	write_flash(f, at(12, 0), 128);
	KUNIT_EXPECT_EQ(test, f->core.stats.write_misses, 1);
	KUNIT_EXPECT_EQ(test, f->core.stats.write_hits, 1);
	KUNIT_EXPECT_EQ(test, f->core.stats.flash_written_sectors, 70 + 128);
}

CASE(write_ends_where_its_run_of_slots_does)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 12, 1);
	EXPECT_PIECE(start_write(f, at(10, 0), 256), HY_WAY_FLASH, 128);
	KUNIT_EXPECT_EQ(test, state_of(f, 12), HY_SLOT_CLEAN);
	EXPECT_PIECE(start_write(f, at(12, 0), 128), HY_WAY_FLASH, 64);
	KUNIT_EXPECT_EQ(test, state_of(f, 13), HY_SLOT_FREE);

	hy_cache_allocate(f->cache, to_block(50), to_slot(SLOTS - 1), true);
	EXPECT_PIECE(start_write(f, at(50, 0), 128), HY_WAY_FLASH, 64);
}

CASE(last_block_of_the_largest_disk_is_cached)
{
	struct fixture *f = fixture_new(test, (struct hy_shape) { SLOTS }, 1ULL << 38);

	write_flash(f, at(U32_MAX - 1, 0), 128);
	read_hit(f, at(U32_MAX - 1, 0), 128);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 2);
}

CASE(rule_1_sectors_turn_valid_when_the_write_ends)
{
	struct fixture *f = test->priv;
	struct hy_request good = start_write(f, at(0, 0), 8), bad = start_write(f, at(0, 8), 8);

	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, 0);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_DISK);
	end_request(f, &good);
	hy_cache_release(f->cache, &bad, false);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, SECTORS(0, 8));
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->users, 0);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->writers, 0);
}

CASE(rule_2_overwrite_waits_until_the_table_ceases_to_vouch)
{
	struct fixture *f = test->priv;

	fill(f, at(0, 0), 8);
	commit(f);
	EXPECT_PIECE(start_write(f, at(0, 4), 200), HY_WAY_WAIT_COMMIT, 60);
	KUNIT_EXPECT_TRUE(test, slot_of(f, 0)->flags & HY_SLOT_LOOSENING);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->users, 0);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_FLASH);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_FLASH);

	begin_commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 4), 4), HY_WAY_WAIT_COMMIT);
	end_commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 4), 4), HY_WAY_FLASH);
}

static void after_commits(struct fixture *f, u32 in_a_row)
{
	f->cache->commits_in_a_row = in_a_row;
	f->cache->last_commit = f->now;
	f->cache->load = in_a_row * 16;
}

CASE(under_a_run_of_commits_a_scattered_write_goes_beside_the_clean_block)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 1);
	fill_blocks(f, 1000, 1);
	commit(f);
	after_commits(f, 8);
	write_flash(f, at(0, 8), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, SECTORS(8, 8));
	KUNIT_EXPECT_EQ(test, hy_map_sectors(f->map, to_block(0)), HY_WHOLE_BLOCK);

	f->now += HY_SECOND;
	KUNIT_EXPECT_EQ(test, try_write(f, at(1000, 8), 8), HY_WAY_WAIT_COMMIT);
}

CASE(busy_commits_also_take_the_blocks_around_which_stay_clean)
{
	struct fixture *f = test->priv;

	tune(f, "dirty_ahead", "on");
	fill_blocks(f, 0, 80);
	commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(79, 0), 16), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_EQ(test, slot_of(f, 78)->loose, 0);
	after_commits(f, 8);
	KUNIT_EXPECT_EQ(test, try_write(f, at(3, 0), 16), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 2);
	KUNIT_EXPECT_EQ(test, try_write(f, at(5, 0), 16), HY_WAY_WAIT_COMMIT);
	commit(f);
	write_flash(f, at(0, 0), 16);
	write_flash(f, at(69, 0), 16);
	KUNIT_EXPECT_EQ(test, try_write(f, at(70, 0), 16), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_EQ(test, state_of(f, 66), HY_SLOT_CLEAN);

	after_commits(f, 8);
	write_flash(f, at(30, 8), 8);
	KUNIT_EXPECT_EQ_MSG(test, slot_of(f, 30)->valid, HY_WHOLE_BLOCK, "a loose page needs no slot beside it");
}

CASE(busy_commits_take_no_blocks_around_a_scattered_write)
{
	struct fixture *f = test->priv;

	tune(f, "dirty_ahead", "on");
	fill_blocks(f, 0, 8);
	write_flash(f, at(20, 0), 8);
	commit(f);
	f->now += HY_RUN_PAUSE + 1;
	after_commits(f, 8);
	KUNIT_EXPECT_EQ(test, try_write(f, at(20, 0), 8), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_EQ(test, slot_of(f, 4)->loose, 0);
}

CASE(busy_commits_take_no_blocks_around_while_the_system_goes_to_sleep)
{
	struct fixture *f = test->priv;

	tune(f, "dirty_ahead", "on");
	fill_blocks(f, 0, 8);
	commit(f);
	after_commits(f, 8);
	f->core.state.phase = HY_PHASE_HIBERNATING;
	KUNIT_EXPECT_EQ(test, try_write(f, at(3, 0), 16), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_EQ(test, slot_of(f, 4)->loose, 0);
}

CASE(dirty_data_is_loosened_only_for_a_write_that_covers_it)
{
	struct fixture *f = test->priv;

	tune(f, "dirty_ahead", "on");
	write_blocks(f, 0, 8);
	commit(f);
	after_commits(f, 8);
	KUNIT_EXPECT_EQ(test, try_write(f, at(3, 48), 16), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_EQ(test, slot_of(f, 2)->loose, 0);
	KUNIT_EXPECT_EQ(test, slot_of(f, 3)->loose, 0xc0);
	KUNIT_EXPECT_EQ(test, slot_of(f, 4)->loose, 0);
}

CASE(storm_of_commits_ends_a_generation_that_is_not_young)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 2);
	write_blocks(f, 1000, 1);
	commit(f);
	after_commits(f, 32);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_WAIT_COMMIT);
	f->now += 10 * HY_SECOND;
	f->cache->last_commit = f->now;
	write_flash(f, at(1000, 8), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1000)->valid, SECTORS(8, 8));
	KUNIT_EXPECT_EQ(test, slot_of(f, 1000)->loose, 2);
	KUNIT_EXPECT_TRUE(test, hy_slot_is_closed(f->cache, slot_of(f, 1)));
	/* Only what is overwritten is loose. */
	write_flash(f, at(2000, 8), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 2000)->loose, 0);
}

CASE(write_waits_for_a_trim_of_the_last_slots_and_not_for_commits)
{
	struct fixture *f = test->priv;
	hy_slot_t first;

	tune(f, "dirty_limit", "95");
	write_blocks(f, 0, SLOTS / 2);
	KUNIT_ASSERT_EQ(test, hy_stale_take(f->map, SLOTS, &first), SLOTS / 2);
	KUNIT_EXPECT_EQ(test, try_write(f, at(SLOTS, 0), 8), HY_WAY_WAIT_SLOT);
	hy_stale_return(f->map, first);
	write_flash(f, at(SLOTS, 0), 8);
}

/* Runs the commit worker until it sleeps, and counts its flushes, those that end its writes too. */
static u32 flushes_to_commit(struct fixture *f)
{
	u32 flushes = 0;
	struct hy_op *op;
	hy_ms_t due;

	while ((op = hy_core_next(&f->core, HY_COMMIT_WORKER, f->now, &due))) {
		flushes += op->kind == HY_OP_FLUSH || op->kind == HY_OP_WRITE;
		if (op->kind != HY_OP_END)
			hy_core_done(&f->core, op, op->kind == HY_OP_COMPUTE ? op->compute(op) : 0, f->now);
	}
	return flushes;
}

static void overwrite_and_flush(struct fixture *f, u32 times)
{
	struct hy_io flush = {};

	while (times--) {
		if (try_write(f, at(0, 0), 8) == HY_WAY_FLASH)
			continue;
		commit(f);
		write_flash(f, at(0, 0), 8);
	}
	KUNIT_ASSERT_FALSE(f->test, hy_core_flush(&f->core, &flush, false, f->now));
	flushes_to_commit(f);
}

CASE(flush_saves_the_checksums_of_overwrites_unless_they_are_many)
{
	struct fixture *f = test->priv;

	overwrite_and_flush(f, 10);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->loose, 0);
	overwrite_and_flush(f, 10 * HY_BUSY_LOAD);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->loose, 1);
	overwrite_and_flush(f, 1);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->loose, 1);
	f->now += HY_REST_TIME - 1;
	overwrite_and_flush(f, 0);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->loose, 0);
}

CASE(write_with_fua_saves_its_checksum)
{
	struct hy_io write = { .request = { at(0, 0), 8, .write = true, .durable = true } };
	struct fixture *f = test->priv;

	write_flash(f, at(0, 0), 8);
	hy_core_done(&f->core, hy_core_write(&f->core, &write, f->now), 0, f->now);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->loose, 1);
	flushes_to_commit(f);
	KUNIT_EXPECT_EQ(test, write.op.kind, HY_OP_END);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->loose, 0);
}

CASE(commit_flushes_first_only_for_new_data)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 1);
	hy_cache_commit_soon(f->cache);
	KUNIT_EXPECT_EQ(test, flushes_to_commit(f), 2);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_WAIT_COMMIT);
	hy_cache_commit_soon(f->cache);
	KUNIT_EXPECT_EQ(test, flushes_to_commit(f), 1);

	/* The checksums of a slot that has rested are new to the table too. */
	write_flash(f, at(0, 0), 8);
	hy_sums_save_group(f->cache, HY_SAVE_ALL, false);
	hy_cache_commit_soon(f->cache);
	KUNIT_EXPECT_EQ(test, flushes_to_commit(f), 2);
}

/* Page 0 is loose, and stays so at a flush. */
static void overwrite_busily(struct fixture *f)
{
	u32 i;

	flushes_to_commit(f);
	for (i = 0; i < 2 * HY_BUSY_LOAD; i++)
		write_flash(f, at(0, 0), 8);
	commit(f);
}

CASE(flushes_share_one_with_the_writes_in_flight)
{
	struct fixture *f = test->priv;
	struct hy_request write = { at(0, 0), 8, true };
	struct hy_io first = {}, second = {};

	overwrite_busily(f);
	KUNIT_ASSERT_TRUE(test, hy_core_hit(&f->core, &write, true, f->now));
	KUNIT_EXPECT_FALSE(test, hy_core_flush(&f->core, &first, true, f->now));
	KUNIT_EXPECT_EQ(test, flushes_to_commit(f), 0);
	KUNIT_ASSERT_TRUE(test, hy_core_hit_done(&f->core, &write));
	KUNIT_EXPECT_EQ(test, flushes_to_commit(f), 1);
	KUNIT_EXPECT_EQ(test, first.op.kind, HY_OP_END);
	KUNIT_EXPECT_EQ(test, hy_core_flush(&f->core, &second, true, f->now)->kind, HY_OP_END);
}

CASE(flush_with_nothing_to_cover_goes_nowhere)
{
	struct fixture *f = test->priv;
	struct hy_io io = {};

	overwrite_busily(f);
	KUNIT_ASSERT_EQ(test, hy_core_flush(&f->core, &io, true, f->now)->kind, HY_OP_FLUSH);
	hy_core_done(&f->core, &io.op, 0, f->now);
	KUNIT_EXPECT_EQ(test, hy_core_flush(&f->core, &io, true, f->now)->kind, HY_OP_END);
	write_flash(f, at(0, 0), 8);
	KUNIT_EXPECT_EQ(test, hy_core_flush(&f->core, &io, true, f->now)->kind, HY_OP_FLUSH);
}

CASE(rule_2_counts_a_running_commit)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 2);
	write_blocks(f, 0, 1);
	write_blocks(f, 0, 1);
	begin_commit(f);
	EXPECT_PIECE(start_write(f, at(0, 0), 128), HY_WAY_FLASH, 64);
	KUNIT_EXPECT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_WAIT_COMMIT);
	end_commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_WAIT_COMMIT);
	commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_FLASH);
}

CASE(rule_3_disk_is_written_once_the_removal_is_durable)
{
	struct fixture *f = test->priv;

	tune(f, "write_policy", "read_only");
	fill_blocks(f, 2, 1);
	commit(f);
	EXPECT_PIECE(start_write(f, at(0, 0), 256), HY_WAY_DISK, 128);
	EXPECT_PIECE(start_write(f, at(2, 0), 128), HY_WAY_WAIT_COMMIT, 64);
	KUNIT_EXPECT_EQ(test, try_read(f, at(2, 0), 8), HY_WAY_DISK);

	begin_commit(f);
	EXPECT_PIECE(start_write(f, at(1, 0), 128), HY_WAY_DISK, 64);
	KUNIT_EXPECT_EQ(test, try_write(f, at(2, 0), 8), HY_WAY_WAIT_COMMIT);
	end_commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(2, 0), 8), HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, f->core.stats.write_bypasses, 3);
}

CASE(rule_3_block_gets_no_second_slot)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 2);
	hy_cache_evict(f->cache, to_slot(1));
	EXPECT_PIECE(start_write(f, at(0, 0), 128), HY_WAY_FLASH, 64);
	KUNIT_EXPECT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_EQ(test, f->map->nr_free, SLOTS - 2);
	commit(f);
	write_flash(f, at(1, 0), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->valid, SECTORS(0, 8));
}

CASE(rule_3_dirty_and_busy_slots_keep_their_writes)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	fill_blocks(f, 1, 2);
	start_read(f, at(1, 0), 8);
	tune(f, "write_policy", "read_only");
	EXPECT_PIECE(start_write(f, at(0, 0), 192), HY_WAY_FLASH, 128);
}

CASE(write_to_a_full_cache_waits_for_slots_not_for_the_disk)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, SLOTS);
	EXPECT_PIECE(start_write(f, at(9000, 0), 128), HY_WAY_WAIT_COMMIT, 64);
	KUNIT_EXPECT_TRUE(test, hy_cache_low_on_slots(f->cache));
	reclaim(f);
	commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(9000, 0), 64), HY_WAY_FLASH);
	KUNIT_EXPECT_EQ(test, f->core.stats.write_misses, 1);
}

CASE(held_slot_turns_readers_away_until_it_is_idle)
{
	struct fixture *f = test->priv;
	struct hy_request first, second;

	tune(f, "write_policy", "through");
	fill_blocks(f, 0, 1);
	first = start_read(f, at(0, 0), 8);
	second = start_read(f, at(0, 0), 8);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_WAIT_SLOT);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_DISK);

	KUNIT_EXPECT_FALSE(test, end_request(f, &first));
	KUNIT_EXPECT_TRUE(test, end_request(f, &second));
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_WAIT_COMMIT);
	commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_DISK);
}

CASE(hold_ends_with_its_reason)
{
	struct fixture *f = test->priv;

	tune(f, "write_policy", "through");
	fill_blocks(f, 0, 1);
	start_read(f, at(0, 0), 8);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_WAIT_SLOT);
	tune(f, "write_policy", "nvcache");
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_FLASH);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_FLASH);
}

CASE(failed_read_goes_to_the_disk_only_if_all_is_clean)
{
	struct fixture *f = test->priv;
	struct hy_request clean, mixed;

	fill_blocks(f, 0, 2);
	write_blocks(f, 2, 1);
	clean = start_read(f, at(0, 0), 8);
	hy_cache_release(f->cache, &clean, false);
	KUNIT_EXPECT_TRUE(test, hy_route_around_flash(f->cache, &clean));
	EXPECT_PIECE(clean, HY_WAY_DISK, 8);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_RETIRING);

	/* A read is split where clean meets dirty, but a write may overtake it. */
	clean = start_read(f, at(1, 0), 128);
	EXPECT_PIECE(clean, HY_WAY_FLASH, 64);
	end_request(f, &clean);
	mixed = start_read(f, at(1, 0), 64);
	write_flash(f, at(1, 0), 8);
	hy_cache_release(f->cache, &mixed, false);
	KUNIT_EXPECT_FALSE(test, hy_route_around_flash(f->cache, &mixed));
	KUNIT_EXPECT_EQ(test, slot_of(f, 2)->valid, HY_WHOLE_BLOCK);
}

/* The short way for hits, and what keeps requests whole and free of commits. */

static bool takes_write(struct fixture *f, sector_t sector, u32 count)
{
	struct hy_request write = { .sector = sector, .count = count, .write = true };

	if (!hy_hit_write(&f->core.writes, &write, f->now))
		return false;
	KUNIT_EXPECT_TRUE(f->test, hy_hit_done(f->cache, &write));
	return true;
}

CASE(only_a_write_that_changes_no_entry_is_a_hit)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 1);
	KUNIT_EXPECT_FALSE(test, takes_write(f, at(0, 0), 8));
	commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_FALSE(test, takes_write(f, at(0, 0), 8));
	commit(f);
	/* The entry is still clean. */
	KUNIT_EXPECT_FALSE(test, takes_write(f, at(0, 0), 8));

	write_flash(f, at(1, 0), 8);
	KUNIT_EXPECT_FALSE(test, takes_write(f, at(1, 0), 8));
	write_flash(f, at(1, 0), 8);
	KUNIT_EXPECT_TRUE(test, takes_write(f, at(1, 0), 8));
	KUNIT_EXPECT_FALSE(test, takes_write(f, at(1, 1), 8));
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->users + slot_of(f, 1)->writers, 0);

	/* Crash rule 9: its generation is closed. */
	start_copies(f);
	KUNIT_EXPECT_FALSE(test, takes_write(f, at(1, 0), 8));
	end_burst(f, true);
}

CASE(hit_that_somebody_waits_for_ends_the_long_way)
{
	struct fixture *f = test->priv;
	struct hy_request read;

	fill_blocks(f, 0, 1);
	read = start_read(f, at(0, 0), 8);
	tune(f, "write_policy", "through");
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_WAIT_SLOT);
	KUNIT_EXPECT_FALSE(test, hy_hit_done(f->cache, &read));
	KUNIT_EXPECT_TRUE(test, end_request(f, &read));
}

CASE(hit_renews_a_protected_slot)
{
	static const u32 uses[] = { 0, 1, 2, 0, 2, 2 }, oldest_first[] = { 1, 0, 2 };
	struct fixture *f = test->priv;
	hy_slot_t slot;
	u32 i;

	tune(f, "replacement", "rct");
	fill_blocks(f, 0, 3);
	for (i = 0; i < ARRAY_SIZE(uses); i++)
		read_hit(f, at(uses[i], 0), 8);
	slot = f->cache->slru.lists[HY_LIST_PROTECTED].oldest;
	for (i = 0; i < ARRAY_SIZE(oldest_first); i++) {
		KUNIT_ASSERT_EQ(test, from_slot(slot), slot_number(f, oldest_first[i]));
		slot = hy_map_slot(f->map, slot)->newer;
	}
}

/* The commits that a run of writes over so many clean blocks waits for. */
static u32 commits_to_overwrite(struct kunit *test, const char *ahead, u32 blocks)
{
	struct fixture *f = fixture_replace(test, SLOTS);
	u32 block, commits = 0;

	tune(f, "dirty_ahead", ahead);
	fill_blocks(f, 0, SLOTS / 2);
	commit(f);
	for (block = 0; block < blocks; block++) {
		if (try_write(f, at(block, 0), HY_BLOCK_SECTORS) == HY_WAY_FLASH)
			continue;
		commit(f);
		commits++;
	}
	KUNIT_EXPECT_LE(test, f->map->nr_dirty, 2 * blocks);
	return commits;
}

CASE(run_over_clean_blocks_waits_for_few_commits)
{
	KUNIT_EXPECT_EQ(test, commits_to_overwrite(test, "off", 100), 100);
	/* At blocks 0 to 3, 8, 18, 38 and 78. */
	KUNIT_EXPECT_EQ(test, commits_to_overwrite(test, "on", 100), 8);
	KUNIT_EXPECT_EQ(test, commits_to_overwrite(test, "on", 3), 3);
}

CASE(neighbours_share_a_request_in_whatever_order_they_came)
{
	struct fixture *f = test->priv;
	u32 i, whole = 0;

	tune(f, "cluster_slots", "on");
	for (i = 0; i < 128; i++)
		write_blocks(f, i * 37 % 128, 1);
	for (i = 0; i < 128; i += 4) {
		struct hy_request read = start_read(f, at(i, 0), 4 * HY_BLOCK_SECTORS);

		end_request(f, &read);
		whole += read.count == 4 * HY_BLOCK_SECTORS;
	}
	/* All but one in each of four groups, which keep a slot free while they are queued. */
	KUNIT_EXPECT_EQ(test, whole, 32 - 4);
	KUNIT_EXPECT_EQ(test, f->map->roomy.count, SLOTS / HY_GROUP_SLOTS);
}

CASE(room_left_for_neighbours_is_not_lost)
{
	struct fixture *f = test->priv;
	u32 i;

	tune(f, "cluster_slots", "on");
	for (i = 0; i < SLOTS; i++)
		fill_blocks(f, i * 7, 1);
	KUNIT_EXPECT_EQ(test, f->map->nr_free, 0);
	KUNIT_EXPECT_EQ(test, f->map->valid_sectors, SLOTS * HY_BLOCK_SECTORS);
}
