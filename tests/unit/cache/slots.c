// SPDX-License-Identifier: GPL-2.0
/* Slots: their life cycle, the index over them, and discards. */
#include "fixture.h"

/* The life cycle of a slot, and the crash rules that it carries. */

#define REFUSED		HY_SLOT_STATES
#define ALL_FLAGS	(HY_SLOT_SHOWN | HY_SLOT_SNAPPED | HY_SLOT_HELD | HY_SLOT_UNUSED | HY_SLOT_LOOSENING)

/* Every move there is. It needs the flags in @with. */
static const struct move {
	enum hy_slot_state from;
	enum hy_slot_event event;
	enum hy_slot_state to;
	u8 with;
	bool only_idle;
} moves[] = {
	{ HY_SLOT_FREE, HY_EVENT_ALLOCATE, HY_SLOT_CLEAN },
	{ HY_SLOT_CLEAN, HY_EVENT_WRITE, HY_SLOT_DIRTY },
	{ HY_SLOT_CLEAN, HY_EVENT_EVICT, HY_SLOT_RETIRING, .only_idle = true },
	{ HY_SLOT_CLEAN, HY_EVENT_DISCARD, HY_SLOT_RETIRING, .only_idle = true },
	{ HY_SLOT_CLEAN, HY_EVENT_OVERWRITE, HY_SLOT_CLEAN },
	{ HY_SLOT_CLEAN, HY_EVENT_REST, HY_SLOT_CLEAN },
	{ HY_SLOT_CLEAN, HY_EVENT_COMMITTED, HY_SLOT_CLEAN, .with = HY_SLOT_SNAPPED },
	{ HY_SLOT_DIRTY, HY_EVENT_WRITE, HY_SLOT_DIRTY },
	{ HY_SLOT_DIRTY, HY_EVENT_OVERWRITE, HY_SLOT_DIRTY },
	{ HY_SLOT_DIRTY, HY_EVENT_COMMITTED, HY_SLOT_DIRTY, .with = HY_SLOT_SNAPPED },
	{ HY_SLOT_DIRTY, HY_EVENT_REST, HY_SLOT_DIRTY },
	{ HY_SLOT_DIRTY, HY_EVENT_COPIED, HY_SLOT_CLEAN },
	{ HY_SLOT_DIRTY, HY_EVENT_DISCARD, HY_SLOT_RETIRING, .only_idle = true },
	{ HY_SLOT_RETIRING, HY_EVENT_COMMITTED, HY_SLOT_FREE, .with = HY_SLOT_SNAPPED },
};

static enum hy_slot_state expected_state(const struct hy_slot *slot, enum hy_slot_event event)
{
	const struct move *move;

	if (event == HY_EVENT_SNAPSHOT)
		return slot->state;
	for (move = moves; move < moves + ARRAY_SIZE(moves); move++)
		if (move->from == slot->state && move->event == event &&
		    (slot->flags & move->with) == move->with &&
		    !(move->only_idle && slot->users))
			return move->to;
	return REFUSED;
}

static void check_step(struct kunit *test, const struct hy_slot *before, enum hy_slot_event event)
{
	enum hy_slot_state expected = expected_state(before, event);
	struct hy_slot slot = *before;
	bool allowed = hy_slot_step(&slot, event);

	KUNIT_ASSERT_EQ_MSG(test, allowed ? slot.state : REFUSED, expected,
			    "state %u, flags %#x, %u users, event %u", before->state,
			    before->flags, before->users, event);
	if (!allowed) {
		KUNIT_ASSERT_MEMEQ(test, &slot, before, sizeof(slot));
		return;
	}
	KUNIT_ASSERT_EQ(test, slot.users, before->users);
	/* A removed slot serves nothing. */
	KUNIT_ASSERT_EQ(test, slot.valid, slot.state == HY_SLOT_RETIRING ? 0 : before->valid);
}

