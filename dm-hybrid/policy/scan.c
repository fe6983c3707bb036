// SPDX-License-Identifier: GPL-2.0
/*
 * A fast scan is known by its volume and not by its order: a backup of small
 * files is not sequential. Any other is known by a debt, which each stored block
 * adds to and each good use repays. At its limit nothing more is stored, and the
 * misses are watched for signs that caching or prefetch would pay again.
 */
#include <linux/kernel.h>
#include <linux/string.h>

#include "cache.h"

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

static u64 threshold(const struct hy_cache *cache)
{
	return min(cache->settings.scan_mib * HY_MIB_SECTORS,
		   (u64)cache->map.nr_slots * HY_BLOCK_SECTORS / 2);
}

static s32 debt_limit(const struct hy_cache *cache)
{
	u32 slots = cache->map.nr_slots;

	return min(slots, clamp_t(u32, slots / 2, LEAST_LIMIT, MOST_LIMIT));
}

static bool keeps_debt(const struct hy_cache *cache)
{
	return cache->settings.scan_mib && cache->settings.prefetch_backoff;
}

static bool has_not_paid(const struct hy_cache *cache)
{
	return cache->prefetch.scan.debt >= debt_limit(cache) && keeps_debt(cache);
}

static void add_debt(struct hy_cache *cache, s32 blocks)
{
	struct hy_scan *scan = &cache->prefetch.scan;

	scan->debt = clamp_t(s32, scan->debt + blocks, -debt_limit(cache),
			     debt_limit(cache) + OVERDRAFT);
}

void hy_scan_forget(struct hy_scan *scan)
{
	memset(scan, 0, sizeof(*scan));
}

bool hy_scan_is_long(const struct hy_cache *cache, u64 sectors)
{
	return cache->settings.scan_mib && sectors > threshold(cache);
}

bool hy_prefetch_scanning(const struct hy_cache *cache, hy_ms_t now)
{
	const struct hy_scan *scan = &cache->prefetch.scan;

	return (now - scan->last < PAUSE && hy_scan_is_long(cache, scan->sectors)) ||
	       has_not_paid(cache);
}

static bool wakes_are_spent(struct hy_cache *cache, hy_ms_t now)
{
	return cache->settings.spindown == HY_SPINDOWN_AUTO &&
	       hy_daily_sum(&cache->spindle.spindown.wakes, now) >= cache->settings.wake_budget;
}

bool hy_scan_expects_rest(struct hy_cache *cache, hy_ms_t now)
{
	return !has_not_paid(cache) ||
	       (cache->prefetch.scan.steps >= SURE_STEPS && !wakes_are_spent(cache, now));
}

/* A boot has scan_mib at 0, and must not end with the debt at its limit. */
void hy_scan_charge(struct hy_cache *cache)
{
	if (keeps_debt(cache))
		add_debt(cache, 1);
}

void hy_scan_repay(struct hy_cache *cache)
{
	add_debt(cache, -REPEAT_REPAYS);
}

bool hy_scan_repeats(struct hy_cache *cache, sector_t sector, u32 count)
{
	struct hy_range range = hy_range_of(sector, sector + count);
	struct hy_scan *scan = &cache->prefetch.scan;
	u32 blocks = range.end - range.first, repeats = 0, repaid = 0;
	s64 block;

	for (block = range.first; block < range.end; block++) {
		u32 weight = hy_seen_note(&scan->seen, cache->map.nr_slots, to_block(block),
					  hy_overlap_mask(to_block(block), sector, sector + count));

		repeats += !!weight;
		repaid += weight * REPEAT_REPAYS;
	}
	scan->sectors -= min(scan->sectors, (u64)repaid * HY_BLOCK_SECTORS);
	/* A fast scan alone runs up no debt, so that all is as before when a backup ends. */
	add_debt(cache, (has_not_paid(cache) ? blocks - repeats : 0) - repaid);
	return 2 * repeats > blocks;
}

static void add_volume(struct hy_cache *cache, const struct hy_touch *touch)
{
	struct hy_scan *scan = &cache->prefetch.scan;
	hy_ms_t pause = max_t(hy_ms_t, touch->now - scan->last, 0);
	u64 sectors = scan->sectors;

	sectors -= pause >= PAUSE ? sectors : min_t(u64, sectors, pause * SECTORS_PER_MS);
	scan->sectors = min(sectors + touch->count, threshold(cache) / 8 * 9);
	scan->last = touch->now;
}

/* Whether prefetch around the last few places would have reached this one, which joins them. */
static bool visit(struct hy_cache *cache, struct hy_place place)
{
	struct hy_place *places = cache->prefetch.scan.places;
	s64 reach = cache->settings.reach_min_kib / HY_BLOCK_KIB;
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
static void consider_trial(struct hy_cache *cache, const struct hy_touch *miss)
{
	struct hy_scan *scan = &cache->prefetch.scan;
	u32 blocks = debt_limit(cache) / TRIAL_PARTS;

	scan->tried -= min(scan->tried, miss->count / READ_PARTS);
	if (!has_not_paid(cache) || scan->steps < TRIAL_STEPS ||
	    scan->tried > (FREE_TRIALS - 1) * blocks * HY_BLOCK_SECTORS)
		return;
	scan->tried += blocks * HY_BLOCK_SECTORS;
	scan->debt = debt_limit(cache) - blocks;
	/* Their records are of the scan, and would leave the trial too little to prove itself. */
	cache->prefetch.neighbours = (struct hy_account) {};
	cache->prefetch.files = (struct hy_account) {};
}

static void repay_rest(struct hy_cache *cache, s32 blocks, hy_ms_t now)
{
	const struct hy_spindle *spindle = &cache->spindle;
	hy_ms_t least = spindle->spin == HY_SPIN_SPINNING ? REST_TIME :
							    3 * hy_break_even(&cache->settings);

	if (now - spindle->used >= least && hy_scan_expects_rest(cache, now))
		add_debt(cache, -blocks);
}

void hy_scan_step(struct hy_cache *cache, hy_ms_t now)
{
	struct hy_scan *scan = &cache->prefetch.scan;

	scan->steps++;
	if (now - scan->next_step >= STEP_TIME)
		repay_rest(cache, WAKE_REPAYS, now);
	scan->next_step = now + STEP_TIME;
}

void hy_scan_touch(struct hy_cache *cache, const struct hy_touch *touch, u64 folder, bool stream)
{
	struct hy_range range = hy_range_of(touch->sector, touch->sector + touch->count);
	bool near = visit(cache, (struct hy_place) { range.first, folder });

	if (!stream)
		add_volume(cache, touch);
	if (touch->miss) {
		count_miss(&cache->prefetch.scan, near, touch->now);
		consider_trial(cache, touch);
	} else {
		repay_rest(cache, (range.end - range.first) * REST_REPAYS, touch->now);
	}
}
