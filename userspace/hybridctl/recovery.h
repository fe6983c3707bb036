/* SPDX-License-Identifier: GPL-2.0 */
/* Recovery without the module: check.c, recover.c and lost.c. */
#ifndef HYBRIDCTL_RECOVERY_H
#define HYBRIDCTL_RECOVERY_H

#include "hybridctl/cache.h"
#include "hybridctl/drive.h"
#include "hybridctl/pair.h"
#include "lib/extents.h"

/*
 * Makes a disk complete without the module, and retires its cache.
 */

#define RECOVER_ACCEPT_DISK	BIT(0)	/* write to a disk that has changed, or is a copy */
#define RECOVER_ACCEPT_LOSS	BIT(1)	/* give up what cannot be read */
#define RECOVER_DISCARD_DIRTY	BIT(2)	/* give up all dirty data, and write none */

/*
 * Takes a pair that is found but not claimed, and leaves it so. Without @flags it
 * succeeds only if nothing was lost; a cache that is retired already is a success.
 * Asks nothing and changes no record. Sets pair->cache.uuid, if it can be known.
 */
int recover_pair(struct pair *pair, unsigned int flags);

/*
 * A device that has outlived its flash still knows, in RAM, what was dirty.
 */

/* Gives the dirty sectors, sorted and merged, and then removes the device, which must be unused. */
int running_take_over(const struct pair *pair, struct extents *dirty);

/*
 * Whether a disk is the one that a cache belongs to, judged as the module does.
 */

enum disk_match {
	DISK_MATCHES,
	DISK_TOO_SMALL,
	DISK_IS_ANOTHER,	/* by its WWID or serial number */
	DISK_CHANGED,		/* by its witnesses, or by the clean data */
	DISK_UNREADABLE,
};

enum disk_match disk_match(const struct cache *cache, const struct block_device *disk);

/* For a disk that matches: compares the clean data that no witness vouches for. */
enum disk_match disk_compare(const struct block_device *flash, const struct cache *cache,
			     const struct block_device *disk);

/* Reports anything but a match, and returns FAILED for it. */
int disk_match_check(enum disk_match match, const struct cache *cache,
		     const struct block_device *disk);

/*
 * What check and recover work on: DISK FLASH, or a remembered pair by its NAME or its DISK.
 */

/* Either may be an image file. */
int operands_given(struct pair *pair, const char *disk, const char *flash);

/* Refuses one device of a remembered pair together with a stand-in for the other. */
int operands_check_given(const struct pair *pair, bool accept_copies);

/* Refuses to take the flash for missing if it was only formatted anew, behind the record. */
int operands_check_missing(const struct pair *pair, const struct fields *record);

/*
 * Loads the record, and sets pair->name. A device that cannot be found is left
 * with an empty path. The flash may be a retired one.
 */
int operands_remembered(struct pair *pair, const char *word, struct fields *record);

/* Reports a device that operands_remembered() did not find. */
int operands_need(const struct pair *pair, const struct block_device *device,
		  const struct fields *record);

/*
 * Loads the record of a given pair, and sets pair->name. Copies of both devices
 * have none, so that a rehearsal on them leaves the real pair alone.
 */
bool operands_record(struct pair *pair, struct fields *record);

/*
 * What was given up with a cache. It is kept in the state folder, under the cache's UUID.
 */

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

/* Reads the ranges of a saved list, sorted and merged. */
int loss_read(const char *path, struct extents *ranges);

/* Flash that was not retired, or a copy of it, may turn up long after. These keep it out. */
void loss_abandon(const char *uuid);
void loss_readmit(const char *uuid);
bool loss_is_abandoned(const char *uuid);
int loss_refuse_abandoned(const struct block_device *flash, const char *uuid);
int loss_refuse_bypassed(const struct block_device *flash);

/*
 * Finds the files that lie in some ranges of a disk. The ranges must be sorted and merged.
 */

/*
 * Lists the files if the disk, which is closed, holds a file system directly. Also
 * tells how to get them from the saved @list, unless that is empty.
 */
void names_say_or_advise(const struct block_device *disk, const struct extents *ranges,
			 const char *list);

/* Lists those of the file systems that are mounted from a running pair. */
void names_say_mounted(dev_t pair, const struct extents *ranges);

#endif
