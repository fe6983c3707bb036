// SPDX-License-Identifier: GPL-2.0
/* What a busy spell changes: the disk is left to reads, and is not stopped under them. */
#include <linux/kernel.h>

#include "cache.h"

/* After this long without a miss, flash holds what the spell needs. */
#define MISS_MEMORY	HY_MINUTE

void hy_traffic_init(struct hy_traffic *traffic, hy_ms_t now)
{
	*traffic = (struct hy_traffic) { .sampled = now, .busy = HY_LONG_AGO };
}

void hy_traffic_sample(struct hy_cache *cache, hy_ms_t now)
{
	const struct hy_stats *stats = &cache->stats;
	struct hy_traffic *traffic = &cache->traffic;
	hy_ms_t time = now - traffic->sampled;
	u64 requests = stats->read_hits + stats->read_misses + stats->write_hits +
		       stats->write_misses;

	if (time < HY_SECOND)
		return;
	/* The counters fall when they are cleared. */
	if (requests > traffic->requests &&
	    (requests - traffic->requests) * HY_SECOND >= (u64)cache->settings.busy_iops * time)
		traffic->busy = cache->last_request;
	traffic->sampled = now;
	traffic->requests = requests;
}

/* A miss would stall everything behind it, and the more requests, the likelier is one. */
hy_ms_t hy_traffic_holds_disk(const struct hy_cache *cache)
{
	if (!cache->settings.busy_iops || cache->settings.spindown != HY_SPINDOWN_AUTO)
		return HY_LONG_AGO;
	return min(cache->traffic.busy + hy_break_even(&cache->settings),
		   cache->spindle.used + MISS_MEMORY);
}

/* The misses of a scan do not count, and a run as long as one would flush the cache. */
bool hy_traffic_reads_first(const struct hy_cache *cache, const struct hy_run *run, hy_ms_t now)
{
	if (!cache->settings.reads_first || now - cache->prefetch.last_miss >= MISS_MEMORY ||
	    hy_scan_is_long(cache, run->sectors) || hy_prefetch_scanning(cache, now))
		return false;
	/* The last third of dirty_limit is kept for writes that have no choice. */
	return !hy_writeback_limit_reached(cache, 2, 3);
}