static void check_state(struct kunit *test, enum hy_slot_state state, u8 flags, u32 requests)
{
	bool empty = state == HY_SLOT_FREE || state == HY_SLOT_RETIRING;
	struct hy_slot slot = {
		.state = state,
		.flags = flags,
		.valid = empty ? 0 : SECTORS(8, 8),
		.users = requests,
		.writers = requests / 2,
	};
	unsigned int event;

	/* Only one that waits for a commit is ever marked as taken by one. */
	if (flags & HY_SLOT_SNAPPED && !hy_slot_awaits_commit(&slot))
		return;
	if (empty && flags & HY_SLOT_LOOSENING)
		return;
	/* One page is about to turn loose, and another has rested. */
	if (!empty) {
		slot.recent = 1;
		slot.loose = 2;
	}
	for (event = 0; event <= HY_SLOT_EVENTS; event++)
		check_step(test, &slot, event);
}

CASE(every_state_meets_every_event)
{
	unsigned int state, flags, requests;

	for (state = 0; state < HY_SLOT_STATES; state++)
		for (flags = 0; flags <= ALL_FLAGS; flags++)
			for (requests = 0; requests <= 2; requests++)
				check_state(test, state, flags, requests);
}

static void step(struct kunit *test, struct hy_slot *slot, enum hy_slot_event event)
{
	KUNIT_ASSERT_TRUE_MSG(test, hy_slot_step(slot, event), "event %u", event);
}

CASE(allocation_forgets_the_last_block)
{
	struct hy_slot slot = { .state = HY_SLOT_FREE, .flags = ALL_FLAGS };

	step(test, &slot, HY_EVENT_ALLOCATE);
	KUNIT_EXPECT_EQ(test, slot.flags, 0);
}

static bool may_overwrite(struct kunit *test, struct hy_slot *slot)
{
	step(test, slot, HY_EVENT_WRITE);
	slot->recent = 1;
	step(test, slot, HY_EVENT_OVERWRITE);
	return !(slot->flags & HY_SLOT_LOOSENING);
}

CASE(sectors_that_the_table_vouches_for_wait_for_a_later_commit)
{
	struct hy_slot slot = { .state = HY_SLOT_CLEAN, .valid = SECTORS(0, 8) };
	u32 round;

	KUNIT_EXPECT_TRUE(test, hy_slot_is_overwritten(&slot, SECTORS(7, 8)));
	KUNIT_EXPECT_FALSE(test, hy_slot_is_overwritten(&slot, SECTORS(8, 8)));
	/* First it calls them clean, and then it has their checksums. */
	for (round = 0; round < 2; round++) {
		step(test, &slot, HY_EVENT_SNAPSHOT);
		KUNIT_EXPECT_FALSE(test, may_overwrite(test, &slot));
		/* This commit is the one that vouches for them. */
		KUNIT_EXPECT_FALSE(test, hy_slot_step(&slot, HY_EVENT_COMMITTED));
		step(test, &slot, HY_EVENT_SNAPSHOT);
		KUNIT_EXPECT_FALSE(test, may_overwrite(test, &slot));
		step(test, &slot, HY_EVENT_COMMITTED);
		KUNIT_EXPECT_TRUE(test, may_overwrite(test, &slot));
		step(test, &slot, HY_EVENT_SNAPSHOT);
		KUNIT_EXPECT_TRUE(test, may_overwrite(test, &slot));
		slot.recent = 0;
		step(test, &slot, HY_EVENT_REST);
	}
}

CASE(each_page_waits_for_a_commit_that_began_after_it_turned_loose)
{
	struct hy_slot slot = { .state = HY_SLOT_DIRTY, .valid = SECTORS(0, 24), .flags = HY_SLOT_SHOWN };

	slot.recent = 2;
	step(test, &slot, HY_EVENT_OVERWRITE);
	step(test, &slot, HY_EVENT_SNAPSHOT);
	KUNIT_EXPECT_FALSE(test, may_overwrite(test, &slot));
	KUNIT_EXPECT_FALSE(test, hy_slot_step(&slot, HY_EVENT_COMMITTED));
	step(test, &slot, HY_EVENT_SNAPSHOT);
	step(test, &slot, HY_EVENT_COMMITTED);
	KUNIT_EXPECT_TRUE(test, may_overwrite(test, &slot));
	slot.recent = 4;
	step(test, &slot, HY_EVENT_OVERWRITE);
	KUNIT_EXPECT_TRUE(test, slot.flags & HY_SLOT_LOOSENING);
}

