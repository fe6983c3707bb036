/* SPDX-License-Identifier: GPL-2.0 */
/* A cache on flash that no target is using. */
#ifndef HYBRIDCTL_CACHE_H
#define HYBRIDCTL_CACHE_H

#include "device/block.h"
#include "dm-hybrid/store/witness.h"

#define CACHE_UUID_TEXT_BYTES	(2 * HY_UUID_BYTES + 1)

struct cache {
	enum hy_verdict verdict;
	char uuid[CACHE_UUID_TEXT_BYTES];	/* empty unless the label is good */
	/* The rest is set only with HY_FORMAT_OK. */
	struct hy_super super;
	unsigned int newest;			/* the copy that it came from */
	bool spare_is_damaged;
};

/* A retired cache is blank. Reports nothing, and leaves the cause of a failure in errno. */
bool cache_read(const struct block_device *flash, struct cache *cache);

/* Reads a cache whose label is damaged, by the UUID in a superblock. False if none is good. */
bool cache_read_unlabelled(const struct block_device *flash, struct cache *cache);

/* Whether the flash is blank, with a superblock that says why, whose UUID this then gives. */
bool cache_is_retired(const struct block_device *flash, char uuid[CACHE_UUID_TEXT_BYTES]);

/* Makes cache->super durable in both copies. Fails as cache_read() does. */
bool cache_write_super(const struct block_device *flash, struct cache *cache);

/* The same, to say that the disk is complete. */
bool cache_mark_retired(const struct block_device *flash, struct cache *cache);

/* Does that, if there is a good superblock, and then makes the flash blank. */
bool cache_retire(const struct block_device *flash, struct cache *cache);

/* What to do about flash that has any verdict but HY_FORMAT_OK. */
const char *cache_advice(enum hy_verdict verdict);

/* Whether the witnesses on @disk are as the cache last left them. */
bool cache_recognises(const struct cache *cache, const struct block_device *disk);

/* Zeroes all that the target looks at before it formats the flash. */
int cache_blank(const struct block_device *flash);

#endif
