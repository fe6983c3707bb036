/* SPDX-License-Identifier: GPL-2.0 */
/*
 * NVCache file prefetch and PB-PDC: once in a wake, files are ranked by their
 * counts and moved. For HY_ACTION_RANK the caller does this:
 *
 *	while (hy_ranking_gather())
 *		;
 *	hy_ranking_sort();
 *	hy_ranking_ready();
 */
#ifndef DM_HYBRID_RANKING_H
#define DM_HYBRID_RANKING_H

#include "filetable.h"

struct hy_cache;

/* In the order in which they are carried out. */
enum hy_verdict_on_file {
	HY_FILE_TO_DISK,
	HY_FILE_DISPLACED,
	HY_FILE_TO_FLASH,
	HY_FILE_LEFT_ALONE,
};

struct hy_rank {
	u32 blocks;
	u16 file, reads;
	u8 verdict;
	bool resident;
};

enum hy_ranking_stage {
	HY_RANKING_IDLE,
	HY_RANKING_WANTED,
	HY_RANKING_SORTING,	/* what follows belongs to the caller */
	HY_RANKING_MOVING,
};

struct hy_ranking {
	enum hy_ranking_stage stage;
	bool copied;		/* the last round fetched something, so all files age */
	u32 next_file, count, position;
	u32 room;		/* blocks */
	struct hy_walk walk;
	struct hy_rank rank[HY_MAX_FILES];
};

/* A wake has earned a budget. */
void hy_ranking_round(struct hy_ranking *ranking);

/* Does a bounded part of collecting the counts, and returns whether more is left. */
bool hy_ranking_gather(struct hy_cache *cache);

/* Slow, and needs no lock. */
void hy_ranking_sort(struct hy_ranking *ranking);
void hy_ranking_ready(struct hy_ranking *ranking);

/* The next range, which may be empty, and whether it is to leave flash; or false. */
bool hy_ranking_next(struct hy_cache *cache, struct hy_range *range, bool *leaves);

#endif
