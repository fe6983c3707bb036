// SPDX-License-Identifier: GPL-2.0
/* An index around dm-hybrid/policy/order.c. */
#include <search.h>

#include "dram.h"
#include "output/report.h"

static int compare_pages(const void *left, const void *right)
{
	const struct dram_page *a = left, *b = right;

	return (a->number > b->number) - (a->number < b->number);
}

void dram_init(struct dram *dram, const struct hy_settings *settings, u32 pages)
{
	dram->tree = NULL;
	hy_order_init(&dram->order, settings, pages);
}

void dram_free(struct dram *dram)
{
	tdestroy(dram->tree, free);
}

struct dram_page *dram_find(const struct dram *dram, u64 number)
{
	const struct dram_page key = { .number = number };
	struct dram_page **node = tfind(&key, &dram->tree, compare_pages);

	return node ? *node : NULL;
}

bool dram_use(struct dram *dram, u64 number, const struct hy_access *access)
{
	struct dram_page *page = dram_find(dram, number);

	if (!page)
		return false;
	page->dirty |= access->write;
	hy_order_use(&dram->order, &page->seat, access);
	return true;
}

static bool see_off(struct dram *dram, struct hy_seat *seat, u64 *victim)
{
	struct dram_page *page;
	bool dirty;

	if (!seat)
		return false;
	page = container_of(seat, struct dram_page, seat);
	*victim = page->number;
	dirty = page->dirty;
	tdelete(page, &dram->tree, compare_pages);
	free(page);
	return dirty;
}

bool dram_evict(struct dram *dram, u64 *victim)
{
	return see_off(dram, hy_order_evict(&dram->order), victim);
}

bool dram_add(struct dram *dram, u64 number, const struct hy_access *access, u64 *victim)
{
	struct dram_page *page = need(malloc(sizeof(*page)));

	*page = (struct dram_page) { .number = number, .dirty = access->write };
	need(tsearch(page, &dram->tree, compare_pages));
	return see_off(dram, hy_order_add(&dram->order, &page->seat, access), victim);
}
