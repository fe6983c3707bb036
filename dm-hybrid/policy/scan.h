/* SPDX-License-Identifier: GPL-2.0 */
/* Recognises backups and other scans, which read too fast and too long to be worth caching. */
#ifndef DM_HYBRID_SCAN_H
#define DM_HYBRID_SCAN_H

#include "prefetcher.h"

struct hy_cache;

/* Recent reading from the disk, less what a slow reader could account for. */
struct hy_scan {
	u64 sectors;
	hy_ms_t last;
};

void hy_scan_touch(struct hy_cache *cache, const struct hy_touch *touch);
bool hy_scan_is_long(const struct hy_cache *cache, u64 sectors);
bool hy_prefetch_scanning(const struct hy_cache *cache, hy_ms_t now);

#endif