CASE(table_does_not_vouch_for_an_empty_slot)
{
	struct hy_slot slot = { .state = HY_SLOT_CLEAN };

	step(test, &slot, HY_EVENT_SNAPSHOT);
	KUNIT_EXPECT_TRUE(test, may_overwrite(test, &slot));
}

CASE(removal_after_the_snapshot_needs_another_commit)
{
	struct hy_slot slot = { .state = HY_SLOT_DIRTY, .valid = 1, .flags = HY_SLOT_LOOSENING };

	step(test, &slot, HY_EVENT_SNAPSHOT);
	step(test, &slot, HY_EVENT_DISCARD);
	KUNIT_EXPECT_FALSE(test, hy_slot_step(&slot, HY_EVENT_COMMITTED));
	step(test, &slot, HY_EVENT_SNAPSHOT);
	step(test, &slot, HY_EVENT_COMMITTED);
	KUNIT_EXPECT_EQ(test, slot.state, HY_SLOT_FREE);
}

CASE(slot_that_was_just_copied_is_not_overwritten_before_a_commit)
{
	struct hy_slot slot = { .state = HY_SLOT_DIRTY, .valid = 1 };

	step(test, &slot, HY_EVENT_COPIED);
	KUNIT_EXPECT_FALSE(test, may_overwrite(test, &slot));
	step(test, &slot, HY_EVENT_SNAPSHOT);
	step(test, &slot, HY_EVENT_COMMITTED);
	KUNIT_EXPECT_TRUE(test, may_overwrite(test, &slot));
}

/* Sector arithmetic, the index, the totals and the list of changed table pages. */

CASE(masks_cover_the_right_sectors)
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

CASE(pages_and_sectors_convert)
{
	u32 pages;

	for (pages = 0; pages <= U8_MAX; pages++)
		KUNIT_ASSERT_EQ(test, hy_pages_of(hy_sectors_of(pages) & 0x8001400220041008ULL), pages);
	KUNIT_EXPECT_EQ(test, hy_sectors_of(0x81), SECTORS(0, 8) | SECTORS(56, 8));
	KUNIT_EXPECT_EQ(test, hy_page_mask(at(3, 15), 10), 0x0e);
}

CASE(ring_keeps_order_and_holds_each_item_once)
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

CASE(index_takes_about_sixty_bytes_a_slot)
{
	const struct hy_shape smallest = { 2016 }, largest = { 1U << 25 };

	KUNIT_EXPECT_LE(test, hy_map_bytes(smallest), smallest.slots * 60);
	KUNIT_EXPECT_GE(test, hy_map_bytes(largest), largest.slots * sizeof(struct hy_slot));
	KUNIT_EXPECT_LE(test, hy_map_bytes(largest), largest.slots * 60ULL);
}

/* There are fewer buckets than slots, so a full map has chains. */
CASE(index_survives_removals_from_its_chains)
{
	struct fixture *f = test->priv;
	u32 index;

	for (index = 0; index < SLOTS; index++)
		fill_blocks(f, index * 97, 1);
	for (index = 0; index < SLOTS; index += 3)
		KUNIT_ASSERT_TRUE(test, hy_cache_evict(f->cache, to_slot(index)));
	commit(f);

	for (index = 0; index < SLOTS; index++) {
		KUNIT_EXPECT_EQ(test, slot_number(f, index * 97),
				index % 3 ? index : from_slot(HY_NO_SLOT));
		KUNIT_EXPECT_EQ(test, state_of(f, index * 97 + 1), HY_SLOT_FREE);
	}
}

CASE(totals_follow_a_slot_through_its_life)
{
	struct fixture *f = test->priv;
	const struct hy_map *map = f->map;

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

	hy_cache_evict(f->cache, to_slot(0));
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
	u32 pages = f->map->changed.count;

	commit(f);
	return pages;
}

