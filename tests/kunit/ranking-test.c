// SPDX-License-Identifier: GPL-2.0
/* NVCache file prefetch and PB-PDC, each alone and together. */
#include "watcher.h"

/* A quarter of it, the files' share, holds two files of FILE_BLOCKS. */
#define SMALL_SLOTS	256U
#define FILE_BLOCKS	32U

/* Runs the body on a new cache for each policy that is named. */
#define for_policies(f, test, slots, ...)						\
	for (const char * const *policy = (const char * const []) { __VA_ARGS__, NULL };\
	     *policy && ((f) = with_files(test, slots, *policy)); policy++)
#define for_all_policies(f, test, slots) \
	for_policies(f, test, slots, "nvcache", "pb_pdc", "both")

static u32 protected(struct fixture *f, u32 block)
{
	return on_list(f, block, FILE_BLOCKS, HY_LIST_PROTECTED);
}

static void expect_next_to_go(struct fixture *f, u32 block)
{
	u32 i;

	for (i = 0; i < FILE_BLOCKS; i++)
		KUNIT_ASSERT_TRUE(f->test,
				  hy_cache_evict(&f->cache, hy_slru_oldest(&f->cache.slru, ~0U)));
	KUNIT_EXPECT_EQ(f->test, on_flash(f, block, FILE_BLOCKS), 0);
}

static void hot_files_are_fetched_hottest_first_and_protected(struct kunit *test)
{
	struct fixture *f;

	for_all_policies(f, test, FILE_SLOTS) {
		give_counted(f, 100, FILE_BLOCKS, 2, 0);
		give_counted(f, 200, FILE_BLOCKS, 1, 0);
		give_counted(f, 300, FILE_BLOCKS, 9, 0);
		give_more(f, 300, 50, 1);
		give_counted(f, 400, FILE_BLOCKS, 5, 0);
		wake_once(f);
		EXPECT_FETCHES(f, 300, 50, 400, 100);
		KUNIT_EXPECT_EQ(test, protected(f, 100) + protected(f, 300) + protected(f, 400),
				3 * FILE_BLOCKS);
	}
}

static void off_moves_nothing(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "off");

	give_counted(f, 100, FILE_BLOCKS, 9, 0);
	wake_once(f);
	KUNIT_EXPECT_EQ(test, f->drive.fetches, 0);
}

static void moves_wait_for_a_wake_and_cause_none(struct kunit *test)
{
	struct fixture *f;
	u32 i;

	for_all_policies(f, test, SLOTS) {
		tune(f, "period_requests", "10");
		wake_once(f);
		give_counted(f, 100, FILE_BLOCKS, 2, 0);
		give_counted(f, 200, FILE_BLOCKS, 0, 9);
		for (i = 0; i < 10; i++) {
			write_flash(f, at(200, 0), 8);
			run_for(f, HY_MINUTE);
		}
		KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
		KUNIT_EXPECT_EQ(test, f->drive.fetches, 0);

		wake_once(f);
		KUNIT_EXPECT_EQ(test, protected(f, 100), FILE_BLOCKS);
		KUNIT_EXPECT_EQ(test, f->drive.wakes, 2);
	}
}

static void disk_stopped_from_outside_is_not_woken_to_finish(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "both");

	give_counted(f, 100, FILE_BLOCKS, 9, 0);
	drive_read(f);
	f->drive.spinning = false;
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
	wake_once(f);
	KUNIT_EXPECT_EQ(test, protected(f, 100), FILE_BLOCKS);
}

static void files_are_copied_whole_within_the_budget(struct kunit *test)
{
	struct fixture *f;

	for_all_policies(f, test, FILE_SLOTS) {
		earn_per_wake(f, 100);
		give_counted(f, 100, 60, 9, 0);
		give_counted(f, 200, 41, 8, 0);
		give_counted(f, 300, 40, 7, 0);
		wake_once(f);
		KUNIT_EXPECT_EQ(test, on_flash(f, 100, 60), 60);
		KUNIT_EXPECT_EQ(test, on_flash(f, 200, 41), 0);
		KUNIT_EXPECT_EQ(test, on_flash(f, 300, 40), 40);
		wake_once(f);
		KUNIT_EXPECT_EQ(test, on_flash(f, 200, 41), 41);
	}
}

static void fragments_count_as_the_slots_that_they_take(struct kunit *test)
{
	struct fixture *f = with_files(test, SMALL_SLOTS, "nvcache");
	u32 i;

	hy_files_define(&f->cache, 1, 0, 9, 0);
	for (i = 0; i <= 2 * FILE_BLOCKS; i++)
		hy_files_append(&f->cache, 1, &(struct hy_extent) { at(100 + i, 0), 8 }, 1);
	wake_once(f);
	KUNIT_EXPECT_EQ(test, f->drive.fetches, 0);
}

static void file_too_large_for_a_wake_takes_no_share(struct kunit *test)
{
	struct fixture *f = with_files(test, SMALL_SLOTS, "nvcache");

	earn_per_wake(f, 50);
	give_counted(f, 100, 60, 9, 0);
	give_counted(f, 200, FILE_BLOCKS, 2, 0);
	wake_once(f);
	EXPECT_FETCHES(f, 200);
}

