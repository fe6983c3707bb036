// SPDX-License-Identifier: GPL-2.0
/* Budgets for prefetch. Slow streams come first, then whatever the policy names. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "cache.h"

#define PAGES_PER_BLOCK		(HY_BLOCK_KIB / 4)
#define SEARCH_STEPS		256

/* The record of use covers about this many blocks, and starts as if it held a few. */
#define USE_MEMORY		16384
#define PRIOR_BLOCKS		512
#define PRIOR_USED		64
/* Prefetch has its full budget when one block in this many is used. */
#define PAYING_PARTS		3
/* It never stops altogether, or it could not learn that it pays again. */
#define LEAST_SCALE		76
/* At full scale, unused guesses may take this part of the cache. */
#define CACHE_PARTS		3
/* Past that, one wake may fill this part of the free slots. */
#define FREE_PARTS		16

/* Reading below this rate is no scan, and a pause this long ends one. */
#define SCAN_SECTORS_PER_MS	2
#define SCAN_PAUSE		(10 * HY_SECOND)

u32 hy_least_useful_pages(u32 ready_ms, u32 seek_us, u32 page_us)
{
	return (ready_ms * 1000 + seek_us) / page_us;
}

s64 hy_prefetch_disk_blocks(const struct hy_cache *cache)
{
	return (cache->disk_sectors + HY_BLOCK_SECTORS - 1) >> HY_BLOCK_SHIFT;
}

bool hy_prefetch_has(const struct hy_cache *cache, s64 block)
{
	hy_slot_t slot = hy_map_find(&cache->map, to_block(block));
	const struct hy_slot *cached;

	if (slot == HY_NO_SLOT)
		return false;
	/* A busy slot cannot be filled now, and is often being filled already. */
	cached = hy_map_slot(&cache->map, slot);
	return cached->users ||
	       cached->valid == hy_overlap_mask(to_block(block), 0, cache->disk_sectors);
}

void hy_prefetch_abandon(struct hy_prefetch *prefetch)
{
	prefetch->budget = 0;
	prefetch->range.first = prefetch->range.end;
	prefetch->streams.running_dry = false;
}

void hy_prefetch_forget(struct hy_prefetch *prefetch)
{
	hy_prefetch_abandon(prefetch);
	prefetch->fetched = 0;
	prefetch->used = 0;
	prefetch->scan_sectors = 0;
	prefetch->last_miss = HY_LONG_AGO;
	prefetch->paused_until = HY_LONG_AGO;
	memset(&prefetch->streams, 0, sizeof(prefetch->streams));
	memset(prefetch->state, 0, sizeof(prefetch->state));
}

u32 hy_prefetch_allowance(struct hy_cache *cache, hy_ms_t now)
{
	struct hy_prefetch *prefetch = &cache->prefetch;
	u64 budget = cache->settings.flash_budget_mib * HY_MIB_SECTORS;
	u64 total = cache->stats.flash_written_sectors, today;

	/* The counter falls when it is cleared. */
	hy_daily_add(&prefetch->flash_written, now,
		     total - (total >= prefetch->flash_counted ? prefetch->flash_counted : 0));
	prefetch->flash_counted = total;

	today = hy_daily_sum(&prefetch->flash_written, now);
	if (!budget || 2 * today <= budget)
		return HY_FULL_SCALE;
	return today >= budget ? 0 : div64_u64(2 * (budget - today) * HY_FULL_SCALE, budget);
}

static u32 paying(const struct hy_cache *cache)
{
	const struct hy_prefetch *prefetch = &cache->prefetch;

	if (!cache->settings.prefetch_backoff)
		return HY_FULL_SCALE;
	return clamp_t(u32, (prefetch->used + PRIOR_USED) * PAYING_PARTS * HY_FULL_SCALE /
			    (prefetch->fetched + PRIOR_BLOCKS), LEAST_SCALE, HY_FULL_SCALE);
}

static u32 scale(struct hy_cache *cache, hy_ms_t now)
{
	return paying(cache) * hy_prefetch_allowance(cache, now) / HY_FULL_SCALE;
}

/* By the square: guesses that seldom pay may use free slots, but should take few others. */
u32 hy_prefetch_room(const struct hy_cache *cache)
{
	u64 share = cache->settings.block_prefetch ? paying(cache) : 0;

	return cache->map.nr_slots / CACHE_PARTS * share * share / HY_FULL_SCALE / HY_FULL_SCALE;
}

static const struct hy_prefetcher *policy(struct hy_cache *cache)
{
	struct hy_prefetch *prefetch = &cache->prefetch;

	if (prefetch->policy != cache->settings.prefetch_policy)
		memset(prefetch->state, 0, sizeof(prefetch->state));
	prefetch->policy = cache->settings.prefetch_policy;
	return hy_prefetcher_get(prefetch->policy);
}

/*
 * A miss earns what the wait for it was worth. One that comes after the break-even
 * time counts as a wake even if the disk was kept spinning.
 */