CASE(each_change_of_an_entry_is_committed)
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
	hy_cache_evict(f->cache, to_slot(0));
	KUNIT_EXPECT_EQ(test, commit_pages(f), 1);
	KUNIT_EXPECT_EQ(test, commit_pages(f), 0);
}

CASE(heat_wear_and_rewrites_change_no_entry)
{
	struct fixture *f = test->priv;

	tune(f, "replacement", "srt");
	fill_blocks(f, 0, 1);
	write_blocks(f, 1, 1);
	write_blocks(f, 1, 1);
	commit(f);

	f->now += HY_MINUTE;
	read_hit(f, at(0, 0), 8);
	write_blocks(f, 1, 1);
	KUNIT_EXPECT_EQ(test, commit_pages(f), 0);
}

CASE(only_changed_pages_are_listed)
{
	struct fixture *f = test->priv;
	struct hy_ring *changed = &f->map->changed;

	fill_blocks(f, 0, SLOTS);
	KUNIT_EXPECT_EQ(test, commit_pages(f), 3);

	hy_cache_evict(f->cache, to_slot(SLOTS - 1));
	hy_cache_evict(f->cache, to_slot(HY_PAGE_ENTRIES - 1));
	hy_cache_evict(f->cache, to_slot(0));
	KUNIT_ASSERT_EQ(test, changed->count, 2);
	KUNIT_EXPECT_EQ(test, *hy_ring_at(changed, 0), 2);
	KUNIT_EXPECT_EQ(test, *hy_ring_at(changed, 1), 0);

	hy_map_step_page(f->map, 0, HY_EVENT_SNAPSHOT);
	hy_map_step_page(f->map, 0, HY_EVENT_COMMITTED);
	KUNIT_EXPECT_EQ(test, f->map->nr_free, 2);
	KUNIT_EXPECT_EQ(test, state_of(f, SLOTS - 1), HY_SLOT_RETIRING);
}

CASE(change_during_a_commit_is_left_for_the_next)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 1);
	begin_commit(f);
	hy_cache_evict(f->cache, to_slot(0));
	end_commit(f);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_RETIRING);
	KUNIT_EXPECT_EQ(test, commit_pages(f), 1);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_FREE);
}

/* What a discard drops, and what it must leave. */

CASE(covered_slots_retire_whether_clean_or_dirty)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 2);
	write_blocks(f, 2, 2);
	discard(f, at(1, 0), 128);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, state_of(f, 1), HY_SLOT_RETIRING);
	KUNIT_EXPECT_EQ(test, state_of(f, 2), HY_SLOT_RETIRING);
	KUNIT_EXPECT_EQ(test, slot_of(f, 3)->valid, HY_WHOLE_BLOCK);
	KUNIT_EXPECT_EQ(test, f->core.stats.evictions, 0);

	discard(f, at(1, 0), 128);
	commit(f);
	KUNIT_EXPECT_EQ(test, f->map->nr_free, SLOTS - 2);
}

CASE(dirty_slot_loses_just_the_discarded_sectors)
{
	struct fixture *f = test->priv;

	write_flash(f, at(0, 0), 24);
	commit(f);
	discard(f, at(0, 24), 40);
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 0);

	discard(f, at(0, 8), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, SECTORS(0, 8) | SECTORS(16, 8));
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 1);

	discard(f, at(0, 0), 24);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_RETIRING);
}

CASE(discard_is_no_way_round_rule_2)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 1);
	commit(f);
	discard(f, at(0, 0), 8);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_WAIT_COMMIT);
	discard(f, at(0, 0), 8);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_WAIT_COMMIT);
}

CASE(busy_slots_are_skipped)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	start_copies(f);
	write_blocks(f, 1, 2);
	start_read(f, at(1, 0), 8);
	start_write(f, at(2, 0), 8);

	discard(f, at(0, 8), 3 * HY_BLOCK_SECTORS - 16);
	discard(f, at(0, 0), 3 * HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, f->map->dirty_sectors, 3 * HY_BLOCK_SECTORS);
}
