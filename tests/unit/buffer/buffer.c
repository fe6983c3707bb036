// SPDX-License-Identifier: GPL-2.0
/* The DRAM buffer. */
#include "fixture.h"

/* The DRAM buffer over the cache: what it takes, when pages migrate, and NV-CLOCK. */

#define PAGE	HY_PAGE_SECTORS

static struct fixture *with_buffer(struct kunit *test, u32 nr_frames, u32 capacity)
{
	struct hy_frame *frames = allocate(nr_frames * sizeof(*frames));
	struct hy_buffer *buffer = allocate(hy_frames_bytes(1));
	struct fixture *f = test->priv;

	tune(f, "buffer_policy", "dwb");
	hy_frames_init(buffer, 1, f->cache, &f->core.state);
	buffer->order.capacity = capacity;
	for (; nr_frames--; frames++) {
		frames->data = allocate(HY_PAGE_BYTES);
		hy_frames_give(buffer, frames);
	}
	f->core.buffer = buffer;
	hy_core_link(&f->core);
	return f;
}

static struct hy_request route(struct fixture *f, struct hy_request request)
{
	struct hy_io *io = allocate(sizeof(*io));

	io->request = request;
	(request.write ? hy_core_write : hy_core_read)(&f->core, io, f->now);
	return io->request;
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

	KUNIT_ASSERT_TRUE(f->test, hy_migration_begin(f->core.buffer, &run));
	KUNIT_EXPECT_EQ(f->test, run.sector, sector);
	KUNIT_EXPECT_EQ(f->test, run.count, count);
	return run;
}

static void migrate(struct fixture *f, sector_t sector, u32 count)
{
	struct hy_request run = begin_migration(f, sector, count);

	hy_migration_end(f->core.buffer, &run, true);
}

static void expect_nothing_due(struct fixture *f)
{
	struct hy_request run;

	KUNIT_EXPECT_FALSE(f->test, hy_migration_begin(f->core.buffer, &run));
}

CASE(rewrites_reach_flash_once)
{
	struct fixture *f = with_buffer(test, 16, 8);

	absorb(f, at(1, 8), 2 * PAGE);
	absorb(f, at(1, 0), 2 * PAGE);
	absorb(f, at(1, 40), PAGE);
	expect_nothing_due(f);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->valid, 0);
	KUNIT_EXPECT_EQ(test, f->core.stats.flash_written_sectors, 0);
	KUNIT_EXPECT_EQ(test, f->map->groups[slot_number(f, 1) / HY_GROUP_SLOTS].wear, 0);

	hy_migration_sweep(f->core.buffer);
	migrate(f, at(1, 0), 3 * PAGE);
	KUNIT_EXPECT_EQ(test, f->core.buffer->nr_swept, 1);
	migrate(f, at(1, 40), PAGE);
	KUNIT_EXPECT_EQ(test, f->core.buffer->nr_swept, 0);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->valid, SECTORS(0, 24) | SECTORS(40, 8));
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->users, 0);
	KUNIT_EXPECT_EQ(test, f->core.stats.flash_written_sectors, 32);
	KUNIT_EXPECT_EQ(test, f->map->groups[slot_number(f, 1) / HY_GROUP_SLOTS].wear, 4);
}

CASE(a_sweep_waits_for_earlier_writes_only)
{
	struct fixture *f = with_buffer(test, 16, 8);
	struct hy_request run;

	absorb(f, at(1, 0), PAGE);
	hy_migration_sweep(f->core.buffer);
	absorb(f, at(1, 8), PAGE);
	run = begin_migration(f, at(1, 0), PAGE);
	expect_nothing_due(f);
	KUNIT_EXPECT_EQ(test, f->core.buffer->nr_swept, 1);
	hy_migration_end(f->core.buffer, &run, true);
	KUNIT_EXPECT_EQ(test, f->core.buffer->nr_swept, 0);
	KUNIT_EXPECT_EQ(test, f->core.buffer->nr_unclean, 1);
}

CASE(reads_stop_where_the_buffer_takes_over)
{
	struct fixture *f = with_buffer(test, 16, 8);

	fill_blocks(f, 0, 3);
	absorb(f, at(1, 8), PAGE);
	expect_way(f, read(f, at(1, 0), at(2, 0)), HY_WAY_FLASH, 8);
	expect_way(f, read(f, at(1, 8), at(1, 56)), HY_WAY_BUFFER, 8);
	expect_way(f, read(f, at(1, 16), at(1, 48)), HY_WAY_FLASH, 48);
}

