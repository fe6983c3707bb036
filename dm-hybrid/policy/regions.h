/* SPDX-License-Identifier: GPL-2.0 */
/* The state of the NVCache paper's block prefetch: a priority for each region of the disk. */
#ifndef DM_HYBRID_REGIONS_H
#define DM_HYBRID_REGIONS_H

#include "prefetcher.h"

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

#endif
