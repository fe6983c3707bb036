// SPDX-License-Identifier: GPL-2.0
/* Wear levelling: new data goes to little-worn flash, and cold data to worn flash. */
#include "drive.h"

#define WORN_GROUP	3

static u32 group_of(struct fixture *f, u32 block)
{
	return slot_number(f, block) / HY_GROUP_SLOTS;
}

/* The first group holds cold data, and another leads it by @lead rewrites. */
static struct fixture *with_cold_data(struct kunit *test, u32 lead)
{
	struct fixture *f = with_drive(test, HY_SPIN_STOPPED);

	tune(f, "wear_leveling", "static");
	tune(f, "spindown", "15");
	fill_blocks(f, 100, HY_GROUP_SLOTS);
	commit(f);
	f->cache.map.groups[WORN_GROUP].wear = (1 + lead) * HY_GROUP_PAGES;
	return f;
}

/* Returns how many blocks the wake moved. */
static u64 wake(struct fixture *f)
{
	u64 before = f->cache.stats.moved_sectors;

	drive_read(f);
	run_for(f, HY_MINUTE);
	return (f->cache.stats.moved_sectors - before) / HY_BLOCK_SECTORS;
}

static void writes_and_fills_both_wear(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_flash(f, at(0, 0), 16);
	write_flash(f, at(0, 0), 1);
	fill_blocks(f, 1, 1);
	read_hit(f, at(1, 0), 8);
	KUNIT_EXPECT_EQ(test, f->cache.map.groups[0].wear, 2 + 1 + 8);
}

static u32 group_after_the_first(struct kunit *test, const char *levelling)
{
	struct fixture *f = fixture_replace(test, SLOTS);

	tune(f, "wear_leveling", levelling);
	f->cache.map.groups[1].wear = 2 * HY_GROUP_PAGES;
	f->cache.map.groups[2].wear = HY_GROUP_PAGES;
	write_blocks(f, 0, HY_GROUP_SLOTS + 1);
	return group_of(f, HY_GROUP_SLOTS);
}

static void new_data_goes_to_the_least_worn_unless_off(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, group_after_the_first(test, "off"), 1);
	KUNIT_EXPECT_EQ(test, group_after_the_first(test, "dynamic"), 3);
	KUNIT_EXPECT_EQ(test, group_after_the_first(test, "static"), 3);
}

static void wake_moves_cold_data_to_worn_flash(struct kunit *test)
{
	struct fixture *f = with_cold_data(test, HY_WEAR_GAP);
	u32 block;

	hy_slru_move(&f->cache.slru, &f->cache.map, to_slot(0), HY_LIST_PROTECTED);
	KUNIT_EXPECT_EQ(test, wake(f), HY_GROUP_SLOTS);
	for (block = 100; block < 100 + HY_GROUP_SLOTS; block++) {
		KUNIT_EXPECT_EQ(test, group_of(f, block), WORN_GROUP);
		KUNIT_EXPECT_EQ(test, slot_of(f, block)->valid, HY_WHOLE_BLOCK);
	}
	KUNIT_EXPECT_EQ(test, slot_of(f, 100)->list, HY_LIST_PROTECTED);
	KUNIT_EXPECT_EQ(test, f->cache.stats.prefetched_sectors, 0);
	KUNIT_EXPECT_FALSE(test, f->drive.spinning);
}

static void small_gap_moves_nothing(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, wake(with_cold_data(test, HY_WEAR_GAP - 1)), 0);
}

static void dynamic_moves_nothing(struct kunit *test)
{
	struct fixture *f = with_cold_data(test, HY_WEAR_GAP);

	tune(f, "wear_leveling", "dynamic");
	KUNIT_EXPECT_EQ(test, wake(f), 0);
}

static void moves_wait_for_a_wake_and_take_one_group_each(struct kunit *test)
{
	struct fixture *f = with_cold_data(test, HY_WEAR_GAP);

	fill_blocks(f, 200, HY_GROUP_SLOTS);
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
	KUNIT_EXPECT_EQ(test, f->cache.stats.evictions, 0);
	KUNIT_EXPECT_EQ(test, wake(f), HY_GROUP_SLOTS);
	KUNIT_EXPECT_EQ(test, wake(f), HY_GROUP_SLOTS);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 2);
}

static void dirty_and_busy_slots_stay(struct kunit *test)
{
	struct fixture *f = with_cold_data(test, HY_WEAR_GAP + 1);
	struct hy_request read = start_read(f, at(101, 0), 8);

	try_write(f, at(100, 0), 8);
	commit(f);
	write_flash(f, at(100, 0), 8);
	KUNIT_EXPECT_EQ(test, wake(f), HY_GROUP_SLOTS - 2);
	KUNIT_EXPECT_EQ(test, group_of(f, 100), 0);
	KUNIT_EXPECT_EQ(test, group_of(f, 101), 0);
	end_request(f, &read);
}

/* Crash rule 3. */
static void block_is_fetched_again_only_once_its_removal_is_durable(struct kunit *test)
{
	struct fixture *f = with_cold_data(test, HY_WEAR_GAP);

	drive_read(f);
	hy_wear_evict(&f->cache);
	KUNIT_ASSERT_EQ(test, state_of(f, 100), HY_SLOT_RETIRING);
	begin_commit(f);
	KUNIT_EXPECT_FALSE(test, hy_wear_ready(&f->cache));
	end_commit(f);
	KUNIT_EXPECT_TRUE(test, hy_wear_ready(&f->cache));
}

static void write_during_a_move_is_kept(struct kunit *test)
{
	struct fixture *f = with_cold_data(test, HY_WEAR_GAP);
	u64 filled = f->cache.stats.filled_sectors;

	drive_read(f);
	hy_wear_evict(&f->cache);
	commit(f);
	f->now += 2 * HY_SECOND;
	write_flash(f, at(100, 8), 8);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->cache.stats.filled_sectors - filled,
			HY_GROUP_SLOTS * HY_BLOCK_SECTORS - 8);
	KUNIT_EXPECT_EQ(test, state_of(f, 100), HY_SLOT_DIRTY);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(writes_and_fills_both_wear),
	KUNIT_CASE(new_data_goes_to_the_least_worn_unless_off),
	KUNIT_CASE(wake_moves_cold_data_to_worn_flash),
	KUNIT_CASE(small_gap_moves_nothing),
	KUNIT_CASE(dynamic_moves_nothing),
	KUNIT_CASE(moves_wait_for_a_wake_and_take_one_group_each),
	KUNIT_CASE(dirty_and_busy_slots_stay),
	KUNIT_CASE(block_is_fetched_again_only_once_its_removal_is_durable),
	KUNIT_CASE(write_during_a_move_is_kept),
	{}
};

FIXTURE_SUITE(wear, cases);
