// SPDX-License-Identifier: GPL-2.0
/* What a discard drops, and what it must leave. */
#include "fixture.h"

static void covered_slots_retire_whether_clean_or_dirty(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 2);
	write_blocks(f, 2, 2);
	discard(f, at(1, 0), 128);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, state_of(f, 1), HY_SLOT_RETIRING);
	KUNIT_EXPECT_EQ(test, state_of(f, 2), HY_SLOT_RETIRING);
	KUNIT_EXPECT_EQ(test, slot_of(f, 3)->valid, HY_WHOLE_BLOCK);
	KUNIT_EXPECT_EQ(test, f->cache.stats.evictions, 0);

	discard(f, at(1, 0), 128);
	commit(f);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_free, SLOTS - 2);
}

static void dirty_slot_loses_just_the_discarded_sectors(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_flash(f, at(0, 0), 24);
	commit(f);
	discard(f, at(0, 24), 40);
	KUNIT_EXPECT_EQ(test, f->cache.map.changed.count, 0);

	discard(f, at(0, 8), 8);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->valid, SECTORS(0, 8) | SECTORS(16, 8));
	KUNIT_EXPECT_EQ(test, f->cache.map.changed.count, 1);

	discard(f, at(0, 0), 24);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_RETIRING);
}

static void discard_is_no_way_round_rule_2(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 1);
	commit(f);
	discard(f, at(0, 0), 8);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_WAIT_COMMIT);
	discard(f, at(0, 0), 8);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_WAIT_COMMIT);
}

static void busy_slots_are_skipped(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	write_blocks(f, 1, 2);
	start_read(f, at(1, 0), 8);
	start_write(f, at(2, 0), 8);

	discard(f, at(0, 8), 3 * HY_BLOCK_SECTORS - 16);
	discard(f, at(0, 0), 3 * HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, f->cache.map.dirty_sectors, 3 * HY_BLOCK_SECTORS);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(covered_slots_retire_whether_clean_or_dirty),
	KUNIT_CASE(dirty_slot_loses_just_the_discarded_sectors),
	KUNIT_CASE(discard_is_no_way_round_rule_2),
	KUNIT_CASE(busy_slots_are_skipped),
	{}
};

FIXTURE_SUITE(discard, cases);
