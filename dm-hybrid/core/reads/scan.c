// SPDX-License-Identifier: GPL-2.0
/*
 * A fast scan is known by its volume and not by its order: a backup of small
 * files is not sequential. Any other is known by a debt, which each stored block
 * adds to and each good use repays. At its limit nothing more is stored, and the
 * misses are watched for signs that caching or prefetch would pay again.
 */
#include <linux/hash.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "reads.h"

/* Reading below this rate is no fast scan, and a pause this long ends one. */
#define SECTORS_PER_MS	2
#define PAUSE		(10 * HY_SECOND)

#define MIB_BLOCKS	(1024 / HY_BLOCK_KIB)
/* The limit of the debt is half of the flash, or more of a small one. Use can save up as much. */
#define LEAST_LIMIT	(384U * MIB_BLOCKS)
#define MOST_LIMIT	(2048U * MIB_BLOCKS)
/* Uncached misses take it this far past the limit, so that chance hits end no scan. */
#define OVERDRAFT	(8 * MIB_BLOCKS)

/* The blocks repaid by one that is read again. */
#define REPEAT_REPAYS	3
/* While the disk rests: by a prefetched block's first read, and by a hit after a pause. */
#define REST_REPAYS	12
#define WAKE_REPAYS	(4 * MIB_BLOCKS)
/* A disk that is kept spinning counts as resting after this long without use. */
#define REST_TIME	(3 * HY_MINUTE)

/* Hits, and misses that stay near each other, for so many steps earn a trial of prefetch. */
#define STEP_TIME	(10 * HY_SECOND)
#define TRIAL_STEPS	3
/* A trial has a part of the limit. After the first few, they store a part of what is read. */
#define TRIAL_PARTS	8
#define FREE_TRIALS	2
#define READ_PARTS	8
/* So many are no chance: a stream is sure to let the disk sleep, and hits count again. */
#define SURE_STEPS	9

#define PAGE_BITS	((1U << HY_BLOCK_PAGES) - 1)

/* A page counts with its first sector, so reads that only adjoin share none. */
static u32 pages_of(u64 sectors)
{
	u32 page, pages = 0;

	for (page = 0; page < HY_BLOCK_PAGES; page++)
		pages |= (sectors >> (page * HY_BLOCK_SECTORS / HY_BLOCK_PAGES) & 1) << page;
	return pages;
}

/* By the page, since a reader that goes through a block in small steps repeats nothing. */
u32 hy_seen_note(struct hy_seen *seen, u32 nr_slots, hy_block_t block, u64 sectors)
{
	u32 one_in = DIV_ROUND_UP(nr_slots, HY_SEEN_BLOCKS);
	u32 tag = from_block(block) << HY_BLOCK_PAGES, pages = pages_of(sectors);
	u64 hash = (u64)hash_32(from_block(block), 32) * one_in;
	bool sampled = !(hash >> 32);
	u32 index = (u64)(u32)hash * min(nr_slots, HY_SEEN_BLOCKS) >> 32;
	u32 *entry = sampled ? &seen->sample[index] : &seen->recent[index];

	if ((*entry & ~PAGE_BITS) != tag)
		*entry = tag;
	if (!pages || pages & ~*entry) {
		*entry |= pages;
		return 0;
	}
	return sampled ? one_in : 1;
}

static u64 threshold(const struct hy_reads *reads)
{
	return min(reads->settings->scan_mib * HY_MIB_SECTORS,
		   (u64)reads->cache->map.nr_slots * HY_BLOCK_SECTORS / 2);
}

static s32 debt_limit(const struct hy_reads *reads)
{
	u32 slots = reads->cache->map.nr_slots;

	return min(slots, clamp_t(u32, slots / 2, LEAST_LIMIT, MOST_LIMIT));
}

static bool keeps_debt(const struct hy_reads *reads)
{
	return reads->settings->scan_mib && reads->settings->prefetch_backoff;
}

static bool has_not_paid(const struct hy_reads *reads)
{
	return reads->scan.debt >= debt_limit(reads) && keeps_debt(reads);
}

static void add_debt(struct hy_reads *reads, s32 blocks)
{
	struct hy_scan *scan = &reads->scan;

	scan->debt = clamp_t(s32, scan->debt + blocks, -debt_limit(reads),
			     debt_limit(reads) + OVERDRAFT);
}

void hy_scan_forget(struct hy_scan *scan)
{
	memset(scan, 0, sizeof(*scan));
}

bool hy_scan_is_long(const struct hy_reads *reads, u64 sectors)
{
	return reads->settings->scan_mib && sectors > threshold(reads);
}

bool hy_prefetch_scanning(const struct hy_reads *reads, hy_ms_t now)
{
	const struct hy_scan *scan = &reads->scan;

	return (now - scan->last < PAUSE && hy_scan_is_long(reads, scan->sectors)) ||
	       has_not_paid(reads);
}

static bool wakes_are_spent(struct hy_reads *reads, hy_ms_t now)
{
	return reads->settings->spindown == HY_SPINDOWN_AUTO &&
	       hy_daily_sum(&reads->spindle->spindown.wakes, now) >= reads->settings->wake_budget;
}

