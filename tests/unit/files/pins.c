// SPDX-License-Identifier: GPL-2.0
/* Pins: how they are fetched, what they withstand, and what they leave for the rest. */
#include "watcher.h"

#define PIN_ROOM	(SLOTS / 2)
#define URGENT	true
#define LATER	false

static struct fixture *with_pins(struct kunit *test)
{
	/* Pins need no file policy. */
	return with_files(test, SLOTS, "off");
}

static void queue(struct fixture *f, u32 block, u32 blocks, bool urgent)
{
	const struct hy_extent extent = { at(block, 0), blocks * HY_BLOCK_SECTORS };

	hy_wishes_add(&f->core.files->pins, &extent, urgent);
}

static void pin(struct fixture *f, u32 block, u32 blocks)
{
	queue(f, block, blocks, URGENT);
	run_for(f, HY_MINUTE);
	commit(f);
}

static u32 pinned(struct fixture *f, u32 block, u32 blocks)
{
	return on_list(f, block, blocks, HY_LIST_PINNED);
}

CASE(pin_wakes_the_disk_once_and_says_why)
{
	struct fixture *f = with_pins(test);

	f->now += HY_HOUR;
	queue(f, 900, 10, URGENT);
	pin(f, 100, 40);
	EXPECT_FETCHES(f, 900, 100, 132);
	KUNIT_EXPECT_EQ(test, pinned(f, 900, 10) + pinned(f, 100, 40), 50);
	KUNIT_EXPECT_EQ(test, hy_pins_count(f->cache), 50);
	KUNIT_EXPECT_EQ(test, f->core.files->pins.count + f->core.reads.pins_in_flight, 0);

	run_for(f, HY_HOUR);
	KUNIT_EXPECT_FALSE(test, f->drive.spinning);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes_by_cause[HY_CAUSE_REQUEST], 1);
}

CASE(later_pin_waits_for_a_wake)
{
	struct fixture *f = with_pins(test);

	queue(f, 100, 40, LATER);
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
	wake_once(f);
	KUNIT_EXPECT_EQ(test, pinned(f, 100, 40), 40);
}

CASE(pin_of_cached_data_wakes_nothing)
{
	struct fixture *f = with_pins(test);

	write_blocks(f, 100, 40);
	queue(f, 100, 40, URGENT);
	queue(f, 900, 10, LATER);
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, pinned(f, 100, 40), 40);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
	KUNIT_EXPECT_EQ(test, f->core.files->pins.count, 1);
}

CASE(long_unaligned_extent_is_pinned_whole_past_any_budget)
{
	struct fixture *f = with_files(test, FILE_SLOTS, "nvcache");
	const struct hy_extent extent = { at(100, 60), 1000 * HY_BLOCK_SECTORS };

	earn_per_wake(f, 10);
	tune(f, "flash_budget_mib", "1");
	write_flash(f, at(500, 8), 8);
	hy_wishes_add(&f->core.files->pins, &extent, URGENT);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, pinned(f, 100, 1001), 1001);
	KUNIT_EXPECT_EQ(test, hy_pins_count(f->cache), 1001);
}

CASE(queue_wraps_round)
{
	struct fixture *f = with_pins(test);
	u32 i;

	pin(f, 100, 1);
	for (i = 1; i < HY_WISHES; i++)
		queue(f, 200 + i % 10, 1, LATER);
	pin(f, 300, 1);
	KUNIT_EXPECT_EQ(test, pinned(f, 200, 10) + pinned(f, 300, 1), 11);
	KUNIT_EXPECT_EQ(test, f->core.files->pins.count, 0);
}

