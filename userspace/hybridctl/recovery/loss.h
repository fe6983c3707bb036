/* SPDX-License-Identifier: GPL-2.0 */
/* What was given up with a cache. It is kept in the state folder, under the cache's UUID. */
#ifndef HYBRIDCTL_LOSS_H
#define HYBRIDCTL_LOSS_H

#include "device/block.h"
#include "layout/extents.h"

/* Starts as all zeroes. */
struct loss {
	struct extents ranges;	/* sectors of the disk that are out of date, in order */
	u32 unplaced_blocks;	/* at most so many more are, at places that are not known */
	bool unbounded;		/* nothing at all is known */
};

static inline bool loss_is_none(const struct loss *loss)
{
	return !loss->ranges.count && !loss->unplaced_blocks && !loss->unbounded;
}

void loss_say(const struct loss *loss, const char *disk);

/* Gives the list's path. A failure is only a warning. */
bool loss_save(const struct loss *loss, const char *uuid, char path[PATH_MAX]);

/* Reads the ranges of a saved list, sorted and merged. @path is what errors call it. */
int loss_parse(FILE *file, const char *path, struct extents *ranges);

/* Flash that was not retired, or a copy of it, may turn up long after. These keep it out. */
void loss_abandon(const char *uuid);
void loss_readmit(const char *uuid);
bool loss_is_abandoned(const char *uuid);
int loss_refuse_abandoned(const struct block_device *flash, const char *uuid);
int loss_refuse_bypassed(const struct block_device *flash);

#endif