CASE(a_moving_page_is_readable_and_not_writable)
{
	struct fixture *f = with_buffer(test, 16, 8);
	struct hy_request run;

	absorb(f, at(1, 0), PAGE);
	hy_migration_sweep(f->core.buffer);
	run = begin_migration(f, at(1, 0), PAGE);
	expect_way(f, read(f, at(1, 0), 4), HY_WAY_BUFFER, 4);
	expect_way(f, write(f, at(1, 0), PAGE), HY_WAY_WAIT_SLOT, PAGE);
	hy_migration_end(f->core.buffer, &run, true);
	absorb(f, at(1, 0), PAGE);
	expect_way(f, write(f, at(1, 10), 4), HY_WAY_FLASH, 4);
}

CASE(a_write_that_passes_by_follows_the_older_data)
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
	expect_way(f, write(f, at(1, 8), PAGE), HY_WAY_WAIT_SLOT, PAGE);
	expect_way(f, fua, HY_WAY_FLASH, 4);
}

CASE(a_read_is_not_kept_if_a_write_overlaps_it_in_time)
{
	struct fixture *f = with_buffer(test, 16, 8);
	struct hy_request reading, writing;
	struct hy_buffer *buffer = f->core.buffer;
	void *page = allocate(HY_PAGE_BYTES);
	u64 stamp = buffer->stamp;

	write_blocks(f, 1, 2);
	reading = read(f, at(1, 0), PAGE);
	KUNIT_EXPECT_TRUE(test, hy_buffer_wants(buffer, &reading));
	writing = write(f, at(1, 0), at(2, 0));
	KUNIT_EXPECT_FALSE(test, hy_buffer_wants(buffer, &reading));
	end_request(f, &writing);
	KUNIT_EXPECT_FALSE(test, hy_buffer_keep(buffer, &reading, stamp, &page, 0));

	KUNIT_EXPECT_TRUE(test, hy_buffer_keep(buffer, &reading, buffer->stamp, &page, 0));
	end_request(f, &reading);
	expect_way(f, read(f, at(1, 0), PAGE), HY_WAY_BUFFER, PAGE);
}

CASE(a_fill_leaves_out_only_the_dirty_sectors)
{
	struct fixture *f = with_buffer(test, 16, 8);
	struct hy_fill_plan plan;

	tune(f, "fill_blocks", "on");
	absorb(f, at(1, 8), PAGE);
	plan_fill(f, at(1, 32), PAGE, &plan);
	KUNIT_EXPECT_EQ(test, plan.sectors[0], ~SECTORS(8, 8));
}

CASE(writes_pass_by_without_frames_and_during_a_drain)
{
	struct fixture *f = with_buffer(test, 2, 2);

	expect_way(f, write(f, at(1, 0), 3 * PAGE), HY_WAY_FLASH, 3 * PAGE);
	hy_writeback_drain(&f->core.writeback, f->now, 0);
	expect_way(f, write(f, at(1, 0), PAGE), HY_WAY_FLASH, PAGE);
	expect_way(f, write(f, at(2, 0), PAGE), HY_WAY_DISK, PAGE);
}

CASE(a_failed_migration_keeps_the_page)
{
	struct fixture *f = with_buffer(test, 16, 8);
	struct hy_request run;

	absorb(f, at(1, 0), PAGE);
	hy_migration_sweep(f->core.buffer);
	run = begin_migration(f, at(1, 0), PAGE);
	hy_migration_end(f->core.buffer, &run, false);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->valid, 0);
	KUNIT_EXPECT_EQ(test, f->core.buffer->nr_swept, 1);
	expect_way(f, read(f, at(1, 0), PAGE), HY_WAY_BUFFER, PAGE);
}