CASE(pinning_stops_at_the_limit)
{
	struct fixture *f = with_pins(test);

	queue(f, 1000, 10 * SLOTS, URGENT);
	pin(f, 100, 10);
	KUNIT_EXPECT_EQ(test, hy_pins_count(f->cache), PIN_ROOM);
	KUNIT_EXPECT_EQ(test, pinned(f, 1000, PIN_ROOM), PIN_ROOM);
	KUNIT_EXPECT_EQ(test, f->core.files->pins.count, 0);
	KUNIT_EXPECT_FALSE(test, f->drive.spinning);

	write_blocks(f, 0, 1);
	KUNIT_EXPECT_FALSE(test, hy_pin_slot(f->cache, to_slot(slot_number(f, 0))));
	KUNIT_EXPECT_TRUE(test, hy_pin_slot(f->cache, to_slot(slot_number(f, 1000))));
}

CASE(pins_outlast_any_reading_under_every_policy)
{
	static const char * const replacements[] = { "lru", "rct", "swt", "srt" };
	struct fixture *f = with_pins(test);
	u32 i;

	pin(f, 100, PIN_ROOM);
	for (i = 0; i < ARRAY_SIZE(replacements); i++) {
		tune(f, "replacement", replacements[i]);
		KUNIT_EXPECT_TRUE(test, drive_serve(f, at(100, 0), PIN_ROOM * HY_BLOCK_SECTORS));
		drive_serve(f, at(1000, 0), 2 * SLOTS * HY_BLOCK_SECTORS);
	}
	KUNIT_EXPECT_GT(test, f->core.stats.evictions, 4 * SLOTS);
	KUNIT_EXPECT_EQ(test, pinned(f, 100, PIN_ROOM), PIN_ROOM);
}

CASE(file_policies_leave_pins_alone)
{
	struct fixture *f = with_files(test, SLOTS, "both");

	pin(f, 100, 20);
	give_counted(f, 100, 10, 9, 0);
	give_counted(f, 110, 10, 0, 9);
	wake_once(f);
	KUNIT_EXPECT_EQ(test, pinned(f, 100, 20), 20);
}

CASE(playing_a_pinned_file_to_its_end_wakes_nothing)
{
	struct fixture *f = with_files(test, FILE_SLOTS, "nvcache");
	u32 block;

	tune(f, "block_prefetch", "on");
	tune(f, "stream_seconds", "120");
	pin(f, 100, 240);
	for (block = 100; block < 340; block += 4) {
		KUNIT_ASSERT_TRUE(test, drive_serve(f, at(block, 0), 4 * HY_BLOCK_SECTORS));
		run_for(f, HY_SECOND);
	}
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
}

CASE(unpinned_slot_is_evicted_again)
{
	struct fixture *f = with_pins(test);

	pin(f, 100, 2);
	hy_unpin_slot(f->cache, to_slot(slot_number(f, 100)));
	drive_serve(f, at(1000, 0), 2 * SLOTS * HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, on_flash(f, 100, 1), 0);
	KUNIT_EXPECT_EQ(test, pinned(f, 101, 1), 1);
}

CASE(cancel_drops_what_lies_within_and_its_right_to_wake)
{
	struct fixture *f = with_pins(test);
	const struct hy_extent within = { at(100, 0), 110 * HY_BLOCK_SECTORS };

	queue(f, 100, 10, URGENT);
	queue(f, 50, 10, LATER);
	queue(f, 200, 10, LATER);
	queue(f, 300, 10, LATER);
	hy_wishes_cancel(&f->core.files->pins, &within);
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
	wake_once(f);
	EXPECT_FETCHES(f, 50, 300);
}

CASE(error_empties_the_queue)
{
	struct fixture *f = with_pins(test);

	queue(f, 100, 10, URGENT);
	hy_prefetch_pause(&f->core.reads, f->now);
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->core.files->pins.count, 0);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
}

