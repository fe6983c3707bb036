/* SPDX-License-Identifier: GPL-2.0 */
/* From the records of a trace and a map to the requests that the machines get. */
#ifndef SIMULATOR_REPLAY_H
#define SIMULATOR_REPLAY_H

#include "engine/fleet.h"
#include "input/map.h"
#include "input/trace.h"

/*
 * Makes a trace's records into the requests that a file system would send.
 */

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

/*
 * Stands in for "hybridctl watch": puts news of files among the requests of a trace.
 */

struct owned_extent {
	struct hy_extent extent;
	struct mapped_file *file;
};

struct player {
	struct file_map *map;
	const struct trace *trace;
	struct fleet *fleet;
	size_t next_event;
	s64 next_pass;
	struct owned_extent *by_sector;	/* only for a map with no opens */
	size_t extent_count;
};

void player_create(struct player *player, struct file_map *map, const struct trace *trace,
		   struct fleet *fleet);
void player_destroy(struct player *player);

/* As fleet_submit(), with the player as @context. */
int player_submit(void *context, const struct request *request);

#endif
