/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A prefetch policy: it sees what was read, and names what to fetch. Budgets,
 * timing and skipping what is cached are prefetch.c's job.
 */
#ifndef DM_HYBRID_PREFETCHER_H
#define DM_HYBRID_PREFETCHER_H

#include "../map/units.h"
#include "settings.h"
#include "time.h"

/* A policy's state is at most this large, and starts as zeros. */
#define HY_PREFETCHER_BYTES	8192

/* The fixed point of a scale from 0 to 1. */
#define HY_FULL_SCALE		1024U

/* Blocks from @first up to @end. They may lie past either end of the disk. */
struct hy_range {
	s64 first, end;
};

static inline struct hy_range hy_range_of(sector_t start, sector_t end)
{
	return (struct hy_range) {
		start >> HY_BLOCK_SHIFT, (end + HY_BLOCK_SECTORS - 1) >> HY_BLOCK_SHIFT
	};
}

/* A read that missed, or that was the first to use prefetched data. */
struct hy_touch {
	sector_t sector;
	u32 count;
	bool miss;
	hy_ms_t now;
};

struct hy_prefetcher {
	void (*touch)(void *state, const struct hy_settings *settings,
		      const struct hy_touch *touch);

	/* A wake has earned a budget. May be NULL. */
	void (*round)(void *state);

	/*
	 * The most promising range not named before, or false. @scale says how
	 * well prefetch has been paying.
	 */
	bool (*next)(void *state, const struct hy_settings *settings, u32 scale,
		     struct hy_range *range);
};

const struct hy_prefetcher *hy_prefetcher_get(u32 index);

/* NULL past the last policy. */
const char *hy_prefetcher_name(u32 index);

#endif
