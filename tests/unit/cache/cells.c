// SPDX-License-Identifier: GPL-2.0
/* Scattered writes that share slots. */
#include "fixture.h"

/* Blocks that are written whole, so that cells come into use. */
#define BALLAST		(SLOTS / 4)
#define FIRST		1000

static struct fixture *with_cells(struct kunit *test, struct hy_shape shape, u32 ballast)
{
	struct fixture *f = fixture_new(test, shape, at(DISK_BLOCKS, 0));

	test->priv = f;
	tune(f, "dirty_limit", "75");
	write_blocks(f, 0, ballast);
	return f;
}

static struct fixture *filling_up(struct kunit *test)
{
	return with_cells(test, (struct hy_shape) { SLOTS, 64 }, BALLAST);
}

static bool in_cell(struct fixture *f, u32 block)
{
	return hy_is_cell(f->map, to_slot(slot_number(f, block)));
}

CASE(quarter_of_a_gib_holds_96_mib_of_scattered_pages)
{
	struct hy_geometry geometry = hy_geometry_plan(256 * HY_MIB_SECTORS);
	struct fixture *f = with_cells(test, hy_geometry_shape(&geometry), 0);
	u32 pages;

	for (pages = 0; !hy_writeback_at_limit(&f->core.writeback); pages++)
		write_flash(f, (sector_t)(pages * 40503U % (DISK_BLOCKS * HY_BLOCK_PAGES)) * HY_PAGE_SECTORS, 8);
	KUNIT_EXPECT_GE(test, pages, 96 * HY_MIB_FRAMES);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), pages);
	commit(f);
	KUNIT_EXPECT_EQ(test, f->map->nr_free + f->cache->slru.lists[HY_LIST_PROBATION].count, f->map->nr_slots);
	/* The audit would take long here. */
	test->priv = with_cells(test, (struct hy_shape) { SLOTS }, 0);
}

CASE(eight_cells_lie_side_by_side_in_one_slot)
{
	struct fixture *f = filling_up(test);
	u32 i;

	for (i = 0; i < HY_BLOCK_PAGES; i++) {
		u32 offset = (7 - i) * HY_PAGE_SECTORS;

		write_flash(f, at(FIRST + 2 * i, offset), 8);
		KUNIT_EXPECT_EQ(test, hy_slot_sector(f->cache, to_slot(slot_number(f, FIRST + 2 * i))) + offset,
				hy_slot_sector(f->cache, to_slot(BALLAST)) + i * HY_PAGE_SECTORS);
	}
	KUNIT_EXPECT_EQ(test, f->map->dirty_slots, BALLAST + 1);
}

CASE(runs_large_writes_and_valued_blocks_get_no_cell)
{
	struct fixture *f = filling_up(test);

	write_flash(f, at(FIRST, 4), 8);
	KUNIT_EXPECT_FALSE(test, in_cell(f, FIRST));
	write_flash(f, at(2 * FIRST, 56), 8);
	write_flash(f, at(2 * FIRST + 1, 0), 8);
	KUNIT_EXPECT_TRUE(test, in_cell(f, 2 * FIRST));
	KUNIT_EXPECT_FALSE(test, in_cell(f, 2 * FIRST + 1));
	fill_blocks(f, 3 * FIRST, 1);
	hy_cache_protect(f->cache, to_slot(slot_number(f, 3 * FIRST)));
	write_flash(f, at(3 * FIRST, 0), 8);
	KUNIT_EXPECT_FALSE(test, in_cell(f, 3 * FIRST));
}

CASE(only_a_write_that_overlaps_an_older_cell_closes_the_generation)
{
	struct fixture *f = filling_up(test);
	u16 open = f->cache->generations.open;

	write_flash(f, at(FIRST, 0), 8);
	write_flash(f, at(FIRST, 2), 2);
	write_flash(f, at(FIRST, 32), 8);
	write_flash(f, at(FIRST, 48), 16);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, BALLAST + 3);
	KUNIT_EXPECT_EQ(test, f->cache->generations.open, open);
	write_flash(f, at(FIRST, 32), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, FIRST)->generation, open + 1);
}

CASE(write_that_closes_the_generation_midway_takes_no_slot_twice)
{
	struct fixture *f = filling_up(test);
	struct hy_request write = { .write = true, .sector = at(FIRST, 0), .count = 2 * HY_BLOCK_SECTORS };

	write_flash(f, at(FIRST + 1, 0), 8);
	write_flash(f, at(FIRST, 0), 16);
	write_flash(f, at(FIRST + 1, 32), 16);
	KUNIT_ASSERT_EQ(test, slot_number(f, FIRST + 1), slot_number(f, FIRST) + 1);
	hy_route_write(&f->core.writes, &write, f->now);
	end_request(f, &write);
	KUNIT_EXPECT_EQ(test, write.count, HY_BLOCK_SECTORS);
	KUNIT_EXPECT_NE(test, slot_number(f, FIRST + 1), slot_number(f, FIRST) + 1);
}

CASE(rest_of_a_block_is_filled_behind_its_cell_which_leaves_once_clean_and_idle)
{
	struct fixture *f = filling_up(test);
	struct hy_request read;

	write_flash(f, at(FIRST, 0), 8);
	fill(f, at(FIRST, 8), 56);
	KUNIT_EXPECT_TRUE(test, in_cell(f, FIRST));
	read_hit(f, at(FIRST, 8), 56);

	read = start_read(f, at(FIRST, 0), 8);
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, state_of(f, FIRST), HY_SLOT_CLEAN);
	end_request(f, &read);
	KUNIT_EXPECT_EQ(test, state_of(f, FIRST), HY_SLOT_RETIRING);
	commit(f);
	KUNIT_EXPECT_EQ(test, hy_map_cached(f->map), BALLAST + 1);
}
