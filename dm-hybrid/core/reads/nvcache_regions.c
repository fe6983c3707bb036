// SPDX-License-Identifier: GPL-2.0
/*
 * NVCache block prefetch. A region's priority is the pages read in it over the
 * window W, each weighted 1 - age/W, scaled to max_priority and aged by one each
 * round. Neighbours are admitted in widening rings, the further the higher the
 * priority: a small read has small neighbours, and a large file large ones.
 */
#include <linux/kernel.h>
#include <linux/string.h>

#include "nvcache_regions.h"

#define FIRST_RING	4U	/* blocks */
#define BURST_PAUSE	HY_SECOND
/* A burst in more runs than this is of many small files, however much it reads. */
#define FEW_RUNS	4U

/* By age and not by priority, or a new region would be replaced before it had its turn. */
static bool expendable(const struct hy_region *region, const struct hy_region *than)
{
	if (!region->priority || !than->priority)
		return than->priority;
	return (s32)(region->part - than->part) < 0;
}

static struct hy_region *find_region(struct hy_regions *regions, u32 block)
{
	struct hy_region *region, *victim = regions->region;
	u32 first = block - block % HY_REGION_BLOCKS;

	for (region = regions->region; region < regions->region + HY_REGIONS; region++) {
		if (region->priority && region->centre - first < HY_REGION_BLOCKS)
			return region;
		if (expendable(region, victim))
			victim = region;
	}
	memset(victim, 0, sizeof(*victim));
	return victim;
}

static void slide_window(struct hy_region *region, u32 part)
{
	u32 shift = min_t(u32, part - region->part, HY_WINDOW_PARTS);

	memmove(region->pages + shift, region->pages,
		(HY_WINDOW_PARTS - shift) * sizeof(*region->pages));
	memset(region->pages, 0, shift * sizeof(*region->pages));
	region->part = part;
}

/* Reading all of a region at once earns max_priority. */
static u32 window_priority(const struct hy_region *region, const struct hy_settings *settings)
{
	u32 age, weighted = 0, full = HY_REGION_PAGES * HY_WINDOW_PARTS;

	for (age = 0; age < HY_WINDOW_PARTS; age++)
		weighted += region->pages[age] * (HY_WINDOW_PARTS - age);
	return DIV_ROUND_UP(min(weighted, full) * settings->max_priority, full);
}

/* Tells the regions that were read in this part of the window, or the one before. */
static void count_runs(struct hy_regions *regions, const struct hy_touch *touch, u32 part)
{
	struct hy_region *region;

	if (touch->now - regions->last > BURST_PAUSE)
		regions->runs = 0;
	if (touch->sector != regions->next_sector && regions->runs < 0xffff)
		regions->runs++;
	regions->next_sector = touch->sector + touch->count;
	regions->last = touch->now;

	for (region = regions->region; region < regions->region + HY_REGIONS; region++)
		if (part - region->part <= 1)
			region->runs = regions->runs;
}

void hy_regions_touch(struct hy_regions *regions, const struct hy_settings *settings,
		      const struct hy_touch *touch)
{
	u32 block = from_block(hy_block_of(touch->sector + touch->count - 1));
	struct hy_region *region = find_region(regions, block);

	slide_window(region, div_s64(touch->now * HY_WINDOW_PARTS, settings->window_ms));
	region->pages[0] = min(region->pages[0] + DIV_ROUND_UP(touch->count, 8), 0xffffU);
	region->priority = max_t(u32, region->priority, window_priority(region, settings));
	region->centre = block;
	region->ahead = 0;
	region->behind = 0;
	count_runs(regions, touch, region->part);
}

void hy_regions_age(struct hy_regions *regions)
{
	struct hy_region *region;

	for (region = regions->region; region < regions->region + HY_REGIONS; region++)
		if (region->priority)
			region->priority--;
}

/* How far from the centre neighbours are admitted. */
static u32 reach(const struct hy_region *region, const struct hy_settings *settings, u32 scale, u32 trust)
{
	u64 least = settings->reach_min_kib, most = max_t(u64, settings->reach_max_kib, least);
	u64 priority = min_t(u32, region->priority, settings->max_priority);
	u32 blocks;

	if (region->runs > FEW_RUNS)
		scale = scale * FEW_RUNS / region->runs;
	blocks = (least + div_u64((most - least) * priority * scale,
				  settings->max_priority * HY_FULL_SCALE)) / HY_BLOCK_KIB;
	return max(blocks * trust / HY_FULL_SCALE, min(blocks, 2 * FIRST_RING));
}

/* The nearest ring of the highest priority goes first. */
static bool more_promising(const struct hy_region *region, const struct hy_region *than)
{
	return (u64)region->priority * (than->behind + FIRST_RING) >
	       (u64)than->priority * (region->behind + FIRST_RING);
}

bool hy_regions_next(struct hy_regions *regions, const struct hy_settings *settings, u32 scale,
		     u32 trust, struct hy_range *range)
{
	struct hy_region *region, *best = NULL;
	u32 most;

	for (region = regions->region; region < regions->region + HY_REGIONS; region++)
		if (region->priority && (!best || more_promising(region, best)) &&
		    region->behind < reach(region, settings, scale, trust))
			best = region;
	if (!best)
		return false;

	most = reach(best, settings, scale, trust);
	if (best->ahead == best->behind) {
		range->first = (s64)best->centre + 1 + best->ahead;
		best->ahead = min(max(2 * best->ahead, FIRST_RING), most);
		range->end = (s64)best->centre + 1 + best->ahead;
		/* Readers go forward, so half as far behind will do. */
		if (best->behind >= most / 2)
			best->behind = best->ahead;
	} else {
		range->end = (s64)best->centre - best->behind;
		best->behind = best->ahead;
		range->first = (s64)best->centre - min(best->behind, most / 2);
	}
	return true;
}