static void hotter_file_displaces_the_coldest(struct kunit *test)
{
	struct fixture *f;

	for_all_policies(f, test, SMALL_SLOTS) {
		fill_blocks(f, 1000, 10);
		wake_once(f);
		give_counted(f, 100, FILE_BLOCKS, 5, 0);
		give_counted(f, 200, FILE_BLOCKS, 9, 0);
		give_counted(f, 300, FILE_BLOCKS, 3, 0);
		wake_once(f);
		EXPECT_FETCHES(f, 200, 100);

		give_counted(f, 400, FILE_BLOCKS, 7, 0);
		wake_once(f);
		EXPECT_FETCHES(f, 400);
		KUNIT_EXPECT_EQ(test, protected(f, 200) + protected(f, 400), 2 * FILE_BLOCKS);
		expect_next_to_go(f, 100);
	}
}

static void tie_goes_to_the_file_on_flash(struct kunit *test)
{
	struct fixture *f = with_files(test, SMALL_SLOTS, "pb_pdc");

	give_counted(f, 100, 2 * FILE_BLOCKS, 4, 0);
	give_counted(f, 200, 2 * FILE_BLOCKS, 5, 0);
	wake_once(f);
	try_read(f, at(100, 0), 8);
	KUNIT_ASSERT_EQ(test, file_of(f, 100)->count[0], file_of(f, 200)->count[0]);
	wake_once(f);
	EXPECT_FETCHES(f, 200, 232);
	KUNIT_EXPECT_EQ(test, protected(f, 200), FILE_BLOCKS);
}

static void hot_file_outlasts_data_that_is_read_once(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");

	give_counted(f, 100, FILE_BLOCKS, 9, 0);
	wake_once(f);
	drive_serve(f, at(1000, 0), 3 * SLOTS * HY_BLOCK_SECTORS);
	KUNIT_EXPECT_GT(test, f->cache.stats.evictions, SLOTS);
	KUNIT_EXPECT_EQ(test, protected(f, 100), FILE_BLOCKS);
}

static void nvcache_ages_all_by_one_after_a_copy(struct kunit *test)
{
	struct fixture *f;

	for_policies(f, test, SLOTS, "nvcache", "both") {
		give_counted(f, 100, FILE_BLOCKS, 9, 0);
		give_counted(f, 200, FILE_BLOCKS, 1, 3);
		give_counted(f, 300, FILE_BLOCKS, 0, 0);
		wake_once(f);
		/* These copy nothing. */
		wake_once(f);
		wake_once(f);
		KUNIT_EXPECT_EQ(test, file_of(f, 100)->count[0], 8);
		KUNIT_EXPECT_EQ(test, file_of(f, 200)->count[0], 0);
		KUNIT_EXPECT_EQ(test, file_of(f, 200)->count[1], 3);
		KUNIT_EXPECT_EQ(test, file_of(f, 300)->count[0], 0);
	}
}

static void pb_pdc_alone_does_not_age(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "pb_pdc");

	give_counted(f, 100, FILE_BLOCKS, 9, 0);
	wake_once(f);
	wake_once(f);
	EXPECT_FETCHES(f, 100);
	KUNIT_EXPECT_EQ(test, file_of(f, 100)->count[0], 9);
}

static void ageing_lets_a_newer_favourite_in(struct kunit *test)
{
	struct fixture *f = with_files(test, SMALL_SLOTS, "nvcache");

	give_counted(f, 100, 2 * FILE_BLOCKS, 5, 0);
	wake_once(f);
	wake_once(f);
	give_counted(f, 200, 2 * FILE_BLOCKS, 5, 0);
	wake_once(f);
	EXPECT_FETCHES(f, 100, 132, 200, 232);
	KUNIT_EXPECT_EQ(test, protected(f, 100), 0);
}

static void only_pb_pdc_keeps_a_file_hot_in_both_off_flash(struct kunit *test)
{
	struct fixture *f;

	for_all_policies(f, test, SLOTS) {
		give_counted(f, 100, FILE_BLOCKS, 100, 4);
		wake_once(f);
		KUNIT_EXPECT_EQ(test, on_flash(f, 100, FILE_BLOCKS),
				strcmp(*policy, "nvcache") ? 0 : FILE_BLOCKS);
	}
}

static void write_hot_file_leaves_before_a_read_hot_one_comes(struct kunit *test)
{
	struct fixture *f;
	u32 i;

	for_policies(f, test, SMALL_SLOTS, "pb_pdc", "both") {
		give_counted(f, 100, FILE_BLOCKS, 100, 3);
		wake_once(f);
		write_flash(f, at(100, 0), 8);
		write_back(f, HY_URGENCY_FORCED);

		/* Flash is full of newer data, so the copy has to evict. */
		for (i = 0; f->cache.map.nr_free; i++)
			write_blocks(f, 1000 + i, 1);
		write_back(f, HY_URGENCY_FORCED);
		commit(f);
		give_counted(f, 200, FILE_BLOCKS, 3, 0);
		wake_once(f);
		KUNIT_EXPECT_EQ(test, on_flash(f, 100, FILE_BLOCKS), 0);
		KUNIT_EXPECT_EQ(test, protected(f, 200), FILE_BLOCKS);
	}
}

