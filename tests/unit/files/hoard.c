// SPDX-License-Identifier: GPL-2.0
/* The hoard: when it is fetched, how much room it has, and what it gives way to. */
#include "watcher.h"

#define URGENT	true
#define LATER	false

static struct fixture *with_hoard(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "off");

	tune(f, "hoard", "on");
	hy_prefetch_begin_hoard(&f->core.reads);
	return f;
}

static void wish(struct fixture *f, u32 block, u32 blocks, bool urgent)
{
	hy_wishes_add(&f->core.files->hoard, &(struct hy_extent) { at(block, 0), blocks * HY_BLOCK_SECTORS }, urgent);
}

static void hoard(struct fixture *f, u32 block, u32 blocks)
{
	wish(f, block, blocks, URGENT);
	run_for(f, HY_MINUTE);
	commit(f);
}

static void use(struct fixture *f, u32 block, u32 blocks)
{
	for (; blocks--; block++)
		drive_serve(f, at(block, 0), HY_BLOCK_SECTORS);
}

CASE(hoard_waits_for_a_wake_and_does_not_prolong_it)
{
	struct fixture *f = with_hoard(test);
	hy_ms_t used;

	wish(f, 1000, 100, LATER);
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
	drive_read(f);
	used = f->now;
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, on_list(f, 1000, 100, HY_LIST_HOARD), 100);
	KUNIT_EXPECT_EQ(test, f->core.stats.hoarded_sectors, 100 * HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, f->drive.stopped_at, used + 15 * HY_SECOND);
}

CASE(first_hoard_wakes_the_disk_and_nobody_waits)
{
	struct fixture *f = with_hoard(test);

	f->now += HY_HOUR;
	hoard(f, 1000, 100);
	KUNIT_EXPECT_EQ(test, on_list(f, 1000, 100, HY_LIST_HOARD), 100);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes_by_cause[HY_CAUSE_REQUEST], 1);
	KUNIT_EXPECT_EQ(test, hy_daily_sum(&f->core.spindle.spindown.waits, f->now), 0);
}

CASE(hoard_yields_to_the_foreground)
{
	struct fixture *f = with_hoard(test);

	drive_read(f);
	queue_for_disk(f, HY_NEEDED, 8);
	wish(f, 1000, 100, URGENT);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->drive.fetches, 0);
}

CASE(hoard_leaves_a_third_of_the_flash)
{
	struct fixture *f = with_hoard(test);
	u32 block;

	for (block = 0; block < SLOTS; block++)
		wish(f, 1000 + 2 * block, 1, URGENT);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, on_flash(f, 1000, 2 * SLOTS), SLOTS - SLOTS / 3);
	KUNIT_EXPECT_EQ(test, hy_hoard_room(&f->core.reads, f->now), 0);
	KUNIT_EXPECT_EQ(test, f->core.files->hoard.count, 0);
}

CASE(no_hoard_when_off_or_past_half_the_flash_budget)
{
	struct fixture *f = with_hoard(test);

	tune(f, "hoard", "off");
	hoard(f, 1000, 10);
	tune(f, "hoard", "on");
	tune(f, "flash_budget_mib", "10");
	write_blocks(f, 0, 6 * 1024 / HY_BLOCK_KIB);
	hoard(f, 1000, 10);
	KUNIT_EXPECT_EQ(test, f->drive.fetches + f->drive.wakes, 0);
}

CASE(hoard_gives_way_to_use_from_its_worst_end)
{
	struct fixture *f = with_hoard(test);

	use(f, 0, 100);
	hoard(f, 1000, 100);
	hoard(f, 2000, 200);
	use(f, 5000, 200);
	KUNIT_EXPECT_EQ(test, on_flash(f, 0, 100) + on_flash(f, 5000, 200), 300);
	KUNIT_EXPECT_EQ(test, on_flash(f, 1000, 100), 100);
	KUNIT_EXPECT_LT(test, on_flash(f, 2000, 200), 120);
	/* Else it would push out its own best part. */
	KUNIT_EXPECT_EQ(test, hy_hoard_room(&f->core.reads, f->now), 0);
}

CASE(what_was_used_once_long_ago_goes_before_the_hoard)
{
	struct fixture *f = with_hoard(test);

	use(f, 0, 150);
	hoard(f, 1000, 300);
	run_for(f, 3 * HY_HOUR);
	use(f, 5000, 100);
	KUNIT_EXPECT_EQ(test, on_flash(f, 1000, 300), 300);
	KUNIT_EXPECT_LT(test, on_flash(f, 0, 150), 150);
}

