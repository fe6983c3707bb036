// SPDX-License-Identifier: GPL-2.0
/* Sector arithmetic, the index, the totals and the list of changed table pages. */
#include "fixture.h"

static void masks_cover_the_right_sectors(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, hy_sector_mask(at(3, 0), 64), ~0ULL);
	KUNIT_EXPECT_EQ(test, hy_sector_mask(at(3, 8), 8), 0xff00);
	KUNIT_EXPECT_EQ(test, hy_sector_mask(at(3, 63), 1), BIT_ULL(63));
	KUNIT_EXPECT_EQ(test, hy_sectors_in_block(at(3, 60), 1ULL << 32), 4);

	KUNIT_EXPECT_EQ(test, hy_overlap_mask(to_block(3), 0, at(3, 0)), 0);
	KUNIT_EXPECT_EQ(test, hy_overlap_mask(to_block(3), 0, at(3, 4)), 0xf);
	KUNIT_EXPECT_EQ(test, hy_overlap_mask(to_block(3), at(3, 4), at(3, 4)), 0);
	KUNIT_EXPECT_EQ(test, hy_overlap_mask(to_block(3), at(3, 60), at(9, 0)), SECTORS(60, 4));
	KUNIT_EXPECT_EQ(test, hy_overlap_mask(to_block(3), at(4, 0), at(9, 0)), 0);
	KUNIT_EXPECT_EQ(test, hy_overlap_mask(to_block(U32_MAX), 0, 1ULL << 38), ~0ULL);
}

static void ring_keeps_order_and_holds_each_item_once(struct kunit *test)
{
	bool queued[3] = {};
	u32 items[3];
	struct hy_ring ring = { .items = items, .queued = queued, .size = 3 };
	unsigned int lap;

	hy_ring_add(&ring, 2);
	hy_ring_add(&ring, 0);
	hy_ring_add(&ring, 2);
	hy_ring_add(&ring, 1);
	for (lap = 0; lap < 7; lap++) {
		u32 item = hy_ring_take(&ring);

		KUNIT_EXPECT_EQ(test, item, (lap + 2) % 3);
		hy_ring_add(&ring, item);
		KUNIT_EXPECT_EQ(test, ring.count, 3);
	}
}

static void index_takes_about_forty_bytes_a_slot(struct kunit *test)
{
	const u32 largest = 1U << 25;

	KUNIT_EXPECT_LE(test, hy_map_bytes(2016), 2016 * 46);
	KUNIT_EXPECT_GE(test, hy_map_bytes(largest), largest * sizeof(struct hy_slot));
	KUNIT_EXPECT_LE(test, hy_map_bytes(largest), largest * 46ULL);
}

/* There are fewer buckets than slots, so a full map has chains. */
static void index_survives_removals_from_its_chains(struct kunit *test)
{
	struct fixture *f = test->priv;
	u32 index;

	for (index = 0; index < SLOTS; index++)
		fill_blocks(f, index * 97, 1);
	for (index = 0; index < SLOTS; index += 3)
		KUNIT_ASSERT_TRUE(test, hy_cache_evict(&f->cache, to_slot(index)));
	commit(f);

	for (index = 0; index < SLOTS; index++) {
		KUNIT_EXPECT_EQ(test, slot_number(f, index * 97),
				index % 3 ? index : from_slot(HY_NO_SLOT));
		KUNIT_EXPECT_EQ(test, state_of(f, index * 97 + 1), HY_SLOT_FREE);
	}
}