static void write_hot_file_is_written_past_a_spinning_disks_cache(struct kunit *test)
{
	struct fixture *f;

	for_all_policies(f, test, SLOTS) {
		give_counted(f, 100, FILE_BLOCKS, 0, 4);
		give_counted(f, 200, FILE_BLOCKS, 0, 0);
		KUNIT_EXPECT_EQ(test, try_write(f, at(100, 0), 8), HY_WAY_FLASH);
		drive_read(f);
		KUNIT_EXPECT_EQ(test, try_write(f, at(110, 0), 8),
				strcmp(*policy, "nvcache") ? HY_WAY_DISK : HY_WAY_FLASH);
		KUNIT_EXPECT_EQ(test, try_write(f, at(200, 0), 8), HY_WAY_FLASH);
		/* The disk must not get ahead of a dirty slot. */
		KUNIT_EXPECT_EQ(test, try_write(f, at(100, 0), 8), HY_WAY_FLASH);
	}
}

static void write_hot_file_is_written_back_while_it_is_rewritten(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "pb_pdc");
	u32 i;

	tune(f, "rewrite_window", "60");
	give_counted(f, 100, 1, 0, 4);
	give_counted(f, 200, 1, 0, 0);
	for (i = 0; i < 2; i++) {
		f->now += HY_SECOND;
		write_blocks(f, 100, 1);
		write_blocks(f, 200, 1);
	}
	KUNIT_EXPECT_EQ(test, write_back(f, HY_URGENCY_SPARE), 1);
	KUNIT_EXPECT_EQ(test, state_of(f, 100), HY_SLOT_CLEAN);
}

static void files_may_change_while_they_are_sorted(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "both");

	give_counted(f, 100, FILE_BLOCKS, 9, 0);
	give_counted(f, 200, FILE_BLOCKS, 8, 0);
	give_counted(f, 300, FILE_BLOCKS, 7, 0);
	drive_read(f);
	KUNIT_ASSERT_FALSE(test, hy_ranking_gather(&f->cache));
	hy_files_forget(&f->cache, 100);
	give_more(f, 300, 200, 1);
	hy_ranking_round(&f->cache.files->ranking);
	hy_ranking_sort(&f->cache.files->ranking);
	hy_ranking_ready(&f->cache.files->ranking);
	run_for(f, HY_MINUTE);
	EXPECT_FETCHES(f, 300, 200);
}

static void full_table_is_ranked_in_bounded_steps(struct kunit *test)
{
	struct fixture *f = with_files(test, SMALL_SLOTS, "both");
	u32 block, steps = 1;

	for (block = 1; block <= HY_MAX_FILES; block++)
		give_counted(f, block, 1, 1 + block, 0);
	drive_read(f);
	while (hy_ranking_gather(&f->cache))
		steps++;
	KUNIT_EXPECT_GE(test, steps, HY_MAX_FILES / 1024);
	hy_ranking_sort(&f->cache.files->ranking);
	hy_ranking_ready(&f->cache.files->ranking);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->drive.fetches, SMALL_SLOTS / 4);
	KUNIT_EXPECT_EQ(test, on_flash(f, block - SMALL_SLOTS / 4, SMALL_SLOTS / 4), SMALL_SLOTS / 4);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(hot_files_are_fetched_hottest_first_and_protected),
	KUNIT_CASE(off_moves_nothing),
	KUNIT_CASE(moves_wait_for_a_wake_and_cause_none),
	KUNIT_CASE(disk_stopped_from_outside_is_not_woken_to_finish),
	KUNIT_CASE(files_are_copied_whole_within_the_budget),
	KUNIT_CASE(fragments_count_as_the_slots_that_they_take),
	KUNIT_CASE(file_too_large_for_a_wake_takes_no_share),
	KUNIT_CASE(hotter_file_displaces_the_coldest),
	KUNIT_CASE(tie_goes_to_the_file_on_flash),
	KUNIT_CASE(hot_file_outlasts_data_that_is_read_once),
	KUNIT_CASE(nvcache_ages_all_by_one_after_a_copy),
	KUNIT_CASE(pb_pdc_alone_does_not_age),
	KUNIT_CASE(ageing_lets_a_newer_favourite_in),
	KUNIT_CASE(only_pb_pdc_keeps_a_file_hot_in_both_off_flash),
	KUNIT_CASE(write_hot_file_leaves_before_a_read_hot_one_comes),
	KUNIT_CASE(write_hot_file_is_written_past_a_spinning_disks_cache),
	KUNIT_CASE(write_hot_file_is_written_back_while_it_is_rewritten),
	KUNIT_CASE(files_may_change_while_they_are_sorted),
	KUNIT_CASE(full_table_is_ranked_in_bounded_steps),
	{}
};

FIXTURE_SUITE(ranking, cases);
