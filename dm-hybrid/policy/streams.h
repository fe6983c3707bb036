/* SPDX-License-Identifier: GPL-2.0 */
/* Slow sequential readers, such as music and video players, which are read minutes ahead. */
#ifndef DM_HYBRID_STREAMS_H
#define DM_HYBRID_STREAMS_H

#include "prefetcher.h"

struct hy_cache;

#define HY_STREAMS	32

/* The block before which a stream's data ends, and that at which it goes on, or -1. */
struct hy_bounds {
	s64 end, sequel;
};

struct hy_stream {
	struct hy_bounds bounds;
	s64 position;		/* the next block that the reader wants */
	s64 checked;		/* blocks up to here were seen to be cached */
	s64 fetched;		/* and up to here have been asked for */
	s64 base;		/* the position from which the rate is measured */
	hy_ms_t base_time, step_time, last;
	u32 steps;		/* reads at separate moments; 0 if the entry is unused */
	u32 kibps;		/* 0 until the stream has proved slow */
	u32 stride;		/* the most blocks that it has read in one step */
	s64 step_position;
};

struct hy_streams {
	struct hy_stream stream[HY_STREAMS];
	bool running_dry;	/* one of them needs the disk woken */
};

/* Returns whether the read belongs to a slow stream. */
bool hy_streams_touch(struct hy_cache *cache, const struct hy_touch *touch,
		      const struct hy_bounds *bounds);

/* The next piece for the stream with the least in hand, or false if none needs any. */
bool hy_streams_next(struct hy_cache *cache, hy_ms_t now, struct hy_range *range);

#endif
