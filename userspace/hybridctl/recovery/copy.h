/* SPDX-License-Identifier: GPL-2.0 */
/* Reads the dirty data of a cache that no target is using, and writes it to the disk. */
#ifndef HYBRIDCTL_COPY_H
#define HYBRIDCTL_COPY_H

#include "device/table.h"

/* Reads the sectors in dirty->valid to their places in @data. Returns those that failed. */
u64 dirty_slot_read(const struct block_device *flash, const struct cache *cache,
		    const struct dirty_slot *dirty, u8 data[HY_BLOCK_BYTES]);

/*
 * Copies all that can be read, and flushes the disk. Appends the disk's sectors
 * for the rest to @unreadable. With a NULL @disk, it only reads.
 */
int dirty_copy(const struct block_device *flash, const struct cache *cache,
	       const struct table *table, const struct block_device *disk,
	       struct extents *unreadable);

#endif
