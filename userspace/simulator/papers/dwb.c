// SPDX-License-Identifier: GPL-2.0
/*
 * DWB inside an SSD, as in its paper, with the module's own D-CLOCK and NV-CLOCK.
 * A slot stands for a block of NAND, and each of its valid bits for a page in NVRAM.
 */
#include "dm-hybrid/map/alloc.h"
#include "dm-hybrid/policy/nvclock.h"
#include "dram.h"
#include "output/report.h"
#include "paper.h"
#include "ssd.h"

static_assert(NAND_BLOCK_PAGES == HY_BLOCK_SECTORS);

struct dwb {
	struct ssd ssd;
	struct dram dram;
	struct hy_map nvram;
	void *map_memory;
	hy_slot_t hand;
};

/* The block's dirty pages in DRAM go along, and stay as if read. Page @arriving is not in yet. */
static void write_back(struct dwb *dwb, u64 arriving)
{
	const struct hy_slot *block;
	hy_slot_t victim;
	u64 pages;
	u32 i;

	do
		victim = hy_nvclock_victim(&dwb->nvram, &dwb->hand);
	while (victim == HY_NO_SLOT);

	block = hy_map_slot(&dwb->nvram, victim);
	pages = block->valid;
	for (i = 0; i < NAND_BLOCK_PAGES; i++) {
		struct dram_page *page = dram_find(&dwb->dram, hy_block_start(block->block) + i);

		if (page && page->dirty && page->number != arriving) {
			pages |= BIT_ULL(i);
			page->dirty = false;
			page->seat.referenced = true;
			hy_order_cleaned(&dwb->dram.order, &page->seat);
		}
	}
	ssd_write_block(&dwb->ssd, pages);
	hy_map_step(&dwb->nvram, victim, HY_EVENT_DISCARD);
	release_slot(&dwb->nvram, victim);
}

static void migrate(struct dwb *dwb, u64 page, u64 arriving)
{
	struct hy_map *nvram = &dwb->nvram;
	hy_slot_t slot;

	if (nvram->valid_sectors == dwb->ssd.nvram_pages)
		write_back(dwb, arriving);
	slot = hy_map_find(nvram, hy_block_of(page));
	if (slot == HY_NO_SLOT) {
		slot = hy_alloc_pick(nvram, 1);
		hy_map_insert(nvram, slot, hy_block_of(page));
		hy_map_step(nvram, slot, HY_EVENT_WRITE);
	}
	hy_map_set_valid(nvram, slot, hy_map_slot(nvram, slot)->valid | hy_sector_mask(page, 1));
	hy_nvclock_touch(hy_map_slot(nvram, slot));
}

static bool use(struct ssd *ssd, u64 page, bool write)
{
	struct dwb *dwb = container_of(ssd, struct dwb, ssd);
	hy_slot_t slot = hy_map_find(&dwb->nvram, hy_block_of(page));
	const struct hy_access access = { .write = write };
	u64 victim;

	if (slot != HY_NO_SLOT && hy_map_slot(&dwb->nvram, slot)->valid & hy_sector_mask(page, 1)) {
		hy_nvclock_touch(hy_map_slot(&dwb->nvram, slot));
		return true;
	}
	if (dram_use(&dwb->dram, page, &access))
		return true;
	if (dram_add(&dwb->dram, page, &access, &victim))
		migrate(dwb, victim, page);
	return false;
}

static void drain(void *state)
{
	struct dwb *dwb = state;
	u64 victim;

	while (dwb->dram.order.count)
		if (dram_evict(&dwb->dram, &victim))
			migrate(dwb, victim, U64_MAX);
	while (dwb->nvram.valid_sectors)
		write_back(dwb, U64_MAX);
}

static void *create(struct machine *machine)
{
	struct dwb *dwb = need(calloc(1, sizeof(*dwb)));
	u32 nr_slots;

	ssd_init(&dwb->ssd, machine, use);
	dram_init(&dwb->dram, &machine->setup->settings, dwb->ssd.dram_pages);
	nr_slots = round_up(dwb->ssd.nvram_pages, HY_GROUP_SLOTS);
	dwb->map_memory = need(calloc(1, hy_map_bytes(nr_slots)));
	hy_map_init(&dwb->nvram, dwb->map_memory, nr_slots);
	return dwb;
}

static void destroy(void *state)
{
	struct dwb *dwb = state;

	dram_free(&dwb->dram);
	free(dwb->map_memory);
	free(dwb);
}

const struct model dwb_model = {
	.create = create, .destroy = destroy, .serve = ssd_serve, .finish = drain,
};
