// SPDX-License-Identifier: GPL-2.0
/* DWB's experiment: three ways to spend the same buffer, of which a tenth may be NVRAM. */
#include "paper.h"
#include "ssd.h"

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
