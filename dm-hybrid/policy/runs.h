/* SPDX-License-Identifier: GPL-2.0 */
/* Recognises fast sequential runs of requests, several at once. */
#ifndef DM_HYBRID_RUNS_H
#define DM_HYBRID_RUNS_H

#include "time.h"

#define HY_RUNS		8
#define HY_RUN_PAUSE	HY_SECOND

struct hy_runs {
	struct hy_run {
		sector_t start, end;
		u64 sectors;
		hy_ms_t last;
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

#endif
