/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a disk is the one that a cache belongs to, judged as the module does. */
#ifndef HYBRIDCTL_MATCH_H
#define HYBRIDCTL_MATCH_H

#include "device/cache.h"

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

#endif
