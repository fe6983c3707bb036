/* SPDX-License-Identifier: GPL-2.0 */
/* NVCache's block prefetch: a priority for each region of the disk. */
#ifndef DM_HYBRID_NVCACHE_REGIONS_H
#define DM_HYBRID_NVCACHE_REGIONS_H

#include "../common/settings.h"
#include "../common/units.h"

/* The fixed point of a scale from 0 to 1. */
#define HY_FULL_SCALE		1024U

/* A read that missed, or that was the first to use prefetched data. */
struct hy_touch {
	sector_t sector;
	u32 count;
	bool miss;
	hy_ms_t now;
};

#define HY_REGIONS		128
#define HY_REGION_BLOCKS	16
#define HY_REGION_PAGES		(HY_REGION_BLOCKS * HY_BLOCK_KIB / 4)
#define HY_WINDOW_PARTS		10

struct hy_region {
	u32 centre;			/* the block read last */
	u32 ahead, behind;		/* blocks around it that have been named */
	u32 part;			/* of time, that pages[0] counts */
	u16 pages[HY_WINDOW_PARTS];	/* read in each tenth of the window */
	u16 priority;			/* 0 if the entry is unused */
	u16 runs;			/* of the burst in which it was last read */
};

struct hy_regions {
	/* The burst of reads under way: where and when it has got to, and in how many runs. */
	sector_t next_sector;
	hy_ms_t last;
	u16 runs;

	struct hy_region region[HY_REGIONS];
};

void hy_regions_touch(struct hy_regions *regions, const struct hy_settings *settings,
		      const struct hy_touch *touch);

/* A wake has earned a budget. */
void hy_regions_age(struct hy_regions *regions);

/*
 * The most promising range not named before, or false. @scale says how well prefetch has paid, and
 * @trust cuts even the least reach.
 */
bool hy_regions_next(struct hy_regions *regions, const struct hy_settings *settings, u32 scale,
		     u32 trust, struct hy_range *range);

#endif
