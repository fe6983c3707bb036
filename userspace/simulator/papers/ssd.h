/* SPDX-License-Identifier: GPL-2.0 */
/* The SSD of the DWB paper: a buffer of 4 KiB pages before NAND. Only counts are kept, no times. */
#ifndef SIMULATOR_SSD_H
#define SIMULATOR_SSD_H

#include <linux/kernel.h>

#include "engine/machine.h"

#define NAND_BLOCK_PAGES	64

/* The state of each of these models begins with this. At the end each writes out what is dirty. */
struct ssd {
	u64 dram_pages, nvram_pages;
	/* Returns whether the page was in the buffer. */
	bool (*use)(struct ssd *ssd, u64 page, bool write);

	u64 uses, hits;
	u64 block_writes, page_writes;
};

void ssd_init(struct ssd *ssd, const struct machine *machine,
	      bool (*use)(struct ssd *ssd, u64 page, bool write));
s64 ssd_serve(struct machine *machine, const struct request *request);

/* Writes @pages, a bit for each, to one block of NAND. */
static inline void ssd_write_block(struct ssd *ssd, u64 pages)
{
	ssd->block_writes++;
	ssd->page_writes += hweight64(pages);
}

extern const struct model fab_model, cbm_model, dwb_model;

#endif