CASE(only_clean_frames_are_given_back)
{
	struct fixture *f = with_buffer(test, 1, 1);

	absorb(f, at(1, 0), PAGE);
	KUNIT_EXPECT_NULL(test, hy_frames_take(f->core.buffer));
	expect_way(f, read(f, at(1, 0), PAGE), HY_WAY_BUFFER, PAGE);
	migrate(f, at(1, 0), PAGE);
	KUNIT_EXPECT_NOT_NULL(test, hy_frames_take(f->core.buffer));
	KUNIT_EXPECT_EQ(test, f->core.buffer->nr_frames, 0);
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
CASE(nvclock_follows_the_papers_example)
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
	KUNIT_EXPECT_NULL(test, hy_frames_find(f->core.buffer, papers_page(15)));

	/* Block 0 is fuller but recent, and block 1 is old but nearly empty. */
	hy_writeback_begin_burst(&f->core.writeback, f->now, HY_URGENCY_FORCED, HY_CAUSE_DIRTY_LIMIT);
	step_burst(f);
	for (i = 0; i < 4; i++)
		KUNIT_EXPECT_EQ(test, slot_of(f, i)->list == HY_LIST_OVERDUE, i == 2);

	/* The burst takes the whole generation, and the buffer's dirty pages go along. */
	KUNIT_EXPECT_FALSE(test, run_burst_to(f, HY_COPIER_READING));
	migrate(f, papers_page(10), PAGE);
	migrate(f, papers_page(20), PAGE);
	expect_nothing_due(f);
	end_burst(f, true);
	KUNIT_EXPECT_EQ(test, from_block(f->core.writeback.copies[2].block), 2);
	KUNIT_EXPECT_EQ(test, f->core.writeback.copies[2].sectors, SECTORS(0, 4 * PAGE));

	KUNIT_EXPECT_EQ(test, state_of(f, 2), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, f->core.writeback.pass, HY_URGENCY_NONE);
	page_10 = hy_frames_find(f->core.buffer, papers_page(10));
	KUNIT_ASSERT_NOT_NULL(test, page_10);
	KUNIT_EXPECT_TRUE(test, !page_10->dirty && page_10->seat.referenced);
}

CASE(a_wake_at_the_limit_keeps_only_the_recent_quarter)
{
	struct fixture *f = with_buffer(test, 1, 1);
	u32 block, steps = 0;

	write_blocks(f, 0, 400);
	hy_writeback_begin_burst(&f->core.writeback, f->now, HY_URGENCY_FORCED, HY_CAUSE_DIRTY_LIMIT);
	while (f->core.writeback.victims) {
		KUNIT_ASSERT_LT(test, steps++, 400);
		for (block = 0; block < 400; block += 8)
			expect_way(f, read(f, at(block, 0), PAGE), HY_WAY_FLASH, PAGE);
		step_burst(f);
	}
	KUNIT_EXPECT_EQ(test, f->cache->slru.lists[HY_LIST_OVERDUE].count, 300);
	for (block = 0; block < 400; block += 8)
		KUNIT_EXPECT_NE(test, slot_of(f, block)->list, HY_LIST_OVERDUE);
	end_burst(f, true);
	write_back(f, HY_URGENCY_FORCED);
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 0);
}

/* The order in which pages leave the buffer, under each policy. */

#define PAGES		128
#define NOBODY		(-1)

static const struct hy_access a_read = {}, a_write = { .write = true };
static const struct hy_access disk_read = { .from_disk = true };
static const struct hy_access sequential_read = { .sequential = true };

struct pages {
	struct hy_order order;
	struct hy_seat seats[PAGES];
};

static struct pages *pages_for(struct kunit *test, const char *policy, u32 capacity)
{
	struct pages *pages = allocate(sizeof(*pages));
	struct fixture *f = test->priv;

	tune(f, "buffer_policy", policy);
	hy_order_init(&pages->order, &f->core.settings, capacity);
	return pages;
}

/* Returns the page that left. */
static int add(struct pages *pages, int page, const struct hy_access *access)
{
	struct hy_seat *victim = hy_order_add(&pages->order, &pages->seats[page], access);

	return victim ? victim - pages->seats : NOBODY;
}

static void use(struct pages *pages, int page, const struct hy_access *access)
{
	hy_order_use(&pages->order, &pages->seats[page], access);
}

static int evict(struct pages *pages)
{
	struct hy_seat *victim = hy_order_evict(&pages->order);

	return victim ? victim - pages->seats : NOBODY;
}

/*
 * Section 3.2 of the DWB paper, figure 4. Its text gives the pages, and that the
 * hand is at 5 with 4 next; the order of the others is ours.
 */
