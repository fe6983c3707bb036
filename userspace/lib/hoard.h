/* SPDX-License-Identifier: GPL-2.0 */
/* What to hoard, in the order of the waits that a byte of it would spare. */
#ifndef LIB_HOARD_H
#define LIB_HOARD_H

#include "lib/extents.h"

#define HOARD_RANKS		32
/* A file up to this size is hoarded whole. Of a larger one, the beginning comes first. */
#define HOARD_SMALL_BYTES	(1 << 20)
/* The least time from one pass to the next. */
#define HOARD_INTERVAL_MS	(3600 * 1000)
/* A file that is kept open for this long is being played, or worked on. */
#define PLAYING_MS		250

struct piece {
	u64 sector;
	u32 count;
	u32 rank;	/* 0 is the best */
};

/* Set @room, in sectors, and zero the rest. */
struct hoard_plan {
	u64 room;
	u64 sectors[HOARD_RANKS];
	struct piece *pieces;
	size_t count;
};

struct hoard_file {
	u64 bytes;
	s64 unused_seconds;	/* since it was last read or changed */
};

/* Whether any of the file may find room, so that its extents are worth finding. */
bool hoard_wants(const struct hoard_plan *plan, const struct hoard_file *file);

/* @extents are in the file's order. */
void hoard_add_file(struct hoard_plan *plan, const struct hoard_file *file, const struct extents *extents);
void hoard_add_metadata(struct hoard_plan *plan, const struct extents *extents);

/* Appends those of a file's extents that it takes to start reading it without a wait. */
void hoard_beginning(const struct hoard_file *file, const struct extents *extents, struct extents *beginning);

/*
 * Ends the adding. Gives the plan with the best first, and its best part again in
 * the order of the disk, which fetches that with far fewer seeks. Frees the plan.
 */
void hoard_finish(struct hoard_plan *plan, struct extents *ranked, struct extents *sweep);

#endif
