// SPDX-License-Identifier: GPL-2.0
/* A wake brings the rest of the file being read, and then its folder. */
#include "watcher.h"

#define ALBUM	7
/* 1 Mbit/s, in blocks a second. */
#define MUSIC	4

static struct fixture *with_folders(struct kunit *test, const char *policy)
{
	struct fixture *f = with_files(test, FILE_SLOTS, policy);

	tune(f, "folder_prefetch", "on");
	return f;
}

/* Three tracks, of which the second lies in three pieces, and a stranger. */
static void give_album(struct fixture *f)
{
	give_file(f, 1, ALBUM, 5000, 20);
	give_file(f, 2, ALBUM, 3000, 20);
	give_more(f, 2, 1000, 20);
	give_more(f, 2, 2000, 20);
	give_file(f, 3, ALBUM, 4000, 20);
	give_file(f, 4, ALBUM + 1, 3020, 20);
}

static void miss(struct fixture *f, u32 block)
{
	KUNIT_ASSERT_FALSE(f->test, drive_serve(f, at(block, 0), 8));
}

static void wake_at(struct fixture *f, u32 block)
{
	miss(f, block);
	run_for(f, HY_MINUTE);
}

CASE(rest_of_the_file_comes_before_its_folder)
{
	static const char * const policies[] = { "nvcache", "both" };
	u32 i;

	for (i = 0; i < ARRAY_SIZE(policies); i++) {
		struct fixture *f = with_folders(test, policies[i]);

		give_album(f);
		give_counted(f, 9000, 20, 9, 0);
		wake_at(f, 3005);
		EXPECT_FETCHES(f, 3006, 1000, 2000, 4000, 5000, 9000);
		KUNIT_EXPECT_EQ(test, on_flash(f, 0, 9000), 15 + 4 * 20);
		KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
	}
}

CASE(pb_pdc_alone_or_the_switch_leaves_it_out)
{
	struct fixture *f = with_folders(test, "pb_pdc");

	give_album(f);
	wake_at(f, 3000);
	tune(f, "file_policy", "nvcache");
	tune(f, "folder_prefetch", "off");
	wake_at(f, 4000);
	KUNIT_EXPECT_EQ(test, f->drive.fetches, 0);
}

CASE(files_may_come_only_after_the_miss)
{
	struct fixture *f = with_prefetch(test, FILE_SLOTS);

	tune(f, "block_prefetch", "off");
	tune(f, "file_policy", "nvcache");
	tune(f, "folder_prefetch", "on");
	miss(f, 3000);
	run_for(f, 2 * HY_SECOND);
	attach_files(f);
	give_album(f);
	KUNIT_ASSERT_EQ(test, hy_files_open(f->core.files, 2, f->now), 0);
	run_for(f, HY_MINUTE);
	EXPECT_FETCHES(f, 3001, 1000, 2000, 4000, 5000);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
}

CASE(siblings_and_fragments_may_trickle_in)
{
	struct fixture *f = with_folders(test, "nvcache");

	give_file(f, 1, ALBUM, 1000, 20);
	miss(f, 1000);
	run_for(f, HY_SECOND);
	give_file(f, 2, ALBUM, 2000, 20);
	run_for(f, HY_SECOND);
	give_more(f, 2, 3000, 20);
	give_more(f, 1, 4000, 20);
	run_for(f, HY_MINUTE);
	EXPECT_FETCHES(f, 1001, 2000, 4000, 3000);
}

CASE(opening_a_file_wakes_nothing)
{
	struct fixture *f = with_folders(test, "nvcache");

	wake_once(f);
	give_album(f);
	hy_files_open(f->core.files, 1, f->now);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
	wake_once(f);
	EXPECT_FETCHES(f, 5000, 3000, 1000, 2000, 4000);
}

CASE(folder_is_of_no_interest_after_five_minutes)
{
	struct fixture *f = with_folders(test, "nvcache");

	give_album(f);
	hy_files_open(f->core.files, 1, f->now);
	run_for(f, 5 * HY_MINUTE);
	wake_once(f);
	KUNIT_EXPECT_EQ(test, f->drive.fetches, 0);
}

CASE(budget_cuts_the_rest_of_a_file)
{
	struct fixture *f = with_folders(test, "nvcache");

	earn_per_wake(f, 100);
	give_file(f, 1, ALBUM, 1000, 500);
	give_file(f, 2, ALBUM, 2000, 1);
	wake_at(f, 1000);
	KUNIT_EXPECT_EQ(test, on_flash(f, 1001, 100), 100);
	KUNIT_EXPECT_EQ(test, on_flash(f, 1101, 1000), 0);
	wake_at(f, 1101);
	KUNIT_EXPECT_EQ(test, on_flash(f, 1000, 1001), 202);
}

