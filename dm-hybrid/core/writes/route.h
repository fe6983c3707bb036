/* SPDX-License-Identifier: GPL-2.0 */
/* Where a write goes, and how much of it goes there in one piece. */
#ifndef DM_HYBRID_WRITE_ROUTE_H
#define DM_HYBRID_WRITE_ROUTE_H

#include "../reads/route.h"
#include "writeback.h"

#define HY_RUNS		8
#define HY_RUN_PAUSE	HY_SECOND

/* Fast sequential runs of writes. One ends when it pauses, so a journal never adds up to one. */
struct hy_runs {
	struct hy_run {
		sector_t start, end;
		u64 sectors;
		hy_ms_t last;
		bool outsize;	/* it has filled the flash, and outlasts a spin-up */
	} run[HY_RUNS];		/* the latest first */
};

/* The run that a request at @sector continues, or a new and empty one. */
struct hy_run *hy_runs_find(struct hy_runs *runs, sector_t sector, hy_ms_t now);

static inline void hy_run_extend(struct hy_run *run, sector_t sector, u32 count)
{
	run->sectors += count;
	if (sector + count > run->end)
		run->end = sector + count;
}

/* For a request that cannot afford the search: it counts only if it continues the latest run. */
static inline void hy_runs_follow(struct hy_runs *runs, sector_t sector, u32 count, hy_ms_t now)
{
	if (sector != runs->run->end || now - runs->run->last > HY_RUN_PAUSE)
		return;
	runs->run->last = now;
	hy_run_extend(runs->run, sector, count);
}

/* Sparse requests lack the data, and repeated ones the span. A threshold of 0 is off. */
static inline bool hy_run_is_long(const struct hy_run *run, u32 threshold_kib)
{
	return threshold_kib && run->sectors / 2 >= threshold_kib &&
	       (run->end - run->start) / 2 >= threshold_kib;
}

struct hy_writes {
	const struct hy_settings *settings;
	struct hy_stats *stats;
	struct hy_cache *cache;
	struct hy_spindle *spindle;
	struct hy_reads *reads;
	struct hy_writeback *writeback;

	struct hy_runs runs;
};

/* A write sent to flash keeps its slots busy until hy_cache_release(). */
void hy_route_write(struct hy_writes *writes, struct hy_request *request, hy_ms_t now);

/* As hy_hit_read(). */
static __always_inline bool hy_hit_write(struct hy_writes *writes, struct hy_request *request,
					 hy_ms_t now)
{
	struct hy_slot *cached =
		hy_hit_find(&writes->cache->map, request, HY_SLOT_HELD | HY_SLOT_UNUSED | HY_SLOT_LOOSENING);
	u8 pages = hy_page_mask(request->sector, request->count);

	if (!cached || cached->state != HY_SLOT_DIRTY || pages & ~(cached->loose & cached->written) ||
	    cached->locked & pages || cached->generation != writes->cache->generations.open)
		return false;
	cached->writers++;
	cached->locked |= pages;
	cached->recent |= pages;
	writes->cache->load++;
	hy_runs_follow(&writes->runs, request->sector, request->count, now);
	hy_alloc_wear(&writes->cache->map, request->slot, request->count);
	writes->stats->write_hits++;
	writes->stats->flash_written_sectors += request->count;
	hy_hit_start(writes->reads, request, cached, now);
	return true;
}

#endif
