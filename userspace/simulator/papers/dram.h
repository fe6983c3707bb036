/* SPDX-License-Identifier: GPL-2.0 */
/* A buffer of any number of pages, which the module's own LRU, D-CLOCK or DAC replaces. */
#ifndef SIMULATOR_DRAM_H
#define SIMULATOR_DRAM_H

#include "dm-hybrid/policy/order.h"

struct dram_page {
	u64 number;
	bool dirty;
	struct hy_seat seat;
};

struct dram {
	struct hy_order order;
	void *tree;		/* of tsearch() */
};

void dram_init(struct dram *dram, const struct hy_settings *settings, u32 pages);
void dram_free(struct dram *dram);

struct dram_page *dram_find(const struct dram *dram, u64 number);

/* False if the page is not there. */
bool dram_use(struct dram *dram, u64 number, const struct hy_access *access);

/* These return true, and set *@victim, if the page that leaves is dirty. */
bool dram_evict(struct dram *dram, u64 *victim);
bool dram_add(struct dram *dram, u64 number, const struct hy_access *access, u64 *victim);

#endif