CASE(sibling_that_the_budget_cannot_hold_is_skipped)
{
	struct fixture *f = with_folders(test, "nvcache");

	earn_per_wake(f, 50);
	give_file(f, 1, ALBUM, 1000, 21);
	give_file(f, 2, ALBUM, 2000, 31);
	give_file(f, 3, ALBUM, 3000, 30);
	wake_at(f, 1000);
	EXPECT_FETCHES(f, 1001, 3000);
	KUNIT_EXPECT_EQ(test, on_flash(f, 3000, 30), 30);
}

CASE(folder_zero_is_none)
{
	struct fixture *f = with_folders(test, "nvcache");

	give_file(f, 1, 0, 1000, 20);
	give_file(f, 2, 0, 2000, 20);
	wake_at(f, 1000);
	EXPECT_FETCHES(f, 1001);
}

CASE(every_readers_file_comes_before_any_folder)
{
	struct fixture *f = with_folders(test, "nvcache");

	give_file(f, 1, ALBUM, 1000, 20);
	give_file(f, 2, ALBUM, 2000, 20);
	give_file(f, 3, ALBUM + 1, 3000, 20);
	give_file(f, 4, ALBUM + 1, 4000, 20);
	miss(f, 1000);
	wake_at(f, 3000);
	EXPECT_FETCHES(f, 3001, 1001, 4000, 2000);
}

CASE(large_folder_is_gone_through_once)
{
	struct fixture *f = with_folders(test, "nvcache");
	u32 id;

	for (id = 0; id < 500; id++)
		give_file(f, id, ALBUM, 1000 + 2 * id, 1);
	wake_at(f, 1500);
	KUNIT_EXPECT_EQ(test, f->drive.fetches, 499);
	KUNIT_EXPECT_FALSE(test, f->drive.spinning);
}

CASE(forgotten_file_leads_nowhere)
{
	struct fixture *f = with_folders(test, "nvcache");

	give_album(f);
	miss(f, 3000);
	forget_file(f, 2);
	/* It takes the entry, and the extents' nodes. */
	give_file(f, 9, ALBUM + 2, 8000, 20);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->drive.fetches, 0);
}

CASE(known_file_has_no_neighbours_guessed)
{
	struct fixture *f = with_folders(test, "nvcache");

	tune(f, "block_prefetch", "on");
	tune(f, "reach_min_kib", "1024");
	give_file(f, 1, 0, 1000, 20);
	wake_at(f, 1000);
	EXPECT_FETCHES(f, 1001);
	wake_at(f, 9000);
	KUNIT_EXPECT_GT(test, f->drive.fetches, 0);
}

CASE(stale_extent_leaves_written_data_alone)
{
	struct fixture *f = with_folders(test, "nvcache");
	u64 filled;

	give_file(f, 1, 0, 1000, 3);
	write_blocks(f, 1001, 1);
	write_flash(f, at(1002, 8), 8);
	miss(f, 1000);
	filled = f->core.stats.filled_sectors;
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->core.stats.filled_sectors - filled, HY_BLOCK_SECTORS - 8);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 2);
}

static struct fixture *with_player(struct kunit *test)
{
	struct fixture *f = with_folders(test, "nvcache");

	tune(f, "block_prefetch", "on");
	tune(f, "stream_seconds", "120");
	tune(f, "stream_kibps", "512");
	drive_read(f);
	return f;
}

/* Returns the stalls. */
static u32 play(struct fixture *f, u32 block, u32 seconds)
{
	u32 stalls = 0;

	for (; seconds--; block += MUSIC) {
		hy_ms_t next = f->now + HY_SECOND;

		stalls += !drive_serve(f, at(block, 0), MUSIC * HY_BLOCK_SECTORS);
		run_for(f, max_t(hy_ms_t, next - f->now, 0));
	}
	return stalls;
}

CASE(stream_stops_at_the_end_of_its_file)
{
	struct fixture *f = with_player(test);

	give_file(f, 1, 0, 1000, 60 * MUSIC);
	KUNIT_EXPECT_EQ(test, play(f, 1000, 60), 1);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, on_flash(f, 1000 + 60 * MUSIC, 1000), 0);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
}

CASE(stream_gets_its_next_fragment_before_it_runs_dry)
{
	struct fixture *f = with_player(test);

	earn_per_wake(f, 100);
	/* The wake has earned by the old rate. */
	f->core.reads.for_files.budget = 0;
	give_file(f, 1, 0, 9000, 100 * MUSIC);
	give_more(f, 1, 1000, 100 * MUSIC);
	/* It stalls until it has proved to be a stream. */
	play(f, 9000, 10);
	KUNIT_ASSERT_EQ(test, on_flash(f, 1000, 1), 0);
	KUNIT_EXPECT_EQ(test, play(f, 9000 + 10 * MUSIC, 90), 0);
	KUNIT_EXPECT_EQ(test, play(f, 1000, 100), 0);
	KUNIT_EXPECT_EQ(test, on_flash(f, 9000 + 100 * MUSIC, 1000), 0);
	KUNIT_EXPECT_LE(test, f->drive.wakes, 3);
}