bool hy_scan_expects_rest(struct hy_reads *reads, hy_ms_t now)
{
	return !has_not_paid(reads) ||
	       (reads->scan.steps >= SURE_STEPS && !wakes_are_spent(reads, now));
}

/* A boot has scan_mib at 0, and must not end with the debt at its limit. */
void hy_scan_charge(struct hy_reads *reads)
{
	if (keeps_debt(reads))
		add_debt(reads, 1);
}

void hy_scan_repay(struct hy_reads *reads)
{
	add_debt(reads, -REPEAT_REPAYS);
}

bool hy_scan_repeats(struct hy_reads *reads, sector_t sector, u32 count)
{
	struct hy_range range = hy_range_of(sector, sector + count);
	struct hy_scan *scan = &reads->scan;
	u32 blocks = range.end - range.first, repeats = 0, repaid = 0;
	s64 block;

	for (block = range.first; block < range.end; block++) {
		u32 weight = hy_seen_note(&scan->seen, reads->cache->map.nr_slots, to_block(block),
					  hy_overlap_mask(to_block(block), sector, sector + count));

		repeats += !!weight;
		repaid += weight * REPEAT_REPAYS;
	}
	scan->sectors -= min(scan->sectors, (u64)repaid * HY_BLOCK_SECTORS);
	/* A fast scan alone runs up no debt, so that all is as before when a backup ends. */
	add_debt(reads, (has_not_paid(reads) ? blocks - repeats : 0) - repaid);
	return 2 * repeats > blocks;
}

static void add_volume(struct hy_reads *reads, const struct hy_touch *touch)
{
	struct hy_scan *scan = &reads->scan;
	hy_ms_t pause = max_t(hy_ms_t, touch->now - scan->last, 0);
	u64 sectors = scan->sectors;

	sectors -= pause >= PAUSE ? sectors : min_t(u64, sectors, pause * SECTORS_PER_MS);
	scan->sectors = min(sectors + touch->count, threshold(reads) / 8 * 9);
	scan->last = touch->now;
}

/* Whether prefetch around the last few places would have reached this one, which joins them. */
static bool visit(struct hy_reads *reads, struct hy_place place)
{
	struct hy_place *places = reads->scan.places;
	s64 reach = reads->settings->reach_min_kib / HY_BLOCK_KIB;
	bool near = false;
	u32 index;

	for (index = 0; index < HY_SCAN_PLACES && !near; index++)
		near = (place.block >= places[index].block - reach &&
			place.block <= places[index].block + reach) ||
		       (place.folder && place.folder == places[index].folder);
	memmove(places + 1, places, (index - 1) * sizeof(*places));
	places[0] = place;
	return near;
}

static void count_miss(struct hy_scan *scan, bool near, hy_ms_t now)
{
	if (near && now < scan->next_step)
		return;
	scan->steps = near ? scan->steps + 1 : 0;
	scan->next_step = now + STEP_TIME;
}

/* Nearness only suggests that prefetch would pay, so what trials may store is bounded. */
static void consider_trial(struct hy_reads *reads, const struct hy_touch *miss)
{
	struct hy_scan *scan = &reads->scan;
	u32 blocks = debt_limit(reads) / TRIAL_PARTS;

	scan->tried -= min(scan->tried, miss->count / READ_PARTS);
	if (!has_not_paid(reads) || scan->steps < TRIAL_STEPS ||
	    scan->tried > (FREE_TRIALS - 1) * blocks * HY_BLOCK_SECTORS)
		return;
	scan->tried += blocks * HY_BLOCK_SECTORS;
	scan->debt = debt_limit(reads) - blocks;
	/* Their records are of the scan, and would leave the trial too little to prove itself. */
	reads->for_neighbours = (struct hy_account) {};
	reads->for_files = (struct hy_account) {};
}

static void repay_rest(struct hy_reads *reads, s32 blocks, hy_ms_t now)
{
	const struct hy_spindle *spindle = reads->spindle;
	hy_ms_t least = spindle->spin == HY_SPIN_SPINNING ? REST_TIME :
							    3 * hy_break_even(reads->settings);

	if (now - spindle->used >= least && hy_scan_expects_rest(reads, now))
		add_debt(reads, -blocks);
}

void hy_scan_step(struct hy_reads *reads, hy_ms_t now)
{
	struct hy_scan *scan = &reads->scan;

	scan->steps++;
	if (now - scan->next_step >= STEP_TIME)
		repay_rest(reads, WAKE_REPAYS, now);
	scan->next_step = now + STEP_TIME;
}

void hy_scan_touch(struct hy_reads *reads, const struct hy_touch *touch, u64 folder, bool stream)
{
	struct hy_range range = hy_range_of(touch->sector, touch->sector + touch->count);
	bool near = visit(reads, (struct hy_place) { range.first, folder });

	if (!stream)
		add_volume(reads, touch);
	if (touch->miss) {
		count_miss(&reads->scan, near, touch->now);
		consider_trial(reads, touch);
	} else {
		repay_rest(reads, (range.end - range.first) * REST_REPAYS, touch->now);
	}
}
