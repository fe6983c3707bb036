/* SPDX-License-Identifier: GPL-2.0 */
/* How much may be fetched ahead: what a wake earns, scaled by how well that has paid. */
#ifndef DM_HYBRID_BUDGET_H
#define DM_HYBRID_BUDGET_H

#include "time.h"

struct hy_cache;

/* Neighbours and files each have one, since one can pay where the other does not. */
struct hy_account {
	u32 budget;		/* blocks */
	u32 fetched, used;	/* blocks, both fading */
};

/*
 * The NVCache paper's least useful prefetch, in 4 KiB pages: what the disk could
 * have read in the time that it took to get to the data.
 */
u32 hy_least_useful_pages(u32 ready_ms, u32 seek_us, u32 page_us);

/* What the day has left for flash writes, as a scale that falls over its second half. */
u32 hy_prefetch_allowance(struct hy_cache *cache, hy_ms_t now);

/* How well the account has paid, times that allowance. */
u32 hy_account_scale(struct hy_cache *cache, const struct hy_account *account, hy_ms_t now);

void hy_account_earn(struct hy_cache *cache, struct hy_account *account, u32 pages, hy_ms_t now);
void hy_account_spend(struct hy_account *account, u32 blocks);
void hy_account_credit(struct hy_account *account);

/* How many unused guesses may stay at the cost of data that has been used. */
u32 hy_prefetch_room(const struct hy_cache *cache);

#endif