static void totals_follow_a_slot_through_its_life(struct kunit *test)
{
	struct fixture *f = test->priv;
	const struct hy_map *map = &f->cache.map;

	fill(f, at(7, 0), 8);
	KUNIT_EXPECT_EQ(test, hy_map_cached(map), 1);
	KUNIT_EXPECT_EQ(test, map->valid_sectors, 8);
	KUNIT_EXPECT_EQ(test, map->dirty_sectors, 0);

	/* One flag covers the slot, so all its sectors turn dirty. */
	write_flash(f, at(7, 16), 4);
	KUNIT_EXPECT_EQ(test, map->nr_dirty, 1);
	KUNIT_EXPECT_EQ(test, map->dirty_sectors, 12);

	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, map->nr_dirty, 0);
	KUNIT_EXPECT_EQ(test, map->valid_sectors, 12);

	hy_cache_evict(&f->cache, to_slot(0));
	KUNIT_EXPECT_EQ(test, hy_map_cached(map), 0);
	KUNIT_EXPECT_EQ(test, map->nr_free, SLOTS - 1);
	KUNIT_EXPECT_EQ(test, state_of(f, 7), HY_SLOT_RETIRING);

	commit(f);
	KUNIT_EXPECT_EQ(test, map->nr_free, SLOTS);
	KUNIT_EXPECT_EQ(test, state_of(f, 7), HY_SLOT_FREE);
}

/* How many pages the next commit writes. */
static u32 commit_pages(struct fixture *f)
{
	u32 pages = f->cache.map.changed.count;

	commit(f);
	return pages;
}

static void each_change_of_an_entry_is_committed(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill(f, at(7, 0), 8);
	KUNIT_EXPECT_EQ(test, commit_pages(f), 1);
	start_write(f, at(7, 0), 8);
	KUNIT_EXPECT_EQ(test, commit_pages(f), 1);
	write_flash(f, at(7, 8), 8);
	KUNIT_EXPECT_EQ(test, commit_pages(f), 1);
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, commit_pages(f), 1);
	hy_cache_evict(&f->cache, to_slot(0));
	KUNIT_EXPECT_EQ(test, commit_pages(f), 1);
	KUNIT_EXPECT_EQ(test, commit_pages(f), 0);
}

static void heat_wear_and_rewrites_change_no_entry(struct kunit *test)
{
	struct fixture *f = test->priv;

	tune(f, "replacement", "srt");
	fill_blocks(f, 0, 1);
	write_blocks(f, 1, 1);
	commit(f);

	f->now += HY_MINUTE;
	read_hit(f, at(0, 0), 8);
	write_blocks(f, 1, 1);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	end_burst(f, false);
	KUNIT_EXPECT_EQ(test, commit_pages(f), 0);
}

static void only_changed_pages_are_listed(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_ring *changed = &f->cache.map.changed;

	fill_blocks(f, 0, SLOTS);
	KUNIT_EXPECT_EQ(test, commit_pages(f), 3);

	hy_cache_evict(&f->cache, to_slot(SLOTS - 1));
	hy_cache_evict(&f->cache, to_slot(HY_PAGE_ENTRIES - 1));
	hy_cache_evict(&f->cache, to_slot(0));
	KUNIT_ASSERT_EQ(test, changed->count, 2);
	KUNIT_EXPECT_EQ(test, *hy_ring_at(changed, 0), 2);
	KUNIT_EXPECT_EQ(test, *hy_ring_at(changed, 1), 0);

	hy_map_step_page(&f->cache.map, 0, HY_EVENT_SNAPSHOT);
	hy_map_step_page(&f->cache.map, 0, HY_EVENT_COMMITTED);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_free, 2);
	KUNIT_EXPECT_EQ(test, state_of(f, SLOTS - 1), HY_SLOT_RETIRING);
}

static void change_during_a_commit_is_left_for_the_next(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 1);
	begin_commit(f);
	hy_cache_evict(&f->cache, to_slot(0));
	end_commit(f);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_RETIRING);
	KUNIT_EXPECT_EQ(test, commit_pages(f), 1);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_FREE);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(masks_cover_the_right_sectors),
	KUNIT_CASE(ring_keeps_order_and_holds_each_item_once),
	KUNIT_CASE(index_takes_about_forty_bytes_a_slot),
	KUNIT_CASE(index_survives_removals_from_its_chains),
	KUNIT_CASE(totals_follow_a_slot_through_its_life),
	KUNIT_CASE(each_change_of_an_entry_is_committed),
	KUNIT_CASE(heat_wear_and_rewrites_change_no_entry),
	KUNIT_CASE(only_changed_pages_are_listed),
	KUNIT_CASE(change_during_a_commit_is_left_for_the_next),
	{}
};

FIXTURE_SUITE(map, cases);
