// SPDX-License-Identifier: GPL-2.0
/* The experiment of the DWB paper, with its baselines FAB and CBM. */

#include <linux/kernel.h>
#include <search.h>

#include "dm-hybrid/core/cache/wear.h"
#include "dm-hybrid/core/buffer/dwb.h"
#include "lib/output.h"
#include "papers.h"

/*
 * A search tree of groups, and a queue for each size of group or one for all.
 */

static int compare_groups(const void *left, const void *right)
{
	const struct page_group *a = left, *b = right;

	return (a->number > b->number) - (a->number < b->number);
}

static struct page_group *find(const struct page_set *set, u64 number)
{
	const struct page_group key = { .number = number };
	struct page_group **node = tfind(&key, &set->tree, compare_groups);

	return node ? *node : NULL;
}

static struct list_head *queue_of(struct page_set *set, const struct page_group *group)
{
	return &set->queues[set->by_size ? MAX_GROUP_PAGES - hweight64(group->pages) : 0];
}

static void dequeue(struct page_set *set, struct page_group *group)
{
	list_del(&group->link);
	set->count -= hweight64(group->pages);
}

void page_set_init(struct page_set *set, u32 group_pages, bool by_size)
{
	int i;

	*set = (struct page_set) { .group_pages = group_pages, .by_size = by_size };
	for (i = 0; i < MAX_GROUP_PAGES; i++)
		INIT_LIST_HEAD(&set->queues[i]);
}

void page_set_free(struct page_set *set)
{
	tdestroy(set->tree, free);
}

bool page_set_has(const struct page_set *set, u64 page)
{
	const struct page_group *group = find(set, page / set->group_pages);

	return group && group->pages & BIT_ULL(page % set->group_pages);
}

void page_set_use(struct page_set *set, u64 page)
{
	struct page_group *group = find(set, page / set->group_pages);

	if (group) {
		dequeue(set, group);
	} else {
		group = need(calloc(1, sizeof(*group)));
		group->number = page / set->group_pages;
		need(tsearch(group, &set->tree, compare_groups));
	}
	group->pages |= BIT_ULL(page % set->group_pages);
	set->count += hweight64(group->pages);
	list_add_tail(&group->link, queue_of(set, group));
}

u64 page_set_take(struct page_set *set, u64 number)
{
	struct page_group *group = find(set, number);
	u64 pages;

	if (!group)
		return 0;
	pages = group->pages;
	dequeue(set, group);
	tdelete(group, &set->tree, compare_groups);
	free(group);
	return pages;
}

u64 page_set_victim(const struct page_set *set)
{
	const struct list_head *queue = set->queues;

	while (list_empty(queue))
		queue++;
	return container_of(queue->next, struct page_group, link)->number;
}

/*
 * DWB's experiment: three ways to spend the same buffer, of which a tenth may be NVRAM.
 */

void ssd_init(struct ssd *ssd, const struct machine *machine,
	      bool (*use)(struct ssd *ssd, u64 page, bool write))
{
	ssd->nvram_pages = machine->flash_sectors / PAGE_SECTORS;
	ssd->dram_pages = machine->setup->buffer_sectors / PAGE_SECTORS - ssd->nvram_pages;
	ssd->use = use;
}

s64 ssd_serve(struct machine *machine, const struct request *request)
{
	sector_t page, end = request->sector + request->count;
	struct ssd *ssd = machine->model_state;

	for (page = request->sector / PAGE_SECTORS; page * PAGE_SECTORS < end; page++) {
		ssd->uses++;
		ssd->hits += ssd->use(ssd, page, request->operation == OP_WRITE);
	}
	return machine->clock.now;
}

/* Erases depend on the SSD's mapping, so both ends of the range are given. */
static void measure(struct metrics *metrics, const struct machine *machine)
{
	const struct ssd *ssd = machine->model_state;

	add_metric(metrics, "hit_percent", "hits, %", 2, 100.0 * ssd->hits / ssd->uses);
	add_metric(metrics, "nand_page_writes", "pages written to NAND", 0, ssd->page_writes);
	add_metric(metrics, "erases_page_mapped", "modelled erases, page-mapped", 2,
		   (double)ssd->page_writes / NAND_BLOCK_PAGES);
	add_metric(metrics, "erases_block_mapped", "modelled erases, block-mapped", 0,
		   ssd->block_writes);
}

