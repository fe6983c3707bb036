/* SPDX-License-Identifier: GPL-2.0 */
/* A map of files and of their opens, as "hybridctl record" writes it. */
#ifndef SIMULATOR_INPUT_MAP_H
#define SIMULATOR_INPUT_MAP_H

#include "dm-hybrid/core/files/extents.h"
#include "engine/request.h"

#define NOT_YET	(-1)

/* A "file" line, with its "more" lines. The machines' threads share it, so it never changes. */
struct placement {
	u64 id, folder;
	struct hy_extent *extents;
	u32 count;
	sector_t end;			/* of its furthest extent */
	struct mapped_file *file;
	struct placement *earlier;	/* in the map */
};

struct mapped_file {
	u64 id;
	struct placement *last;
	struct mapped_file *neighbour;	/* the next in a ring of its folder's files */

	/* These are the player's. */
	const struct placement *current;
	s64 folder_given, last_read;	/* or NOT_YET */
};

struct file_event {
	s64 time;			/* nanoseconds, by the trace's own clock */
	const struct placement *placement;
	enum news news;
};

struct file_map {
	void *files, *folders;		/* trees of tsearch() */
	struct placement *latest;
	const struct placement *hoarded;	/* if the map has all files: the latest at the start */
	struct file_event *events;	/* in order of time */
	size_t event_count;
	u64 opens;
};

/* Needs file_map_free() even if it fails. */
int file_map_read(struct file_map *map, const char *path);
void file_map_free(struct file_map *map);

/* For a map that is made, and not read. Events must end up in order of time. */
const struct placement *file_map_place(struct file_map *map, u64 id, u64 folder, const struct hy_extent *extent);
void file_map_add_event(struct file_map *map, const struct placement *placement, enum news news, s64 time);

/* Makes room for one more item, by doubling. */
void *grown(void *items, size_t count, size_t size);

#endif
