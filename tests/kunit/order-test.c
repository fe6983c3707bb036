// SPDX-License-Identifier: GPL-2.0
/* The order in which pages leave the buffer, under each policy. */
#include "fixture.h"
#include "policy/order.h"

#define PAGES		128
#define NOBODY		(-1)

static const struct hy_access read = {}, write = { .write = true };
static const struct hy_access disk_read = { .from_disk = true };
static const struct hy_access sequential_read = { .sequential = true };

struct pages {
	struct hy_order order;
	struct hy_seat seats[PAGES];
};

static struct pages *pages_for(struct kunit *test, const char *policy, u32 capacity)
{
	struct pages *pages = kunit_kzalloc(test, sizeof(*pages), GFP_KERNEL);
	struct fixture *f = test->priv;

	KUNIT_ASSERT_NOT_NULL(test, pages);
	tune(f, "buffer_policy", policy);
	hy_order_init(&pages->order, &f->cache.settings, capacity);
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
static void dclock_follows_the_papers_example(struct kunit *test)
{
	struct pages *pages = pages_for(test, "dwb", 6);

	add(pages, 5, &read);
	add(pages, 4, &write);
	add(pages, 6, &read);
	add(pages, 13, &write);
	add(pages, 7, &read);
	KUNIT_EXPECT_EQ(test, add(pages, 15, &write), NOBODY);

	KUNIT_EXPECT_EQ(test, add(pages, 10, &write), 4);
	KUNIT_EXPECT_FALSE(test, pages->seats[5].referenced);
	KUNIT_EXPECT_FALSE(test, pages->seats[10].referenced);
	KUNIT_EXPECT_PTR_EQ(test, hy_order_oldest(&pages->order, 0), &pages->seats[6]);

	KUNIT_EXPECT_EQ(test, add(pages, 1, &read), 13);
	KUNIT_EXPECT_TRUE(test, pages->seats[1].referenced);
	/* Figure 5 goes on from here. */
	KUNIT_EXPECT_EQ(test, add(pages, 2, &write), 15);
}

static void dclock_spares_a_page_for_a_read_but_not_for_a_write(struct kunit *test)
{
	struct pages *pages = pages_for(test, "dwb", 3);
	int page;

	for (page = 0; page < 3; page++)
		add(pages, page, &write);
	use(pages, 0, &read);
	use(pages, 0, &write);
	use(pages, 1, &write);
	KUNIT_EXPECT_EQ(test, evict(pages), 1);
	KUNIT_EXPECT_EQ(test, evict(pages), 2);
	KUNIT_EXPECT_EQ(test, evict(pages), 0);
	KUNIT_EXPECT_EQ(test, evict(pages), NOBODY);
}

static void lru_spares_a_page_for_any_use(struct kunit *test)
{
	struct pages *pages = pages_for(test, "lru", 3);

	add(pages, 0, &write);
	add(pages, 1, &read);
	add(pages, 2, &write);
	use(pages, 0, &write);
	KUNIT_EXPECT_EQ(test, add(pages, 3, &read), 1);
	KUNIT_EXPECT_EQ(test, add(pages, 4, &read), 2);
	KUNIT_EXPECT_EQ(test, add(pages, 5, &read), 0);
}

static void dac_evicts_sequential_pages_first_and_dirty_ones_last(struct kunit *test)
{
	struct pages *pages = pages_for(test, "dac", 8);

	add(pages, 0, &write);
	add(pages, 1, &write);
	add(pages, 2, &read);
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

static void dac_lets_an_unused_dirty_page_go_in_the_end(struct kunit *test)
{
	struct pages *pages = pages_for(test, "dac", 2);

	add(pages, 0, &write);
	add(pages, 1, &read);
	KUNIT_EXPECT_EQ(test, add(pages, 2, &read), 1);
	KUNIT_EXPECT_EQ(test, add(pages, 3, &read), 2);
	KUNIT_EXPECT_EQ(test, add(pages, 4, &read), 0);
}

static void dac_sizes_its_partitions_by_the_cost_of_their_misses(struct kunit *test)
{
	struct pages *pages = pages_for(test, "dac", 40);
	int page;

	tune(test->priv, "dac_period", "10");
	tune(test->priv, "flash_page_us", "100");
	tune(test->priv, "page_us", "100");
	tune(test->priv, "seek_us", "2600");

	/* One miss of 2,700 us against nine of 100: halfway from 20 pages to 30. */
	for (page = 0; page < 10; page++)
		add(pages, page, page ? &read : &disk_read);
	KUNIT_EXPECT_EQ(test, pages->order.dac.disk_pages, 25);

	for (; page < 40; page++)
		add(pages, page, &disk_read);
	KUNIT_EXPECT_EQ(test, pages->order.dac.disk_pages, 36);
	/* The disk's partition has 31 pages, so flash gives way until it is over its size. */
	for (; page < 46; page++)
		KUNIT_EXPECT_EQ(test, add(pages, page, &disk_read), page - 39);
	KUNIT_EXPECT_EQ(test, add(pages, page++, &disk_read), 0);

	for (; page < PAGES; page++)
		add(pages, page, &read);
	KUNIT_EXPECT_EQ(test, pages->order.dac.disk_pages, 4);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(dclock_follows_the_papers_example),
	KUNIT_CASE(dclock_spares_a_page_for_a_read_but_not_for_a_write),
	KUNIT_CASE(lru_spares_a_page_for_any_use),
	KUNIT_CASE(dac_evicts_sequential_pages_first_and_dirty_ones_last),
	KUNIT_CASE(dac_lets_an_unused_dirty_page_go_in_the_end),
	KUNIT_CASE(dac_sizes_its_partitions_by_the_cost_of_their_misses),
	{}
};

FIXTURE_SUITE(order, cases);
