// SPDX-License-Identifier: GPL-2.0
/* Where reads and writes go, in what pieces, and what they wait for. */
#include "fixture.h"

/* A macro, so that a failure names the line of the case. */
#define EXPECT_PIECE(routed, expected_way, expected_count)		\
do {									\
	struct hy_request piece = (routed);				\
									\
	KUNIT_EXPECT_EQ(test, piece.way, expected_way);			\
	KUNIT_EXPECT_EQ(test, piece.count, expected_count);		\
} while (0)

static void miss_needs_the_disk_and_takes_no_slot(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_request read = start_read(f, at(5, 60), 200);

	EXPECT_PIECE(read, HY_WAY_DISK, 200);
	KUNIT_EXPECT_EQ(test, read.need, HY_NEEDED);
	KUNIT_EXPECT_EQ(test, read.cause, HY_CAUSE_READ);
	KUNIT_EXPECT_EQ(test, f->cache.stats.read_misses, 1);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_free, SLOTS);
}

static void read_splits_where_validity_changes(struct kunit *test)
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
	KUNIT_EXPECT_EQ(test, f->cache.stats.read_hits, 3);
	KUNIT_EXPECT_EQ(test, f->cache.stats.read_misses, 3);
}

static void hit_keeps_just_its_run_of_slots_busy(struct kunit *test)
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

static void hit_does_not_hold_a_slot_that_it_stops_before(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	write_flash(f, at(1, 8), 8);
	EXPECT_PIECE(start_read(f, at(0, 0), 128), HY_WAY_FLASH, 64);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->users, 0);
}

static void no_piece_spans_more_than_a_run(struct kunit *test)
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

static void write_takes_a_run_of_slots(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_flash(f, at(10, 60), 4 + 64 + 2);
	KUNIT_EXPECT_EQ(test, slot_of(f, 10)->valid, SECTORS(60, 4));
	KUNIT_EXPECT_EQ(test, slot_of(f, 11)->valid, HY_WHOLE_BLOCK);
	KUNIT_EXPECT_EQ(test, slot_of(f, 12)->valid, SECTORS(0, 2));
	KUNIT_EXPECT_EQ(test, slot_number(f, 12), slot_number(f, 10) + 2);

	write_flash(f, at(12, 0), 128);
	KUNIT_EXPECT_EQ(test, f->cache.stats.write_misses, 1);
	KUNIT_EXPECT_EQ(test, f->cache.stats.write_hits, 1);
	KUNIT_EXPECT_EQ(test, f->cache.stats.flash_written_sectors, 70 + 128);
}

static void write_ends_where_its_run_of_slots_does(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 12, 1);
	EXPECT_PIECE(start_write(f, at(10, 0), 256), HY_WAY_FLASH, 128);
	KUNIT_EXPECT_EQ(test, state_of(f, 12), HY_SLOT_CLEAN);
	EXPECT_PIECE(start_write(f, at(12, 0), 128), HY_WAY_FLASH, 64);
	KUNIT_EXPECT_EQ(test, state_of(f, 13), HY_SLOT_FREE);

	hy_cache_allocate(&f->cache, to_block(50), to_slot(SLOTS - 1));
	EXPECT_PIECE(start_write(f, at(50, 0), 128), HY_WAY_FLASH, 64);
}

static void last_block_of_the_largest_disk_is_cached(struct kunit *test)
{
	struct fixture *f = fixture_new(test, SLOTS, 1ULL << 38);

	write_flash(f, at(U32_MAX - 1, 0), 128);
	read_hit(f, at(U32_MAX - 1, 0), 128);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 2);
}

static void rule_1_sectors_turn_valid_when_the_write_ends(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_request good = start_write(f, at(0, 0), 8), bad = start_write(f, at(0, 8), 8);

	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, 0);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_DISK);
	end_request(f, &good);
	hy_route_flash_done(&f->cache, &bad, false);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, SECTORS(0, 8));
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->users, 0);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->writers, 0);
}

static void rule_2_overwrite_waits_until_the_table_says_dirty(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill(f, at(0, 0), 8);
	commit(f);
	EXPECT_PIECE(start_write(f, at(0, 4), 200), HY_WAY_WAIT_COMMIT, 60);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_DIRTYING);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->users, 0);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 0), 8), HY_WAY_FLASH);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_FLASH);

	begin_commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 4), 4), HY_WAY_WAIT_COMMIT);
	end_commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 4), 4), HY_WAY_FLASH);
}

static void rule_2_counts_a_running_commit(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 2);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_FLASH);
	begin_commit(f);
	EXPECT_PIECE(start_write(f, at(0, 0), 128), HY_WAY_FLASH, 64);
	KUNIT_EXPECT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_WAIT_COMMIT);
	end_commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_WAIT_COMMIT);
	commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_FLASH);
}

