/* SPDX-License-Identifier: GPL-2.0 */
/* Makes a trace's records into the requests that a file system would send. */
#ifndef SIMULATOR_SHAPER_H
#define SIMULATOR_SHAPER_H

#include "format.h"

struct shaper {
	u32 reach_tib;		/* 0 for as far as a trace may reach */
	/* Set by the caller. */
	u32 align;		/* bytes, a power of two */
	s64 flush_delay;	/* from a write to the flush added for it; 0 adds none */
	bool always_flush;	/* even after the trace has shown a flush of its own */
	int (*submit)(void *context, const struct request *request);
	void *context;

	s64 flush_at;		/* 0 if no write waits for one */
	bool trace_flushes;
	u64 requests[OPERATIONS], sectors[OPERATIONS];
};

int shaper_take(struct shaper *shaper, const struct record *record);

#endif