const struct paper dwb_paper = {
	.name = "dwb",
	.buffer = { .preset = 16 << 10, .min = 8, .max = 1 << 20, .step = 4 },
	.flash = { .min = 4, .max = 1 << 20, .step = 4 },
	.nvram_percent = 10,
	.depth = 1,
	.contenders = {
		{ .name = "fab", .model = &fab_model },
		{ .name = "cbm", .model = &cbm_model },
		{ .name = "dwb", .model = &dwb_model, .tunable = { "buffer_policy", "dwb" } },
	},
	.measure = measure,
};

/*
 * FAB, a baseline for DWB. The whole buffer holds written pages, by block of NAND.
 * The block with the most pages goes first, and of those the least recently used.
 */

struct fab {
	struct ssd ssd;
	struct page_set written;
};

static void evict(struct fab *fab)
{
	ssd_write_block(&fab->ssd, page_set_take(&fab->written, page_set_victim(&fab->written)));
}

static bool fab_use(struct ssd *ssd, u64 page, bool write)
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

static void fab_drain(void *state)
{
	struct fab *fab = state;

	while (fab->written.count)
		evict(fab);
}

static void *fab_create(struct machine *machine)
{
	struct fab *fab = need(calloc(1, sizeof(*fab)));

	ssd_init(&fab->ssd, machine, fab_use);
	page_set_init(&fab->written, NAND_BLOCK_PAGES, true);
	return fab;
}

static void fab_destroy(void *state)
{
	struct fab *fab = state;

	page_set_free(&fab->written);
	free(fab);
}

const struct model fab_model = {
	.create = fab_create, .destroy = fab_destroy, .serve = ssd_serve, .finish = fab_drain,
};

/*
 * CBM, a baseline for DWB, as the DWB paper describes it. DRAM caches reads and NVRAM
 * takes writes. A block leaves NVRAM together with the clean pages that DRAM has of it.
 * The description names no order of eviction, so both parts use LRU.
 */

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

static bool cbm_use(struct ssd *ssd, u64 page, bool write)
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

static void cbm_drain(void *state)
{
	struct cbm *cbm = state;

	while (cbm->nvram.count)
		merge_and_flush(cbm);
}

static void *cbm_create(struct machine *machine)
{
	struct cbm *cbm = need(calloc(1, sizeof(*cbm)));

	ssd_init(&cbm->ssd, machine, cbm_use);
	page_set_init(&cbm->dram, 1, false);
	page_set_init(&cbm->nvram, NAND_BLOCK_PAGES, false);
	return cbm;
}

static void cbm_destroy(void *state)
{
	struct cbm *cbm = state;

	page_set_free(&cbm->dram);
	page_set_free(&cbm->nvram);
	free(cbm);
}

const struct model cbm_model = {
	.create = cbm_create, .destroy = cbm_destroy, .serve = ssd_serve, .finish = cbm_drain,
};

/*
 * DWB inside an SSD, as in its paper, with the module's own D-CLOCK and NV-CLOCK.
 * A slot stands for a block of NAND, and each of its valid bits for a page in NVRAM.
 */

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
		hy_map_insert(nvram, slot, hy_block_of(page), true);
		hy_map_step(nvram, slot, HY_EVENT_WRITE);
	}
	hy_map_set_valid(nvram, slot, hy_map_slot(nvram, slot)->valid | hy_sector_mask(page, 1));
	hy_nvclock_touch(hy_map_slot(nvram, slot));
}

static bool dwb_use(struct ssd *ssd, u64 page, bool write)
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

static void dwb_drain(void *state)
{
	struct dwb *dwb = state;
	u64 victim;

	while (dwb->dram.order.count)
		if (dram_evict(&dwb->dram, &victim))
			migrate(dwb, victim, U64_MAX);
	while (dwb->nvram.valid_sectors)
		write_back(dwb, U64_MAX);
}

static void *dwb_create(struct machine *machine)
{
	struct dwb *dwb = need(calloc(1, sizeof(*dwb)));
	struct hy_shape shape = {};

	ssd_init(&dwb->ssd, machine, dwb_use);
	dram_init(&dwb->dram, &machine->setup->settings, dwb->ssd.dram_pages);
	shape.slots = round_up(dwb->ssd.nvram_pages, HY_GROUP_SLOTS);
	dwb->map_memory = need(calloc(1, hy_map_bytes(shape)));
	hy_map_init(&dwb->nvram, dwb->map_memory, shape);
	return dwb;
}

static void dwb_destroy(void *state)
{
	struct dwb *dwb = state;

	dram_free(&dwb->dram);
	free(dwb->map_memory);
	free(dwb);
}

const struct model dwb_model = {
	.create = dwb_create, .destroy = dwb_destroy, .serve = ssd_serve, .finish = dwb_drain,
};
