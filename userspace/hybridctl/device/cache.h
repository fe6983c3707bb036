/* SPDX-License-Identifier: GPL-2.0 */
/* A cache on flash that no target is using. */
#ifndef HYBRIDCTL_CACHE_H
#define HYBRIDCTL_CACHE_H

#include "device/block.h"
#include "dm-hybrid/store/format.h"

#define CACHE_UUID_TEXT_BYTES	(2 * HY_UUID_BYTES + 1)

struct cache {
	enum hy_verdict verdict;
	char uuid[CACHE_UUID_TEXT_BYTES];	/* empty unless the label is good */
	struct hy_super super;			/* only with HY_FORMAT_OK */
};

struct cache_contents {
	u64 dirty_kib;
	u32 damaged_sectors;			/* of the mapping table */
};

/* These two report nothing, and leave the cause of a failure in errno. */
bool cache_read(const struct block_device *flash, struct cache *cache);
bool cache_scan(const struct block_device *flash, const struct cache *cache,
		struct cache_contents *contents);

/* Whether the first sectors of @disk are as the cache last left them. */
bool cache_recognises(const struct cache *cache, const struct block_device *disk);

/* Zeroes the label, so that the target formats the flash anew. */
int cache_blank(const struct block_device *flash);

#endif
