// SPDX-License-Identifier: GPL-2.0
/* How files are counted, ranked and moved. */
#include "watcher.h"

/* Files are counted by runs, and PB-PDC halves the counts each period. */

#define EXPECT_COUNTS(f, id, reads, writes) do {			\
	KUNIT_EXPECT_EQ((f)->test, file_of(f, id)->count[0], reads);	\
	KUNIT_EXPECT_EQ((f)->test, file_of(f, id)->count[1], writes);	\
} while (0)

static void read_blocks(struct fixture *f, u32 block, u32 blocks)
{
	while (blocks--)
		try_read(f, at(block++, 0), HY_BLOCK_SECTORS);
}

static void other_requests(struct fixture *f, u32 requests)
{
	while (requests--)
		try_read(f, at(60000, 0), 8);
}

static enum hy_heat heat(struct fixture *f, u64 id)
{
	return hy_file_heat(&f->core.settings, file_of(f, id));
}

CASE(each_pass_over_the_fragments_is_one_read)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");
	u32 pass;

	give_file(f, 1, 0, 900, 10);
	give_more(f, 1, 100, 10);
	give_file(f, 2, 0, 110, 10);
	for (pass = 1; pass <= 3; pass++) {
		read_blocks(f, 900, 10);
		read_blocks(f, 100, 10);
		EXPECT_COUNTS(f, 1, pass, 0);
	}
	EXPECT_COUNTS(f, 2, 0, 0);
}

CASE(request_may_span_adjoining_extents)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");

	give_file(f, 1, 0, 100, 10);
	give_more(f, 1, 110, 100);
	try_read(f, at(100, 0), 32 * HY_BLOCK_SECTORS);
	try_read(f, at(132, 0), 32 * HY_BLOCK_SECTORS);
	EXPECT_COUNTS(f, 1, 1, 0);
}

CASE(seek_starts_a_run_and_a_small_gap_does_not)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");

	give_file(f, 1, 0, 100, 100);
	read_blocks(f, 100, 1);
	read_blocks(f, 103, 1);
	EXPECT_COUNTS(f, 1, 1, 0);
	read_blocks(f, 150, 1);
	read_blocks(f, 150, 1);
	EXPECT_COUNTS(f, 1, 3, 0);
}

CASE(interleaved_runs_are_kept_apart)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");
	u32 i;

	give_file(f, 1, 0, 100, 100);
	give_file(f, 2, 0, 200, 100);
	for (i = 0; i < 20; i++) {
		read_blocks(f, 100 + i, 1);
		write_blocks(f, 150 + i, 1);
		read_blocks(f, 200 + i, 1);
	}
	EXPECT_COUNTS(f, 1, 1, 1);
	EXPECT_COUNTS(f, 2, 1, 0);
}

CASE(hits_count_as_misses_do)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");

	give_file(f, 1, 0, 100, 1);
	fill_blocks(f, 100, 1);
	read_hit(f, at(100, 0), HY_BLOCK_SECTORS);
	EXPECT_COUNTS(f, 1, 2, 0);
}

CASE(write_that_waits_counts_once)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");
	struct hy_request write;

	fill_blocks(f, 100, 1);
	commit(f);
	give_file(f, 1, 0, 100, 10);
	write = start_write(f, at(100, 0), 8);
	KUNIT_ASSERT_EQ(test, write.way, HY_WAY_WAIT_COMMIT);
	commit(f);
	write.retry = true;
	hy_route_write(&f->core.writes, &write, f->now);
	end_request(f, &write);
	EXPECT_COUNTS(f, 1, 0, 1);
}

CASE(scan_counts_for_nothing)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");

	tune(f, "scan_mib", "1");
	give_file(f, 1, 0, 100, 1);
	read_blocks(f, 1000, 64);
	read_blocks(f, 100, 1);
	EXPECT_COUNTS(f, 1, 0, 0);
	f->now += HY_MINUTE;
	read_blocks(f, 100, 1);
	EXPECT_COUNTS(f, 1, 1, 0);
}

CASE(nothing_is_counted_when_off)
{
	struct fixture *f = with_files(test, SLOTS, "off");

	give_file(f, 1, 0, 100, 1);
	read_blocks(f, 100, 1);
	write_blocks(f, 100, 1);
	EXPECT_COUNTS(f, 1, 0, 0);
}

