// SPDX-License-Identifier: GPL-2.0
/* The DRAM buffer over the cache: what it takes, when pages migrate, and NV-CLOCK. */
#include "fixture.h"
#include "policy/buffered.h"
#include "policy/migration.h"

#define PAGE	HY_FRAME_SECTORS

static struct fixture *with_buffer(struct kunit *test, u32 nr_frames, u32 capacity)
{
	struct hy_frame *frames = kunit_kcalloc(test, nr_frames, sizeof(*frames), GFP_KERNEL);
	struct hy_buffer *buffer = kunit_kzalloc(test, hy_frames_bytes(1), GFP_KERNEL);
	struct fixture *f = test->priv;

	KUNIT_ASSERT_TRUE(test, frames && buffer);
	tune(f, "buffer_policy", "dwb");
	hy_frames_init(buffer, 1, &f->cache.settings);
	buffer->order.capacity = capacity;
	while (nr_frames--)
		hy_frames_give(buffer, frames++);
	f->cache.buffer = buffer;
	return f;
}

static struct hy_request route(struct fixture *f, struct hy_request request)
{
	if (request.write)
		hy_buffered_write(&f->cache, &request, f->now);
	else
		hy_buffered_read(&f->cache, &request, f->now);
	return request;
}

static struct hy_request read(struct fixture *f, sector_t sector, u32 count)
{
	return route(f, (struct hy_request) { .sector = sector, .count = count });
}

static struct hy_request write(struct fixture *f, sector_t sector, u32 count)
{
	return route(f, (struct hy_request) { .sector = sector, .count = count, .write = true });
}

static void expect_way(struct fixture *f, struct hy_request request, enum hy_way way, u32 count)
{
	KUNIT_EXPECT_EQ_MSG(f->test, request.way, way, "sector %llu", request.sector);
	KUNIT_EXPECT_EQ_MSG(f->test, request.count, count, "sector %llu", request.sector);
	if (request.way == HY_WAY_FLASH)
		end_request(f, &request);
}

static void absorb(struct fixture *f, sector_t sector, u32 count)
{
	expect_way(f, write(f, sector, count), HY_WAY_BUFFER, count);
}

static struct hy_request begin_migration(struct fixture *f, sector_t sector, u32 count)
{
	struct hy_request run;

	KUNIT_ASSERT_TRUE(f->test, hy_migration_begin(&f->cache, &run));
	KUNIT_EXPECT_EQ(f->test, run.sector, sector);
	KUNIT_EXPECT_EQ(f->test, run.count, count);
	return run;
}

static void migrate(struct fixture *f, sector_t sector, u32 count)
{
	struct hy_request run = begin_migration(f, sector, count);

	hy_migration_end(&f->cache, &run, true);
}

static void expect_nothing_due(struct fixture *f)
{
	struct hy_request run;

	KUNIT_EXPECT_FALSE(f->test, hy_migration_begin(&f->cache, &run));
}

static void rewrites_reach_flash_once(struct kunit *test)
{
	struct fixture *f = with_buffer(test, 16, 8);

	absorb(f, at(1, 8), 2 * PAGE);
	absorb(f, at(1, 0), 2 * PAGE);
	absorb(f, at(1, 42), 3);
	expect_nothing_due(f);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->valid, 0);
	KUNIT_EXPECT_EQ(test, f->cache.stats.flash_written_sectors, 0);
	KUNIT_EXPECT_EQ(test, f->cache.map.groups[slot_number(f, 1) / HY_GROUP_SLOTS].wear, 0);

	hy_migration_sweep(f->cache.buffer);
	migrate(f, at(1, 0), 3 * PAGE);
	KUNIT_EXPECT_EQ(test, f->cache.buffer->nr_swept, 1);
	migrate(f, at(1, 42), 3);
	KUNIT_EXPECT_EQ(test, f->cache.buffer->nr_swept, 0);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->valid, SECTORS(0, 24) | SECTORS(42, 3));
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->users, 0);
	KUNIT_EXPECT_EQ(test, f->cache.stats.flash_written_sectors, 27);
	KUNIT_EXPECT_EQ(test, f->cache.map.groups[slot_number(f, 1) / HY_GROUP_SLOTS].wear, 4);
}

static void a_sweep_waits_for_earlier_writes_only(struct kunit *test)
{
	struct fixture *f = with_buffer(test, 16, 8);
	struct hy_request run;

	absorb(f, at(1, 0), PAGE);
	hy_migration_sweep(f->cache.buffer);
	absorb(f, at(1, 8), PAGE);
	run = begin_migration(f, at(1, 0), PAGE);
	expect_nothing_due(f);
	KUNIT_EXPECT_EQ(test, f->cache.buffer->nr_swept, 1);
	hy_migration_end(&f->cache, &run, true);
	KUNIT_EXPECT_EQ(test, f->cache.buffer->nr_swept, 0);
	KUNIT_EXPECT_EQ(test, f->cache.buffer->nr_unclean, 1);
}

