/* SPDX-License-Identifier: GPL-2.0 */
/* The files being read: the rest of each is fetched, and then its folder. */
#ifndef DM_HYBRID_READING_H
#define DM_HYBRID_READING_H

#include "filetable.h"

struct hy_cache;

#define HY_READINGS	8

/* One for each folder in use. */
struct hy_reading {
	u32 file;		/* 0 if the entry is unused */
	u64 id;
	hy_ms_t last;
	struct hy_walk place;	/* of the reader */
	struct hy_walk rest;	/* what is left to name of its file */
	u32 sibling;		/* named last; 0 once the folder is done */
	bool lap_again;		/* files have been added since this lap began */
	struct hy_walk other;	/* what is left to name of that sibling */
};

struct hy_readings {
	struct hy_reading reading[HY_READINGS];
};

void hy_reading_open(struct hy_cache *cache, u32 index, hy_ms_t now);
void hy_reading_touch(struct hy_cache *cache, u32 extent, const struct hy_touch *touch);
void hy_reading_file_changed(struct hy_cache *cache, u32 index);

/* A wake has earned a budget: go through all of them again. */
void hy_reading_round(struct hy_cache *cache);

/* The next range, which may be empty, or false. */
bool hy_reading_next(struct hy_cache *cache, hy_ms_t now, struct hy_range *range);

#endif
