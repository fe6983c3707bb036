// SPDX-License-Identifier: GPL-2.0
/* Generations, and the versions that a block has in them. */
#include "fixture.h"

/* When a generation is closed, and how they are numbered. */

static u16 generation_of(struct fixture *f, u32 block)
{
	return slot_of(f, block)->generation;
}

CASE(generation_without_a_flush_grows_until_one_comes)
{
	struct fixture *f = test->priv;

	barrier(f);
	write_blocks(f, 0, ROOM + 1);
	KUNIT_EXPECT_EQ(test, generation_of(f, ROOM), 0);
	barrier(f);
	write_blocks(f, 900, 1);
	KUNIT_EXPECT_EQ(test, generation_of(f, 900), 1);
}

CASE(generation_that_spans_a_flush_ends_at_the_room)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	barrier(f);
	write_blocks(f, 0, 3 * ROOM);
	KUNIT_EXPECT_EQ(test, generation_of(f, 0), 0);
	KUNIT_EXPECT_EQ(test, generation_of(f, ROOM - 1), 0);
	KUNIT_EXPECT_EQ(test, generation_of(f, ROOM), 1);
	KUNIT_EXPECT_EQ(test, generation_of(f, 3 * ROOM - 1), 1);
}

CASE(numbers_wrap)
{
	struct hy_generations *all = &((struct fixture *)test->priv)->cache->generations;
	u32 number;

	hy_generations_join(all, 0);
	for (number = 1; number < 3 << 16; number++) {
		hy_generations_close(all);
		KUNIT_ASSERT_EQ(test, hy_generations_join(all, number), (u16)number);
		hy_generations_flush(all);
		KUNIT_ASSERT_TRUE(test, hy_generation_before(all->open, all->flushed));
		hy_generations_leave(all, number - 1);
		KUNIT_ASSERT_EQ(test, hy_generation(all, all->oldest)->began, number);
		KUNIT_ASSERT_FALSE(test, hy_generations_run_out(all));
	}
	hy_generations_leave(all, number - 1);
}

CASE(write_waits_when_generations_run_out)
{
	struct fixture *f = fixture_replace(test, 2 * HY_GENERATIONS);
	u32 block;

	for (block = 0; try_write(f, at(block, 0), 8) == HY_WAY_FLASH; block++)
		close_generation(f);
	KUNIT_EXPECT_EQ(test, block, HY_GENERATIONS - 3);
	KUNIT_EXPECT_EQ(test, try_write(f, at(block, 0), 8), HY_WAY_WAIT_DISK);
	start_copies(f);
	end_burst(f, true);
	write_flash(f, at(block, 0), 8);
}

CASE(generations_are_restored_in_any_order_and_all_closed)
{
	static const u16 numbers[] = { U16_MAX - 2, U16_MAX, 0, 5 };
	struct hy_generations all = {};
	u32 first, step, i;

	for (first = 0; first < 4; first++) {
		for (step = 1; step < 4; step += 2) {
			hy_generations_init(&all);
			for (i = 0; i < 4; i++)
				KUNIT_ASSERT_TRUE(test, hy_generations_restore(&all, numbers[(first + i * step) % 4],
									       0, true));
			KUNIT_EXPECT_EQ(test, all.oldest, U16_MAX - 2);
			KUNIT_EXPECT_EQ(test, all.open, 6);
			KUNIT_EXPECT_EQ(test, all.flushed, 6);
		}
	}
	hy_generations_leave(&all, U16_MAX - 2);
	KUNIT_EXPECT_EQ(test, all.oldest, U16_MAX);
	KUNIT_EXPECT_FALSE(test, hy_generations_restore(&all, HY_GENERATIONS - 1, 0, true));
}

/* Versions. */

/* Block 0 has sectors 0 to 31 in slot 0, which is closed, and 8 to 15 in slot 1. */
static struct fixture *with_versions(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_flash(f, at(0, 0), 32);
	close_generation(f);
	write_flash(f, at(0, 8), 8);
	KUNIT_ASSERT_EQ(test, slot_number(f, 0), 1);
	return f;
}

static void expect_piece(struct fixture *f, u32 offset, u32 count, u32 slot)
{
	struct hy_request read = start_read(f, at(0, offset), HY_BLOCK_SECTORS - offset);

	end_request(f, &read);
	KUNIT_EXPECT_EQ_MSG(f->test, read.count, count, "from %u", offset);
	KUNIT_EXPECT_EQ_MSG(f->test, from_slot(read.slot), slot, "from %u", offset);
}

CASE(read_takes_each_sector_from_the_newest_version)
{
	struct fixture *f = with_versions(test);

	expect_piece(f, 0, 8, 0);
	expect_piece(f, 8, 8, 1);
	expect_piece(f, 16, 16, 0);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 32), 8), HY_WAY_DISK);
}

CASE(fill_goes_to_the_newest_version_and_hides_no_older_one)
{
	struct fixture *f = with_versions(test);

	tune(f, "fill_blocks", "on");
	fill(f, at(0, 32), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, SECTORS(8, 8) | SECTORS(32, 32));
	expect_piece(f, 16, 16, 0);
}

CASE(write_back_takes_its_sectors_from_older_versions)
{
	struct fixture *f = with_versions(test);

	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 2);
	KUNIT_EXPECT_EQ(test, f->map->slots[0].valid, SECTORS(0, 8) | SECTORS(16, 16));

	/* So the newer may be evicted first. */
	hy_cache_evict(f->cache, to_slot(1));
	commit(f);
	KUNIT_EXPECT_EQ(test, try_read(f, at(0, 8), 8), HY_WAY_DISK);
	expect_piece(f, 0, 8, 0);
}

CASE(version_that_is_wholly_superseded_is_freed)
{
	struct fixture *f = with_versions(test);

	write_flash(f, at(0, 0), 32);
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, f->map->nr_free, SLOTS - 1);
	expect_piece(f, 0, 32, 1);
}

CASE(write_to_the_disk_removes_every_version)
{
	struct fixture *f = with_versions(test);

	write_back(f, HY_URGENCY_FORCED);
	tune(f, "write_policy", "read_only");
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_WAIT_COMMIT);
	commit(f);
	KUNIT_EXPECT_EQ(test, f->map->nr_free, SLOTS);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_DISK);
}

CASE(discard_leaves_closed_generations_alone)
{
	struct fixture *f = with_versions(test);

	discard(f, at(0, 0), HY_BLOCK_SECTORS);
	commit(f);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 1);
	expect_piece(f, 0, 32, 0);
}

CASE(new_version_inherits_a_pin_while_there_is_room)
{
	struct fixture *f = test->priv;
	u32 room;

	tune(f, "pin_limit", "1");
	write_blocks(f, 0, 1);
	KUNIT_ASSERT_TRUE(test, hy_pin_slot(f->cache, to_slot(0)));
	for (room = hy_pins_room(f->cache); room--;) {
		close_generation(f);
		write_blocks(f, 0, 1);
		KUNIT_EXPECT_EQ(test, slot_of(f, 0)->list == HY_LIST_PINNED, !!room);
	}
	KUNIT_EXPECT_EQ(test, hy_pins_count(f->cache), hy_pins_room(f->cache));

	/* The last takes over the pin of the version that it replaces. */
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, hy_pins_count(f->cache), 1);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->list, HY_LIST_PINNED);
}
