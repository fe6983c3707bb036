/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Recognises scans: reading that is not worth caching, because it goes on too
 * fast for too long, or because what was cached for it has not paid.
 */
#ifndef DM_HYBRID_SCAN_H
#define DM_HYBRID_SCAN_H

#include "prefetcher.h"
#include "seen.h"

struct hy_cache;

#define HY_SCAN_PLACES	4

/* Where the disk was last needed. */
struct hy_place {
	s64 block;
	u64 folder;		/* 0 if none is known */
};

struct hy_scan {
	/* Recent reading from the disk, less what a slow reader could account for. */
	u64 sectors;
	hy_ms_t last;

	/* Blocks that have been stored for reads, less what their use has repaid. */
	s32 debt;
	/* Sectors: what trials of prefetch have stored, less a share of the misses since. */
	u32 tried;

	struct hy_place places[HY_SCAN_PLACES];	/* the newest first */
	u32 steps;		/* separate moments of reading, since a miss far from them */
	hy_ms_t next_step;

	struct hy_seen seen;
};

void hy_scan_forget(struct hy_scan *scan);

/* As hy_prefetch_touch(). @folder is that of the file being read, or 0. */
void hy_scan_touch(struct hy_cache *cache, const struct hy_touch *touch, u64 folder, bool stream);

/* For a read hit at or after next_step. */
void hy_scan_step(struct hy_cache *cache, hy_ms_t now);

/* A block has been stored for a read, or ahead of one; a stored block is read again. */
void hy_scan_charge(struct hy_cache *cache);
void hy_scan_repay(struct hy_cache *cache);

/* For each miss of a scan. Returns whether it repeats another, and so is worth caching. */
bool hy_scan_repeats(struct hy_cache *cache, sector_t sector, u32 count);

bool hy_scan_is_long(const struct hy_cache *cache, u64 sectors);
bool hy_prefetch_scanning(const struct hy_cache *cache, hy_ms_t now);

/* Whether reading a stream ahead can be expected to let the disk sleep. */
bool hy_scan_expects_rest(struct hy_cache *cache, hy_ms_t now);

#endif