static void earn(struct hy_cache *cache, hy_ms_t now)
{
	const struct hy_settings *drive = &cache->settings;
	struct hy_prefetch *prefetch = &cache->prefetch;
	bool wake = cache->spindle.spin == HY_SPIN_STOPPED ||
		    now - prefetch->last_miss >= hy_break_even(drive);
	bool idle = now - prefetch->last_miss >= HY_SECOND;
	u64 pages = hy_least_useful_pages(wake ? drive->spinup_ms : 0,
					  idle && !wake ? drive->idle_seek_us : drive->seek_us,
					  drive->page_us);
	u64 earned = pages * scale(cache, now) / HY_FULL_SCALE / PAGES_PER_BLOCK;

	if (wake) {
		prefetch->budget = 0;
		if (policy(cache)->round)
			policy(cache)->round(prefetch->state);
	} else if (cache->spindle.foreground) {
		/* The paper prefetches only with room in the queue. */
		earned = 0;
	}
	prefetch->budget = min_t(u64, prefetch->budget + earned,
				 max(hy_prefetch_room(cache), cache->map.nr_free / FREE_PARTS));
	prefetch->last_miss = now;
}

static u64 scan_threshold(const struct hy_cache *cache)
{
	return min(cache->settings.scan_mib * HY_MIB_SECTORS,
		   (u64)cache->map.nr_slots * HY_BLOCK_SECTORS / 2);
}

bool hy_prefetch_scanning(const struct hy_cache *cache)
{
	return cache->settings.scan_mib && cache->prefetch.scan_sectors > scan_threshold(cache);
}

/* By volume and not by order: a backup of small files is not sequential. */
static void follow_scan(struct hy_cache *cache, const struct hy_touch *touch)
{
	struct hy_prefetch *prefetch = &cache->prefetch;
	hy_ms_t pause = max_t(hy_ms_t, touch->now - prefetch->scan_time, 0);
	u64 sectors = prefetch->scan_sectors;

	sectors -= pause >= SCAN_PAUSE ? sectors : min_t(u64, sectors, pause * SCAN_SECTORS_PER_MS);
	prefetch->scan_sectors = min(sectors + touch->count, scan_threshold(cache) / 8 * 9);
	prefetch->scan_time = touch->now;
}

void hy_prefetch_used(struct hy_cache *cache, const struct hy_slot *slot)
{
	if (slot->list == HY_LIST_GUESSED && cache->prefetch.used < USE_MEMORY)
		cache->prefetch.used++;
	cache->stats.prefetch_used_sectors += HY_BLOCK_SECTORS;
}

bool hy_prefetch_touch(struct hy_cache *cache, const struct hy_touch *touch)
{
	const struct hy_settings *settings = &cache->settings;
	struct hy_prefetch *prefetch = &cache->prefetch;
	bool stream = settings->block_prefetch && settings->stream_seconds &&
		      hy_streams_touch(cache, touch);

	if (!stream)
		follow_scan(cache, touch);
	if (!settings->block_prefetch || hy_prefetch_scanning(cache))
		return stream;

	if (touch->miss)
		earn(cache, touch->now);
	policy(cache)->touch(prefetch->state, settings, touch);
	prefetch->exhausted = false;
	return stream;
}

static bool next_range(struct hy_cache *cache, hy_ms_t now)
{
	struct hy_prefetch *prefetch = &cache->prefetch;
	struct hy_range *range = &prefetch->range;

	prefetch->for_stream = cache->settings.stream_seconds && hy_streams_next(cache, now, range);
	if (!prefetch->for_stream) {
		if (!prefetch->budget || prefetch->exhausted || hy_prefetch_scanning(cache))
			return false;
		prefetch->exhausted = !policy(cache)->next(prefetch->state, &cache->settings,
							   scale(cache, now), range);
		if (prefetch->exhausted)
			return false;
	}
	range->first = max_t(s64, range->first, 0);
	range->end = min(range->end, hy_prefetch_disk_blocks(cache));
	return true;
}

enum hy_search hy_prefetch_search(struct hy_cache *cache, hy_ms_t now)
{
	struct hy_prefetch *prefetch = &cache->prefetch;
	struct hy_range *range = &prefetch->range;
	unsigned int steps;

	if (!cache->settings.block_prefetch || !hy_prefetch_allowance(cache, now))
		return HY_SEARCH_DONE;

	for (steps = 0; steps < SEARCH_STEPS; steps++) {
		if (range->first >= range->end || !(prefetch->for_stream || prefetch->budget)) {
			range->first = range->end;
			if (!next_range(cache, now))
				return HY_SEARCH_DONE;
			/* Choosing costs more than a lookup. */
			steps += SEARCH_STEPS / 8;
		} else if (hy_prefetch_has(cache, range->first)) {
			range->first++;
		} else {
			return HY_SEARCH_FOUND;
		}
	}
	return HY_SEARCH_AGAIN;
}

struct hy_range hy_prefetch_take(struct hy_cache *cache)
{
	struct hy_prefetch *prefetch = &cache->prefetch;
	struct hy_range taken = { prefetch->range.first, prefetch->range.first };
	u32 most = prefetch->for_stream ? HY_RUN_BLOCKS : min(prefetch->budget, HY_RUN_BLOCKS);
	u32 blocks;

	while (taken.end < min(taken.first + most, prefetch->range.end) &&
	       !hy_prefetch_has(cache, taken.end))
		taken.end++;
	prefetch->range.first = taken.end;

	blocks = taken.end - taken.first;
	if (prefetch->for_stream)
		return taken;
	prefetch->budget -= blocks;
	prefetch->fetched += blocks;
	if (prefetch->fetched > USE_MEMORY) {
		prefetch->fetched -= prefetch->fetched / 8;
		prefetch->used -= DIV_ROUND_UP(prefetch->used, 8);
	}
	return taken;
}
