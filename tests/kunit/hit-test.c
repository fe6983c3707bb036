// SPDX-License-Identifier: GPL-2.0
/* The short way for hits, and what keeps requests whole and free of commits. */
#include "fixture.h"
#include "policy/hit.h"

static bool takes_write(struct fixture *f, sector_t sector, u32 count)
{
	struct hy_request write = { .sector = sector, .count = count, .write = true };

	if (!hy_hit_write(&f->cache, &write, f->now))
		return false;
	KUNIT_EXPECT_TRUE(f->test, hy_hit_done(&f->cache, &write));
	return true;
}

static void only_a_write_that_changes_no_entry_is_a_hit(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 1);
	KUNIT_EXPECT_FALSE(test, takes_write(f, at(0, 0), 8));
	commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_FALSE(test, takes_write(f, at(0, 0), 8));
	commit(f);
	KUNIT_EXPECT_TRUE(test, takes_write(f, at(0, 0), 8));

	write_flash(f, at(1, 0), 8);
	KUNIT_EXPECT_TRUE(test, takes_write(f, at(1, 0), 8));
	KUNIT_EXPECT_FALSE(test, takes_write(f, at(1, 1), 8));
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->users + slot_of(f, 1)->writers, 0);

	/* Crash rule 4: the copy has to learn of it. */
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	KUNIT_EXPECT_FALSE(test, takes_write(f, at(1, 0), 8));
	end_burst(f, true);
}

static void hit_that_somebody_waits_for_ends_the_long_way(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_request read;

	fill_blocks(f, 0, 1);
	read = start_read(f, at(0, 0), 8);
	tune(f, "write_policy", "through");
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_WAIT_SLOT);
	KUNIT_EXPECT_FALSE(test, hy_hit_done(&f->cache, &read));
	KUNIT_EXPECT_TRUE(test, end_request(f, &read));
}

static void hit_renews_a_protected_slot(struct kunit *test)
{
	static const u32 uses[] = { 0, 1, 2, 0, 2, 2 }, oldest_first[] = { 1, 0, 2 };
	struct fixture *f = test->priv;
	hy_slot_t slot;
	u32 i;

	tune(f, "replacement", "rct");
	fill_blocks(f, 0, 3);
	for (i = 0; i < ARRAY_SIZE(uses); i++)
		read_hit(f, at(uses[i], 0), 8);
	slot = f->cache.slru.lists[HY_LIST_PROTECTED].oldest;
	for (i = 0; i < ARRAY_SIZE(oldest_first); i++) {
		KUNIT_ASSERT_EQ(test, from_slot(slot), slot_number(f, oldest_first[i]));
		slot = hy_map_slot(&f->cache.map, slot)->newer;
	}
}

static void block_overwritten_within_a_second_counts_as_rewritten(struct kunit *test)
{
	struct fixture *f = test->priv;

	tune(f, "rewrite_window", "60");
	write_blocks(f, 0, 2);
	write_flash(f, at(0, 0), 8);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_SPARE), 1);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_FORCED), 1);
	write_blocks(f, 0, 1);
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_SPARE), 1);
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
	KUNIT_EXPECT_LE(test, f->cache.map.nr_dirty, 2 * blocks);
	return commits;
}

static void run_over_clean_blocks_waits_for_few_commits(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, commits_to_overwrite(test, "off", 100), 100);
	/* At blocks 0 to 3, 8, 18, 38 and 78. */
	KUNIT_EXPECT_EQ(test, commits_to_overwrite(test, "on", 100), 8);
	KUNIT_EXPECT_EQ(test, commits_to_overwrite(test, "on", 3), 3);
}

static void neighbours_share_a_request_in_whatever_order_they_came(struct kunit *test)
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
	KUNIT_EXPECT_EQ(test, f->cache.map.roomy.count, SLOTS / HY_GROUP_SLOTS);
}

static void room_left_for_neighbours_is_not_lost(struct kunit *test)
{
	struct fixture *f = test->priv;
	u32 i;

	tune(f, "cluster_slots", "on");
	for (i = 0; i < SLOTS; i++)
		fill_blocks(f, i * 7, 1);
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_free, 0);
	KUNIT_EXPECT_EQ(test, f->cache.map.valid_sectors, SLOTS * HY_BLOCK_SECTORS);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(only_a_write_that_changes_no_entry_is_a_hit),
	KUNIT_CASE(hit_that_somebody_waits_for_ends_the_long_way),
	KUNIT_CASE(hit_renews_a_protected_slot),
	KUNIT_CASE(block_overwritten_within_a_second_counts_as_rewritten),
	KUNIT_CASE(run_over_clean_blocks_waits_for_few_commits),
	KUNIT_CASE(neighbours_share_a_request_in_whatever_order_they_came),
	KUNIT_CASE(room_left_for_neighbours_is_not_lost),
	{}
};

FIXTURE_SUITE(hit, cases);