CASE(new_pass_fetches_only_what_is_new_and_lets_the_rest_sink)
{
	struct fixture *f = with_hoard(test);

	hoard(f, 1000, 150);
	hoard(f, 2000, 150);
	hy_prefetch_begin_hoard(&f->core.reads);
	hoard(f, 2000, 150);
	hoard(f, 3000, 150);
	use(f, 5000, 100);
	KUNIT_EXPECT_EQ(test, f->core.stats.hoarded_sectors, 450 * HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, on_flash(f, 2000, 150) + on_flash(f, 3000, 150), 300);
	KUNIT_EXPECT_LT(test, on_flash(f, 1000, 150), 150);
}

CASE(hoard_leaves_written_data_alone)
{
	struct fixture *f = with_hoard(test);

	write_blocks(f, 1001, 1);
	hoard(f, 1000, 3);
	KUNIT_EXPECT_EQ(test, f->core.stats.filled_sectors, 2 * HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 1);
}

/* Two tracks of 100 blocks in each of five albums, with their beginnings hoarded. */

#define BEGINNING	8

static u32 track(u32 album, u32 number)
{
	return 10000 * (album + 1) + 1000 * number;
}

static struct fixture *with_albums(struct kunit *test)
{
	struct fixture *f = with_files(test, FILE_SLOTS, "nvcache");
	u32 i;

	tune(f, "folder_prefetch", "on");
	for (i = 0; i < 10; i++) {
		give_file(f, track(i / 2, i % 2), 1 + i / 2, track(i / 2, i % 2), 100);
		hoard(f, track(i / 2, i % 2), BEGINNING);
	}
	f->drive.wakes = 0;
	return f;
}

static void keep_open(struct fixture *f, u32 file, u32 blocks_read)
{
	KUNIT_ASSERT_TRUE(f->test, drive_serve(f, at(file, 0), blocks_read * HY_BLOCK_SECTORS));
	KUNIT_ASSERT_EQ(f->test, hy_prefetch_play(&f->core.reads, file, f->now), 0);
	run_for(f, SPINUP_TIME + HY_SECOND);
}

CASE(playing_a_beginning_brings_the_rest_and_the_album_at_once)
{
	struct fixture *f = with_albums(test);

	keep_open(f, track(0, 0), 4);
	KUNIT_EXPECT_EQ(test, on_flash(f, track(0, 0), 2000), 200);
	run_for(f, HY_HOUR);
	keep_open(f, track(0, 1), 4);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);
	KUNIT_EXPECT_EQ(test, hy_daily_sum(&f->core.spindle.spindown.waits, f->now), 0);
}

CASE(reading_tags_wakes_nothing)
{
	struct fixture *f = with_albums(test);

	keep_open(f, track(0, 0), 2);
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
}

CASE(shuffling_brings_no_album_until_one_is_played_on)
{
	struct fixture *f = with_albums(test);
	u32 album;

	for (album = 0; album < 5; album++) {
		keep_open(f, track(album, 0), 4);
		run_for(f, 10 * HY_MINUTE);
		KUNIT_EXPECT_EQ(test, on_flash(f, track(album, 0), 100), 100);
		KUNIT_EXPECT_EQ(test, on_flash(f, track(album, 1), 100), album < 2 ? 100 : BEGINNING);
	}
	give_file(f, track(4, 2), 5, track(4, 2), 100);
	keep_open(f, track(4, 1), 4);
	KUNIT_EXPECT_EQ(test, on_flash(f, track(4, 2), 100), 100);
}

CASE(file_that_was_played_twice_takes_no_protected_place)
{
	struct fixture *f = with_albums(test);
	u32 block;

	tune(f, "replacement", "rct");
	keep_open(f, track(0, 0), 4);
	for (block = 0; block < 200; block += 4)
		drive_serve(f, at(track(0, 0) + block % 100, 0), 4 * HY_BLOCK_SECTORS);
	run_for(f, HY_HOUR);
	wake_once(f);
	KUNIT_EXPECT_EQ(test, on_list(f, track(0, 0), 100, HY_LIST_PROTECTED), 0);
	KUNIT_EXPECT_EQ(test, on_list(f, track(0, 0), BEGINNING, HY_LIST_HOARD), BEGINNING);
}