static void reads_stop_where_the_buffer_takes_over(struct kunit *test)
{
	struct fixture *f = with_buffer(test, 16, 8);

	fill_blocks(f, 0, 3);
	absorb(f, at(1, 10), 9);
	expect_way(f, read(f, at(1, 0), at(2, 0)), HY_WAY_FLASH, 10);
	expect_way(f, read(f, at(1, 10), at(1, 54)), HY_WAY_BUFFER, 9);
	expect_way(f, read(f, at(1, 19), at(1, 45)), HY_WAY_FLASH, 45);
}

static void a_moving_page_is_readable_and_not_writable(struct kunit *test)
{
	struct fixture *f = with_buffer(test, 16, 8);
	struct hy_request run;

	absorb(f, at(1, 0), 4);
	hy_migration_sweep(f->cache.buffer);
	run = begin_migration(f, at(1, 0), 4);
	expect_way(f, read(f, at(1, 0), 4), HY_WAY_BUFFER, 4);
	expect_way(f, write(f, at(1, 2), 4), HY_WAY_WAIT_SLOT, 4);
	hy_migration_end(&f->cache, &run, true);
	absorb(f, at(1, 2), 4);
}

static void a_write_that_passes_by_follows_the_older_data(struct kunit *test)
{
	struct hy_request fua = { .sector = at(1, 8), .count = 4, .write = true, .durable = true };
	struct fixture *f = with_buffer(test, 16, 8);

	absorb(f, at(1, 8), PAGE);
	expect_way(f, route(f, fua), HY_WAY_WAIT_SLOT, 4);
	/* Others queue behind it. */
	expect_way(f, write(f, at(1, 32), PAGE), HY_WAY_WAIT_SLOT, PAGE);
	migrate(f, at(1, 8), PAGE);

	fua = route(f, fua);
	expect_way(f, read(f, at(1, 8), 4), HY_WAY_FLASH, 4);
	expect_way(f, read(f, at(1, 12), 4), HY_WAY_BUFFER, 4);
	/* While that write is in flight, a page could overtake it. */
	expect_way(f, write(f, at(1, 8), PAGE), HY_WAY_FLASH, PAGE);
	expect_way(f, fua, HY_WAY_FLASH, 4);
}

static void a_read_is_not_kept_if_a_write_overlaps_it_in_time(struct kunit *test)
{
	struct fixture *f = with_buffer(test, 16, 8);
	struct hy_request reading, writing;
	u64 stamp = f->cache.buffer->stamp;

	write_blocks(f, 1, 2);
	reading = read(f, at(1, 0), PAGE);
	KUNIT_EXPECT_TRUE(test, hy_buffered_wants(&f->cache, &reading));
	writing = write(f, at(1, 0), at(2, 0));
	KUNIT_EXPECT_FALSE(test, hy_buffered_wants(&f->cache, &reading));
	end_request(f, &writing);
	KUNIT_EXPECT_FALSE(test, hy_buffered_keep(&f->cache, &reading, stamp));

	KUNIT_EXPECT_TRUE(test, hy_buffered_keep(&f->cache, &reading, f->cache.buffer->stamp));
	end_request(f, &reading);
	expect_way(f, read(f, at(1, 0), PAGE), HY_WAY_BUFFER, PAGE);
}

static void a_fill_leaves_out_only_the_dirty_sectors(struct kunit *test)
{
	struct fixture *f = with_buffer(test, 16, 8);
	struct hy_fill_plan plan;

	tune(f, "fill_blocks", "on");
	absorb(f, at(1, 8), 4);
	plan_fill(f, at(1, 32), PAGE, &plan);
	KUNIT_EXPECT_EQ(test, plan.sectors[0], ~SECTORS(8, 4));
}

static void writes_pass_by_without_frames_and_during_a_drain(struct kunit *test)
{
	struct fixture *f = with_buffer(test, 2, 2);

	expect_way(f, write(f, at(1, 0), 3 * PAGE), HY_WAY_FLASH, 3 * PAGE);
	hy_writeback_drain(&f->cache, f->now, 0);
	expect_way(f, write(f, at(1, 0), PAGE), HY_WAY_FLASH, PAGE);
	expect_way(f, write(f, at(2, 0), PAGE), HY_WAY_DISK, PAGE);
}

static void a_failed_migration_keeps_the_page(struct kunit *test)
{
	struct fixture *f = with_buffer(test, 16, 8);
	struct hy_request run;

	absorb(f, at(1, 0), PAGE);
	hy_migration_sweep(f->cache.buffer);
	run = begin_migration(f, at(1, 0), PAGE);
	hy_migration_end(&f->cache, &run, false);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->valid, 0);
	KUNIT_EXPECT_EQ(test, f->cache.buffer->nr_swept, 1);
	expect_way(f, read(f, at(1, 0), PAGE), HY_WAY_BUFFER, PAGE);
}