CASE(earlier_counts_are_taken_once_and_saturate)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");

	give_counted(f, 100, 1, 1 << 20, 7);
	give_counted(f, 100, 1, 3, 3);
	read_blocks(f, 100, 1);
	EXPECT_COUNTS(f, 100, 65535, 7);
}

CASE(file_hot_in_both_is_write_hot)
{
	struct fixture *f = with_files(test, SLOTS, "pb_pdc");

	give_counted(f, 100, 1, 1, 3);
	give_counted(f, 200, 1, 2, 3);
	give_counted(f, 300, 1, 1000, 4);
	KUNIT_EXPECT_EQ(test, heat(f, 100), HY_HEAT_COLD);
	KUNIT_EXPECT_EQ(test, heat(f, 200), HY_HEAT_READ);
	KUNIT_EXPECT_EQ(test, heat(f, 300), HY_HEAT_WRITE);
}

CASE(pb_pdc_halves_each_period)
{
	static const char * const policies[] = { "pb_pdc", "both" };
	u32 i;

	for (i = 0; i < ARRAY_SIZE(policies); i++) {
		struct fixture *f = with_files(test, SLOTS, policies[i]);

		tune(f, "period_requests", "10");
		give_counted(f, 100, 1, 101, 40);
		give_counted(f, 200, 1, 65535, 65535);
		other_requests(f, 9);
		EXPECT_COUNTS(f, 100, 101, 40);
		other_requests(f, 1);
		EXPECT_COUNTS(f, 100, 50, 20);
		other_requests(f, 30);
		EXPECT_COUNTS(f, 100, 6, 2);

		/* A shift by 33 would be one by 1. */
		other_requests(f, 300);
		EXPECT_COUNTS(f, 200, 0, 0);
		give_counted(f, 300, 1, 8, 8);
		EXPECT_COUNTS(f, 300, 8, 8);
	}
}

CASE(nvcache_alone_never_halves)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");

	tune(f, "period_requests", "10");
	give_counted(f, 100, 1, 100, 40);
	other_requests(f, 100);
	EXPECT_COUNTS(f, 100, 100, 40);
}

CASE(heat_lasts_through_the_next_period)
{
	struct fixture *f = with_files(test, SLOTS, "pb_pdc");

	tune(f, "period_requests", "10");
	give_counted(f, 100, 1, 0, 4);
	give_counted(f, 200, 1, 0, 4);
	other_requests(f, 10);
	KUNIT_EXPECT_EQ(test, heat(f, 100), HY_HEAT_WRITE);
	other_requests(f, 10);
	KUNIT_EXPECT_EQ(test, heat(f, 100), HY_HEAT_COLD);
	KUNIT_EXPECT_EQ(test, heat(f, 200), HY_HEAT_COLD);
}

/* NVCache file prefetch and PB-PDC, each alone and together. */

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
				  hy_cache_evict(f->cache, hy_slru_oldest(&f->cache->slru, f->map, ~0U)));
	KUNIT_EXPECT_EQ(f->test, on_flash(f, block, FILE_BLOCKS), 0);
}

CASE(hot_files_are_fetched_hottest_first_and_protected)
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

CASE(off_moves_nothing)
{
	struct fixture *f = with_files(test, SLOTS, "off");

	give_counted(f, 100, FILE_BLOCKS, 9, 0);
	wake_once(f);
	KUNIT_EXPECT_EQ(test, f->drive.fetches, 0);
}

CASE(moves_wait_for_a_wake_and_cause_none)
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

CASE(disk_stopped_from_outside_is_not_woken_to_finish)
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

CASE(files_are_copied_whole_within_the_budget)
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

CASE(fragments_count_as_the_slots_that_they_take)
{
	struct fixture *f = with_files(test, SMALL_SLOTS, "nvcache");
	u32 i;

	define_file(f, 1, 0, 9, 0);
	for (i = 0; i <= 2 * FILE_BLOCKS; i++)
		append_extent(f, 1, &(struct hy_extent) { at(100 + i, 0), 8 });
	wake_once(f);
	KUNIT_EXPECT_EQ(test, f->drive.fetches, 0);
}

CASE(file_too_large_for_a_wake_takes_no_share)
{
	struct fixture *f = with_files(test, SMALL_SLOTS, "nvcache");

	earn_per_wake(f, 50);
	give_counted(f, 100, 60, 9, 0);
	give_counted(f, 200, FILE_BLOCKS, 2, 0);
	wake_once(f);
	EXPECT_FETCHES(f, 200);
}