CASE(dclock_follows_the_papers_example)
{
	struct pages *pages = pages_for(test, "dwb", 6);

	add(pages, 5, &a_read);
	add(pages, 4, &a_write);
	add(pages, 6, &a_read);
	add(pages, 13, &a_write);
	add(pages, 7, &a_read);
	KUNIT_EXPECT_EQ(test, add(pages, 15, &a_write), NOBODY);

	KUNIT_EXPECT_EQ(test, add(pages, 10, &a_write), 4);
	KUNIT_EXPECT_FALSE(test, pages->seats[5].referenced);
	KUNIT_EXPECT_FALSE(test, pages->seats[10].referenced);
	KUNIT_EXPECT_PTR_EQ(test, hy_order_oldest(&pages->order, 0), &pages->seats[6]);

	KUNIT_EXPECT_EQ(test, add(pages, 1, &a_read), 13);
	KUNIT_EXPECT_TRUE(test, pages->seats[1].referenced);
	/* Figure 5 goes on from here. */
	KUNIT_EXPECT_EQ(test, add(pages, 2, &a_write), 15);
}

CASE(dclock_spares_a_page_for_a_read_but_not_for_a_write)
{
	struct pages *pages = pages_for(test, "dwb", 3);
	int page;

	for (page = 0; page < 3; page++)
		add(pages, page, &a_write);
	use(pages, 0, &a_read);
	use(pages, 0, &a_write);
	use(pages, 1, &a_write);
	KUNIT_EXPECT_EQ(test, evict(pages), 1);
	KUNIT_EXPECT_EQ(test, evict(pages), 2);
	KUNIT_EXPECT_EQ(test, evict(pages), 0);
	KUNIT_EXPECT_EQ(test, evict(pages), NOBODY);
}

CASE(lru_spares_a_page_for_any_use)
{
	struct pages *pages = pages_for(test, "lru", 3);

	add(pages, 0, &a_write);
	add(pages, 1, &a_read);
	add(pages, 2, &a_write);
	use(pages, 0, &a_write);
	KUNIT_EXPECT_EQ(test, add(pages, 3, &a_read), 1);
	KUNIT_EXPECT_EQ(test, add(pages, 4, &a_read), 2);
	KUNIT_EXPECT_EQ(test, add(pages, 5, &a_read), 0);
}

CASE(dac_evicts_sequential_pages_first_and_dirty_ones_last)
{
	struct pages *pages = pages_for(test, "dac", 8);

	add(pages, 0, &a_write);
	add(pages, 1, &a_write);
	add(pages, 2, &a_read);
	add(pages, 3, &sequential_read);
	add(pages, 4, &sequential_read);
	use(pages, 3, &sequential_read);
	hy_order_cleaned(&pages->order, &pages->seats[1]);

	KUNIT_EXPECT_EQ(test, evict(pages), 4);
	KUNIT_EXPECT_EQ(test, evict(pages), 2);
	KUNIT_EXPECT_EQ(test, evict(pages), 3);
	KUNIT_EXPECT_EQ(test, evict(pages), 1);
	KUNIT_EXPECT_EQ(test, evict(pages), 0);
}

CASE(dac_lets_an_unused_dirty_page_go_in_the_end)
{
	struct pages *pages = pages_for(test, "dac", 2);

	add(pages, 0, &a_write);
	add(pages, 1, &a_read);
	KUNIT_EXPECT_EQ(test, add(pages, 2, &a_read), 1);
	KUNIT_EXPECT_EQ(test, add(pages, 3, &a_read), 2);
	KUNIT_EXPECT_EQ(test, add(pages, 4, &a_read), 0);
}

CASE(dac_sizes_its_partitions_by_the_cost_of_their_misses)
{
	struct pages *pages = pages_for(test, "dac", 40);
	int page;

	tune(test->priv, "dac_period", "10");
	tune(test->priv, "flash_page_us", "100");
	tune(test->priv, "page_us", "100");
	tune(test->priv, "seek_us", "2600");

	/* One miss of 2,700 us against nine of 100: halfway from 20 pages to 30. */
	for (page = 0; page < 10; page++)
		add(pages, page, page ? &a_read : &disk_read);
	KUNIT_EXPECT_EQ(test, pages->order.dac.disk_pages, 25);

	for (; page < 40; page++)
		add(pages, page, &disk_read);
	KUNIT_EXPECT_EQ(test, pages->order.dac.disk_pages, 36);
	/* The disk's partition has 31 pages, so flash gives way until it is over its size. */
	for (; page < 46; page++)
		KUNIT_EXPECT_EQ(test, add(pages, page, &disk_read), page - 39);
	KUNIT_EXPECT_EQ(test, add(pages, page++, &disk_read), 0);

	for (; page < PAGES; page++)
		add(pages, page, &a_read);
	KUNIT_EXPECT_EQ(test, pages->order.dac.disk_pages, 4);
}