static void only_clean_frames_are_given_back(struct kunit *test)
{
	struct fixture *f = with_buffer(test, 1, 1);

	absorb(f, at(1, 0), PAGE);
	KUNIT_EXPECT_NULL(test, hy_frames_take(f->cache.buffer));
	expect_way(f, read(f, at(1, 0), PAGE), HY_WAY_BUFFER, PAGE);
	migrate(f, at(1, 0), PAGE);
	KUNIT_EXPECT_NOT_NULL(test, hy_frames_take(f->cache.buffer));
	KUNIT_EXPECT_EQ(test, f->cache.buffer->nr_frames, 0);
	expect_way(f, read(f, at(1, 0), PAGE), HY_WAY_FLASH, PAGE);
}

/* The paper's blocks have four pages. Each is the first half of one of ours. */
static sector_t papers_page(u32 page)
{
	return at(page / 4, page % 4 * PAGE);
}

/*
 * Section 3.2 of the DWB paper, figure 5. Its text gives the victims, the page that
 * goes along, and that NVRAM holds eight pages; which eight is our choice.
 */
static void nvclock_follows_the_papers_example(struct kunit *test)
{
	static const u32 in_nvram[] = { 0, 1, 2, 3, 4, 8, 9, 11 };
	struct fixture *f = with_buffer(test, 4, 2);
	struct hy_frame *page_10;
	u32 i;

	for (i = 0; i < ARRAY_SIZE(in_nvram); i++)
		write_flash(f, papers_page(in_nvram[i]), PAGE);
	absorb(f, papers_page(15), PAGE);
	absorb(f, papers_page(10), PAGE);
	/* The hand has been past block 2 since, and block 0 is read after that. */
	slot_of(f, 2)->flags &= ~HY_SLOT_REFERENCED;
	expect_way(f, read(f, papers_page(1), PAGE), HY_WAY_FLASH, PAGE);

	absorb(f, papers_page(20), PAGE);
	migrate(f, papers_page(15), PAGE);
	KUNIT_EXPECT_NULL(test, hy_frames_find(f->cache.buffer, papers_page(15)));

	/* Block 0 is fuller but recent, and block 1 is old but nearly empty. */
	hy_writeback_begin_pass(&f->cache, f->now, HY_URGENCY_FORCED, HY_CAUSE_DIRTY_LIMIT);
	begin_burst(f);
	hy_migration_merge_burst(&f->cache);
	migrate(f, papers_page(10), PAGE);
	expect_nothing_due(f);
	KUNIT_EXPECT_EQ(test, f->cache.buffer->nr_merging, 0);
	KUNIT_EXPECT_EQ(test, from_block(hy_writeback_peek(&f->cache.writeback)->block), 2);
	KUNIT_EXPECT_EQ(test, hy_writeback_take(&f->cache, f->now, false), SECTORS(0, 4 * PAGE));
	KUNIT_EXPECT_NULL(test, hy_writeback_peek(&f->cache.writeback));
	end_burst(f, true);

	KUNIT_EXPECT_EQ(test, state_of(f, 2), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, f->cache.writeback.pass, HY_URGENCY_NONE);
	page_10 = hy_frames_find(f->cache.buffer, papers_page(10));
	KUNIT_ASSERT_NOT_NULL(test, page_10);
	KUNIT_EXPECT_TRUE(test, !page_10->dirty && page_10->seat.referenced);
}

static void a_wake_at_the_limit_keeps_only_the_recent_quarter(struct kunit *test)
{
	struct fixture *f = with_buffer(test, 1, 1);
	u32 block, bursts = 0;

	tune(f, "spindown", "auto");
	write_blocks(f, 0, 400);
	f->now += HY_HOUR;
	hy_writeback_begin_pass(&f->cache, f->now, HY_URGENCY_FORCED, HY_CAUSE_DIRTY_LIMIT);
	while (f->cache.writeback.pass != HY_URGENCY_NONE) {
		KUNIT_ASSERT_LT(test, bursts++, 300);
		for (block = 0; block < 400; block += 8)
			expect_way(f, read(f, at(block, 0), PAGE), HY_WAY_FLASH, PAGE);
		start_copies(f);
		end_burst(f, true);
	}
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_dirty, 100);
	for (block = 0; block < 400; block += 8)
		KUNIT_EXPECT_EQ(test, state_of(f, block), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, hy_writeback_age(&f->cache, f->now), 3600);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(rewrites_reach_flash_once),
	KUNIT_CASE(a_sweep_waits_for_earlier_writes_only),
	KUNIT_CASE(reads_stop_where_the_buffer_takes_over),
	KUNIT_CASE(a_moving_page_is_readable_and_not_writable),
	KUNIT_CASE(a_write_that_passes_by_follows_the_older_data),
	KUNIT_CASE(a_read_is_not_kept_if_a_write_overlaps_it_in_time),
	KUNIT_CASE(a_fill_leaves_out_only_the_dirty_sectors),
	KUNIT_CASE(writes_pass_by_without_frames_and_during_a_drain),
	KUNIT_CASE(a_failed_migration_keeps_the_page),
	KUNIT_CASE(only_clean_frames_are_given_back),
	KUNIT_CASE(nvclock_follows_the_papers_example),
	KUNIT_CASE(a_wake_at_the_limit_keeps_only_the_recent_quarter),
	{}
};

FIXTURE_SUITE(buffer, cases);
