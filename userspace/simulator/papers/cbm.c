// SPDX-License-Identifier: GPL-2.0
/*
 * CBM, a baseline for DWB, as the DWB paper describes it. DRAM caches reads and NVRAM
 * takes writes. A block leaves NVRAM together with the clean pages that DRAM has of it.
 * The description names no order of eviction, so both parts use LRU.
 */
#include "output/report.h"
#include "pages.h"
#include "ssd.h"

struct cbm {
	struct ssd ssd;
	struct page_set dram, nvram;
};

static void merge_and_flush(struct cbm *cbm)
{
	u64 block = page_set_victim(&cbm->nvram);
	u64 pages = page_set_take(&cbm->nvram, block);
	u32 i;

	for (i = 0; i < NAND_BLOCK_PAGES; i++)
		if (page_set_has(&cbm->dram, block * NAND_BLOCK_PAGES + i))
			pages |= BIT_ULL(i);
	ssd_write_block(&cbm->ssd, pages);
}

static bool use(struct ssd *ssd, u64 page, bool write)
{
	struct cbm *cbm = container_of(ssd, struct cbm, ssd);
	bool hit;

	if (page_set_has(&cbm->nvram, page)) {
		page_set_use(&cbm->nvram, page);
		return true;
	}
	hit = page_set_take(&cbm->dram, page);
	if (write) {
		if (cbm->nvram.count == ssd->nvram_pages)
			merge_and_flush(cbm);
		page_set_use(&cbm->nvram, page);
	} else {
		if (cbm->dram.count == ssd->dram_pages)
			page_set_take(&cbm->dram, page_set_victim(&cbm->dram));
		page_set_use(&cbm->dram, page);
	}
	return hit;
}

static void drain(void *state)
{
	struct cbm *cbm = state;

	while (cbm->nvram.count)
		merge_and_flush(cbm);
}

static void *create(struct machine *machine)
{
	struct cbm *cbm = need(calloc(1, sizeof(*cbm)));

	ssd_init(&cbm->ssd, machine, use);
	page_set_init(&cbm->dram, 1, false);
	page_set_init(&cbm->nvram, NAND_BLOCK_PAGES, false);
	return cbm;
}

static void destroy(void *state)
{
	struct cbm *cbm = state;

	page_set_free(&cbm->dram);
	page_set_free(&cbm->nvram);
	free(cbm);
}

const struct model cbm_model = {
	.create = create, .destroy = destroy, .serve = ssd_serve, .finish = drain,
};