static void rule_3_disk_is_written_once_the_removal_is_durable(struct kunit *test)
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
	KUNIT_EXPECT_EQ(test, f->cache.stats.write_bypasses, 3);
}

static void rule_3_block_gets_no_second_slot(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 2);
	hy_cache_evict(&f->cache, to_slot(1));
	EXPECT_PIECE(start_write(f, at(0, 0), 128), HY_WAY_FLASH, 64);
	KUNIT_EXPECT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_free, SLOTS - 2);
	commit(f);
	write_flash(f, at(1, 0), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->valid, SECTORS(0, 8));
}

static void rule_3_dirty_and_busy_slots_keep_their_writes(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	fill_blocks(f, 1, 2);
	start_read(f, at(1, 0), 8);
	tune(f, "write_policy", "read_only");
	EXPECT_PIECE(start_write(f, at(0, 0), 192), HY_WAY_FLASH, 128);
}

static void write_to_a_full_cache_waits_for_slots_not_for_the_disk(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, SLOTS);
	EXPECT_PIECE(start_write(f, at(9000, 0), 128), HY_WAY_WAIT_COMMIT, 64);
	KUNIT_EXPECT_TRUE(test, hy_cache_low_on_slots(&f->cache));
	reclaim(f);
	commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(9000, 0), 64), HY_WAY_FLASH);
	KUNIT_EXPECT_EQ(test, f->cache.stats.write_misses, 1);
}

static void held_slot_turns_readers_away_until_it_is_idle(struct kunit *test)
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

static void hold_ends_with_its_reason(struct kunit *test)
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

static void failed_read_goes_to_the_disk_only_if_all_is_clean(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_request clean, mixed;

	fill_blocks(f, 0, 2);
	write_blocks(f, 2, 1);
	clean = start_read(f, at(0, 0), 8);
	hy_route_flash_done(&f->cache, &clean, false);
	KUNIT_EXPECT_TRUE(test, hy_route_around_flash(&f->cache, &clean));
	EXPECT_PIECE(clean, HY_WAY_DISK, 8);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_RETIRING);

	/* A read is split where clean meets dirty, but a write may overtake it. */
	clean = start_read(f, at(1, 0), 128);
	EXPECT_PIECE(clean, HY_WAY_FLASH, 64);
	end_request(f, &clean);
	mixed = start_read(f, at(1, 0), 64);
	write_flash(f, at(1, 0), 8);
	hy_route_flash_done(&f->cache, &mixed, false);
	KUNIT_EXPECT_FALSE(test, hy_route_around_flash(&f->cache, &mixed));
	KUNIT_EXPECT_EQ(test, slot_of(f, 2)->valid, HY_WHOLE_BLOCK);
}

static void count_of_writers_cannot_overflow(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_request last;

	write_blocks(f, 0, 1);
	slot_of(f, 0)->users = U16_MAX - 1;
	slot_of(f, 0)->writers = U16_MAX - 1;
	last = start_write(f, at(0, 0), 8);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_WAIT_SLOT);
	KUNIT_EXPECT_TRUE(test, end_request(f, &last));
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_FLASH);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(miss_needs_the_disk_and_takes_no_slot),
	KUNIT_CASE(read_splits_where_validity_changes),
	KUNIT_CASE(hit_keeps_just_its_run_of_slots_busy),
	KUNIT_CASE(hit_does_not_hold_a_slot_that_it_stops_before),
	KUNIT_CASE(no_piece_spans_more_than_a_run),
	KUNIT_CASE(write_takes_a_run_of_slots),
	KUNIT_CASE(write_ends_where_its_run_of_slots_does),
	KUNIT_CASE(last_block_of_the_largest_disk_is_cached),
	KUNIT_CASE(rule_1_sectors_turn_valid_when_the_write_ends),
	KUNIT_CASE(rule_2_overwrite_waits_until_the_table_says_dirty),
	KUNIT_CASE(rule_2_counts_a_running_commit),
	KUNIT_CASE(rule_3_disk_is_written_once_the_removal_is_durable),
	KUNIT_CASE(rule_3_block_gets_no_second_slot),
	KUNIT_CASE(rule_3_dirty_and_busy_slots_keep_their_writes),
	KUNIT_CASE(write_to_a_full_cache_waits_for_slots_not_for_the_disk),
	KUNIT_CASE(held_slot_turns_readers_away_until_it_is_idle),
	KUNIT_CASE(hold_ends_with_its_reason),
	KUNIT_CASE(failed_read_goes_to_the_disk_only_if_all_is_clean),
	KUNIT_CASE(count_of_writers_cannot_overflow),
	{}
};

FIXTURE_SUITE(route, cases);
