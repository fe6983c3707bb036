/* SPDX-License-Identifier: GPL-2.0 */
/* Stands in for "hybridctl watch": puts news of files among the requests of a trace. */
#ifndef SIMULATOR_FILES_PLAYER_H
#define SIMULATOR_FILES_PLAYER_H

#include "engine/fleet.h"
#include "files/map.h"
#include "trace/trace.h"

struct owned_extent {
	struct hy_extent extent;
	struct mapped_file *file;
};

struct player {
	struct file_map *map;
	const struct trace *trace;
	struct fleet *fleet;
	size_t next_event;
	struct owned_extent *by_sector;	/* only for a map with no opens */
	size_t extent_count;
};

void player_create(struct player *player, struct file_map *map, const struct trace *trace,
		   struct fleet *fleet);
void player_destroy(struct player *player);

/* As fleet_submit(), with the player as @context. */
int player_submit(void *context, const struct request *request);

#endif