CASE(hotter_file_displaces_the_coldest)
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

CASE(tie_goes_to_the_file_on_flash)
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

CASE(hot_file_outlasts_data_that_is_read_once)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");

	give_counted(f, 100, FILE_BLOCKS, 9, 0);
	wake_once(f);
	drive_serve(f, at(1000, 0), 3 * SLOTS * HY_BLOCK_SECTORS);
	KUNIT_EXPECT_GT(test, f->core.stats.evictions, SLOTS);
	KUNIT_EXPECT_EQ(test, protected(f, 100), FILE_BLOCKS);
}

CASE(nvcache_ages_all_by_one_after_a_copy)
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

CASE(pb_pdc_alone_does_not_age)
{
	struct fixture *f = with_files(test, SLOTS, "pb_pdc");

	give_counted(f, 100, FILE_BLOCKS, 9, 0);
	wake_once(f);
	wake_once(f);
	EXPECT_FETCHES(f, 100);
	KUNIT_EXPECT_EQ(test, file_of(f, 100)->count[0], 9);
}

CASE(ageing_lets_a_newer_favourite_in)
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

CASE(only_pb_pdc_keeps_a_file_hot_in_both_off_flash)
{
	struct fixture *f;

	for_all_policies(f, test, SLOTS) {
		give_counted(f, 100, FILE_BLOCKS, 100, 4);
		wake_once(f);
		KUNIT_EXPECT_EQ(test, on_flash(f, 100, FILE_BLOCKS),
				strcmp(*policy, "nvcache") ? 0 : FILE_BLOCKS);
	}
}

CASE(write_hot_file_leaves_before_a_read_hot_one_comes)
{
	struct fixture *f;
	u32 i;

	for_policies(f, test, SMALL_SLOTS, "pb_pdc", "both") {
		give_counted(f, 100, FILE_BLOCKS, 100, 3);
		wake_once(f);
		write_flash(f, at(100, 0), 8);
		write_back(f, HY_URGENCY_FORCED);

		/* Flash is full of newer data, so the copy has to evict. */
		for (i = 0; f->map->nr_free; i++)
			write_blocks(f, 1000 + i, 1);
		write_back(f, HY_URGENCY_FORCED);
		commit(f);
		give_counted(f, 200, FILE_BLOCKS, 3, 0);
		wake_once(f);
		KUNIT_EXPECT_EQ(test, on_flash(f, 100, FILE_BLOCKS), 0);
		KUNIT_EXPECT_EQ(test, protected(f, 200), FILE_BLOCKS);
	}
}

CASE(write_hot_file_is_written_past_a_spinning_disks_cache)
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

CASE(files_may_change_while_they_are_sorted)
{
	struct fixture *f = with_files(test, SLOTS, "both");

	give_counted(f, 100, FILE_BLOCKS, 9, 0);
	give_counted(f, 200, FILE_BLOCKS, 8, 0);
	give_counted(f, 300, FILE_BLOCKS, 7, 0);
	drive_read(f);
	KUNIT_ASSERT_FALSE(test, gather_ranks(f));
	forget_file(f, 100);
	give_more(f, 300, 200, 1);
	hy_ranking_round(&f->core.files->ranking);
	hy_ranking_sort(&f->core.files->ranking);
	hy_ranking_ready(&f->core.files->ranking);
	run_for(f, HY_MINUTE);
	EXPECT_FETCHES(f, 300, 200);
}

CASE(full_table_is_ranked_in_bounded_steps)
{
	struct fixture *f = with_files(test, SMALL_SLOTS, "both");
	u32 block, steps = 1;

	for (block = 1; block <= HY_MAX_FILES; block++)
		give_counted(f, block, 1, 1 + block, 0);
	drive_read(f);
	while (gather_ranks(f))
		steps++;
	KUNIT_EXPECT_GE(test, steps, HY_MAX_FILES / 1024);
	hy_ranking_sort(&f->core.files->ranking);
	hy_ranking_ready(&f->core.files->ranking);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->drive.fetches, SMALL_SLOTS / 4);
	KUNIT_EXPECT_EQ(test, on_flash(f, block - SMALL_SLOTS / 4, SMALL_SLOTS / 4),
			SMALL_SLOTS / 4);
}
