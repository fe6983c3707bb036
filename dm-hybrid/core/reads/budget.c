// SPDX-License-Identifier: GPL-2.0
/* How much may be fetched ahead: what a wake earns, scaled by how well that has paid. */
#include <linux/kernel.h>

#include "reads.h"

/* The record of use covers about this many blocks, and starts as if it held a few. */
#define USE_MEMORY		16384
/* Prefetch has its full budget when one block in this many is used. */
#define PAYING_PARTS		3
/* It never stops altogether, or it could not learn that it pays again. */
#define LEAST_SCALE		76
/* Below this, one in twenty-one, the far neighbours are hardly ever the ones. */
#define NEAR_SCALE		143
/* At full scale, unused guesses may take this part of the cache. */
#define CACHE_PARTS		3
/* The hoard leaves that part to them, up to this. */
#define MOST_LEFT		(1024U * 1024 / HY_BLOCK_KIB)

struct terms {
	u32 prior_fetched, prior_used;
	u32 free_parts;		/* past its room, a wake may fill this part of the free slots */
};

/* A file that is being read is a far better bet than a neighbour. */
static const struct terms *terms_of(const struct hy_reads *reads, const struct hy_account *account)
{
	static const struct terms neighbours = { 256, 32, 16 }, files = { 4096, 2048, 2 };

	return account == &reads->for_files ? &files : &neighbours;
}

u32 hy_least_useful_pages(u32 ready_ms, u32 seek_us, u32 page_us)
{
	return (ready_ms * 1000 + seek_us) / page_us;
}

u32 hy_prefetch_allowance(struct hy_reads *reads, hy_ms_t now)
{
	u64 budget = reads->settings->flash_budget_mib * HY_MIB_SECTORS;
	u64 today = hy_stats_flash_today(reads->stats, now);

	if (!budget || 2 * today <= budget)
		return HY_FULL_SCALE;
	return today >= budget ? 0 : div64_u64(2 * (budget - today) * HY_FULL_SCALE, budget);
}

static u32 yield_of(const struct hy_reads *reads, const struct hy_account *account)
{
	const struct terms *terms = terms_of(reads, account);

	if (!reads->settings->prefetch_backoff)
		return HY_FULL_SCALE;
	return min_t(u32, (account->used + terms->prior_used) * PAYING_PARTS * HY_FULL_SCALE /
			  (account->fetched + terms->prior_fetched), HY_FULL_SCALE);
}

static u32 paying(const struct hy_reads *reads, const struct hy_account *account)
{
	return max_t(u32, yield_of(reads, account), LEAST_SCALE);
}

u32 hy_neighbours_trust(const struct hy_reads *reads)
{
	u32 part = min_t(u32, yield_of(reads, &reads->for_neighbours), NEAR_SCALE) * HY_FULL_SCALE / NEAR_SCALE;

	return part * part / HY_FULL_SCALE * part / HY_FULL_SCALE;
}

u32 hy_account_scale(struct hy_reads *reads, const struct hy_account *account, hy_ms_t now)
{
	return paying(reads, account) * hy_prefetch_allowance(reads, now) / HY_FULL_SCALE;
}

/* By the square: guesses that seldom pay may use free slots, but should take few others. */
static u32 room_of(const struct hy_reads *reads, const struct hy_account *account)
{
	u64 share = paying(reads, account);
	u32 slots = reads->cache->map.nr_slots - reads->cache->slru.lists[HY_LIST_PINNED].count;

	return slots / CACHE_PARTS * share * share / HY_FULL_SCALE / HY_FULL_SCALE;
}

u32 hy_prefetch_room(const struct hy_reads *reads)
{
	return max(reads->settings->block_prefetch ? room_of(reads, &reads->for_neighbours) : 0,
		   reads->for_files.fetched ? room_of(reads, &reads->for_files) : 0);
}

u32 hy_hoard_room(struct hy_reads *reads, hy_ms_t now)
{
	const struct hy_slru *slru = &reads->cache->slru;
	u32 slots = reads->cache->map.nr_slots - slru->lists[HY_LIST_PINNED].count;
	u32 taken = min(slots / CACHE_PARTS, MOST_LEFT) + slru->lists[HY_LIST_METADATA].count +
		    slru->pass.placed;

	if (!reads->settings->hoard || slru->pass.crowded || hy_prefetch_allowance(reads, now) < HY_FULL_SCALE)
		return 0;
	return slots - min(taken, slots);
}

void hy_account_earn(struct hy_reads *reads, struct hy_account *account, u32 pages, hy_ms_t now)
{
	u64 earned = (u64)pages * hy_account_scale(reads, account, now) /
		     HY_FULL_SCALE / HY_BLOCK_PAGES;

	account->budget =
		min_t(u64, account->budget + earned,
		      max(room_of(reads, account),
			  reads->cache->map.nr_free / terms_of(reads, account)->free_parts));
}

void hy_account_spend(struct hy_account *account, u32 blocks)
{
	account->budget -= blocks;
	account->fetched += blocks;
	if (account->fetched > USE_MEMORY) {
		account->fetched -= account->fetched / 8;
		account->used -= DIV_ROUND_UP(account->used, 8);
	}
}

void hy_account_credit(struct hy_account *account)
{
	if (account->used < USE_MEMORY)
		account->used++;
}
