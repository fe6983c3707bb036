// SPDX-License-Identifier: GPL-2.0
/* Files are counted by runs, and PB-PDC halves the counts each period. */
#include "watcher.h"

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
	return hy_file_heat(&f->cache.settings, file_of(f, id));
}

static void each_pass_over_the_fragments_is_one_read(struct kunit *test)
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

static void request_may_span_adjoining_extents(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");

	give_file(f, 1, 0, 100, 10);
	give_more(f, 1, 110, 100);
	try_read(f, at(100, 0), 32 * HY_BLOCK_SECTORS);
	try_read(f, at(132, 0), 32 * HY_BLOCK_SECTORS);
	EXPECT_COUNTS(f, 1, 1, 0);
}

static void seek_starts_a_run_and_a_small_gap_does_not(struct kunit *test)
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

static void interleaved_runs_are_kept_apart(struct kunit *test)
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

static void hits_count_as_misses_do(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");

	give_file(f, 1, 0, 100, 1);
	fill_blocks(f, 100, 1);
	read_hit(f, at(100, 0), HY_BLOCK_SECTORS);
	EXPECT_COUNTS(f, 1, 2, 0);
}

static void write_that_waits_counts_once(struct kunit *test)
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
	hy_route_write(&f->cache, &write, f->now);
	end_request(f, &write);
	EXPECT_COUNTS(f, 1, 0, 1);
}

static void scan_counts_for_nothing(struct kunit *test)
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

static void nothing_is_counted_when_off(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "off");

	give_file(f, 1, 0, 100, 1);
	read_blocks(f, 100, 1);
	write_blocks(f, 100, 1);
	EXPECT_COUNTS(f, 1, 0, 0);
}

static void earlier_counts_are_taken_once_and_saturate(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");

	give_counted(f, 100, 1, 1 << 20, 7);
	give_counted(f, 100, 1, 3, 3);
	read_blocks(f, 100, 1);
	EXPECT_COUNTS(f, 100, 65535, 7);
}

static void file_hot_in_both_is_write_hot(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "pb_pdc");

	give_counted(f, 100, 1, 1, 3);
	give_counted(f, 200, 1, 2, 3);
	give_counted(f, 300, 1, 1000, 4);
	KUNIT_EXPECT_EQ(test, heat(f, 100), HY_HEAT_COLD);
	KUNIT_EXPECT_EQ(test, heat(f, 200), HY_HEAT_READ);
	KUNIT_EXPECT_EQ(test, heat(f, 300), HY_HEAT_WRITE);
}

static void pb_pdc_halves_each_period(struct kunit *test)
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

static void nvcache_alone_never_halves(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");

	tune(f, "period_requests", "10");
	give_counted(f, 100, 1, 100, 40);
	other_requests(f, 100);
	EXPECT_COUNTS(f, 100, 100, 40);
}

static void heat_lasts_through_the_next_period(struct kunit *test)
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

static struct kunit_case cases[] = {
	KUNIT_CASE(each_pass_over_the_fragments_is_one_read),
	KUNIT_CASE(request_may_span_adjoining_extents),
	KUNIT_CASE(seek_starts_a_run_and_a_small_gap_does_not),
	KUNIT_CASE(interleaved_runs_are_kept_apart),
	KUNIT_CASE(hits_count_as_misses_do),
	KUNIT_CASE(write_that_waits_counts_once),
	KUNIT_CASE(scan_counts_for_nothing),
	KUNIT_CASE(nothing_is_counted_when_off),
	KUNIT_CASE(earlier_counts_are_taken_once_and_saturate),
	KUNIT_CASE(file_hot_in_both_is_write_hot),
	KUNIT_CASE(pb_pdc_halves_each_period),
	KUNIT_CASE(nvcache_alone_never_halves),
	KUNIT_CASE(heat_lasts_through_the_next_period),
	{}
};

FIXTURE_SUITE(counting, cases);
