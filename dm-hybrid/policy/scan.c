// SPDX-License-Identifier: GPL-2.0
/* By volume and not by order: a backup of small files is not sequential. */
#include <linux/kernel.h>

#include "cache.h"

/* Reading below this rate is no scan, and a pause this long ends one. */
#define SECTORS_PER_MS	2
#define PAUSE		(10 * HY_SECOND)

static u64 threshold(const struct hy_cache *cache)
{
	return min(cache->settings.scan_mib * HY_MIB_SECTORS,
		   (u64)cache->map.nr_slots * HY_BLOCK_SECTORS / 2);
}

bool hy_scan_is_long(const struct hy_cache *cache, u64 sectors)
{
	return cache->settings.scan_mib && sectors > threshold(cache);
}

bool hy_prefetch_scanning(const struct hy_cache *cache, hy_ms_t now)
{
	const struct hy_scan *scan = &cache->prefetch.scan;

	return now - scan->last < PAUSE && hy_scan_is_long(cache, scan->sectors);
}

void hy_scan_touch(struct hy_cache *cache, const struct hy_touch *touch)
{
	struct hy_scan *scan = &cache->prefetch.scan;
	hy_ms_t pause = max_t(hy_ms_t, touch->now - scan->last, 0);
	u64 sectors = scan->sectors;

	sectors -= pause >= PAUSE ? sectors : min_t(u64, sectors, pause * SECTORS_PER_MS);
	scan->sectors = min(sectors + touch->count, threshold(cache) / 8 * 9);
	scan->last = touch->now;
}