CASE(pin_and_unpin_reach_the_table)
{
	static const u8 uuid[HY_UUID_BYTES] = { 7 };
	struct hy_table_page *page = allocate(sizeof(*page));
	struct fixture *f = with_pins(test);

	pin(f, 100, 2);
	fill_blocks(f, 102, 1);
	commit(f);
	hy_unpin_slot(f->cache, to_slot(slot_number(f, 100)));
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 1);
	commit(f);
	hy_pin_slot(f->cache, to_slot(slot_number(f, 102)));
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 1);

	hy_entries_encode(f->cache, 0, 0, page);
	hy_entries_seal(page, 0, uuid);
	f = fixture_replace(test, SLOTS);
	KUNIT_ASSERT_TRUE(test, hy_entries_decode(f->cache, 0, 0, f->now, page));
	KUNIT_EXPECT_EQ(test, on_list(f, 100, 1, HY_LIST_PROBATION), 1);
	KUNIT_EXPECT_EQ(test, pinned(f, 101, 2), 2);
}

CASE(writes_to_pins_stay_on_flash)
{
	struct fixture *f = with_files(test, SLOTS, "pb_pdc");
	u32 block;

	pin(f, 100, 2);
	give_counted(f, 100, 10, 0, 9);
	drive_read(f);
	KUNIT_ASSERT_EQ(test, try_write(f, at(105, 0), 8), HY_WAY_DISK);
	for (block = 100; block < 102; block++) {
		KUNIT_EXPECT_EQ(test, try_write(f, at(block, 0), 8), HY_WAY_WAIT_COMMIT);
		commit(f);
		write_flash(f, at(block, 0), 8);
		tune(f, "write_policy", "read_only");
	}
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 2);
	KUNIT_EXPECT_EQ(test, pinned(f, 100, 2), 2);
}

CASE(write_through_evicts_a_pin)
{
	struct fixture *f = with_pins(test);

	pin(f, 100, 1);
	tune(f, "write_policy", "through");
	KUNIT_EXPECT_EQ(test, try_write(f, at(100, 0), 8), HY_WAY_WAIT_COMMIT);
	commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(100, 0), 8), HY_WAY_DISK);
	KUNIT_EXPECT_EQ(test, hy_pins_count(f->cache), 0);
}

CASE(dirty_limit_is_a_share_of_the_unpinned)
{
	struct fixture *f = with_pins(test);

	tune(f, "dirty_limit", "75");
	pin(f, 1000, PIN_ROOM);
	write_blocks(f, 0, (SLOTS - PIN_ROOM) * 3 / 4 - 1);
	KUNIT_EXPECT_FALSE(test, hy_writeback_at_limit(&f->core.writeback));
	write_blocks(f, 500, 1);
	KUNIT_EXPECT_TRUE(test, hy_writeback_at_limit(&f->core.writeback));
}

CASE(pins_never_leave_a_write_waiting_for_a_slot)
{
	struct fixture *f = with_pins(test);
	u32 block;

	tune(f, "pin_limit", "90");
	pin(f, 1000, SLOTS);
	for (block = 0; block < 200; block++) {
		if (try_write(f, at(block, 0), 8) != HY_WAY_WAIT_COMMIT)
			continue;
		reclaim(f);
		commit(f);
		KUNIT_ASSERT_EQ(test, try_write(f, at(block, 0), 8), HY_WAY_FLASH);
	}
	KUNIT_EXPECT_EQ(test, try_write(f, at(block, 0), 8), HY_WAY_WAIT_DISK);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, SLOTS - SLOTS * 90 / 100 - HY_RUN_BLOCKS);
	KUNIT_EXPECT_EQ(test, hy_pins_count(f->cache), SLOTS * 90 / 100);
}

CASE(pin_finds_room_on_flash_that_is_mostly_dirty)
{
	struct fixture *f = with_pins(test);

	tune(f, "dirty_limit", "75");
	write_blocks(f, 0, SLOTS * 70 / 100);
	pin(f, 1000, PIN_ROOM);
	KUNIT_EXPECT_EQ(test, pinned(f, 1000, PIN_ROOM), PIN_ROOM);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
}
