// SPDX-License-Identifier: GPL-2.0
/*
 * FAB, a baseline for DWB. The whole buffer holds written pages, by block of NAND.
 * The block with the most pages goes first, and of those the least recently used.
 */
#include "output/report.h"
#include "pages.h"
#include "ssd.h"

struct fab {
	struct ssd ssd;
	struct page_set written;
};

static void evict(struct fab *fab)
{
	ssd_write_block(&fab->ssd, page_set_take(&fab->written, page_set_victim(&fab->written)));
}

static bool use(struct ssd *ssd, u64 page, bool write)
{
	struct fab *fab = container_of(ssd, struct fab, ssd);
	struct page_set *written = &fab->written;
	bool hit = page_set_has(written, page);

	if (write && !hit && written->count == ssd->dram_pages + ssd->nvram_pages)
		evict(fab);
	if (write || hit)
		page_set_use(written, page);
	return hit;
}

static void drain(void *state)
{
	struct fab *fab = state;

	while (fab->written.count)
		evict(fab);
}

static void *create(struct machine *machine)
{
	struct fab *fab = need(calloc(1, sizeof(*fab)));

	ssd_init(&fab->ssd, machine, use);
	page_set_init(&fab->written, NAND_BLOCK_PAGES, true);
	return fab;
}

static void destroy(void *state)
{
	struct fab *fab = state;

	page_set_free(&fab->written);
	free(fab);
}

const struct model fab_model = {
	.create = create, .destroy = destroy, .serve = ssd_serve, .finish = drain,
};
