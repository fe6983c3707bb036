/* SPDX-License-Identifier: GPL-2.0 */
/* The mapping table of a cache that no target is using. */
#ifndef HYBRIDCTL_TABLE_H
#define HYBRIDCTL_TABLE_H

#include <linux/kernel.h>

#include "device/cache.h"
#include "dm-hybrid/policy/cache.h"
#include "layout/extents.h"

struct dirty_slot {
	u64 valid;
	hy_block_t block;
	hy_slot_t slot;
};

struct table {
	struct dirty_slot *dirty;	/* in the order of their blocks */
	size_t dirty_count;
	u64 dirty_sectors, clean_sectors;
	u64 dirty_since;		/* Unix time, or 0 */

	/* Sectors of the table that are unreadable, fail their checksum or make no sense. */
	u32 damaged_sectors;
	/* Not among those: the ones whose dirty entries the spare has. */
	u32 mended_sectors;
	/* Blocks that two slots claim, in order. Neither slot is in @dirty. */
	struct extents disputed;
};

#define for_each_dirty_slot(each, table) \
	for ((each) = (table)->dirty; \
	     (each) && (each) != (table)->dirty + (table)->dirty_count; (each)++)

/* Reads all that can be read. @cache must have HY_FORMAT_OK. */
void table_read(const struct block_device *flash, const struct cache *cache, struct table *table);
void table_clear(struct table *table);

/* The same, but @dirty gets the clean slots of @list that lie outside the @witnessed volumes. */
void table_read_clean(const struct block_device *flash, const struct cache *cache,
		      enum hy_list list, const struct hy_volume *witnessed, struct table *table);

/* Empties the damaged sectors; the next start sees to the spare. Fails as cache_read() does. */
bool table_repair(const struct block_device *flash, const struct cache *cache);

/* The module loads a table exactly if it is not. */
static inline bool table_is_damaged(const struct table *table)
{
	return table->damaged_sectors || table->disputed.count;
}

static inline u64 table_dirty_kib(const struct table *table)
{
	return DIV_ROUND_UP(table->dirty_sectors, 2);
}

/* Takes the lowest run of set bits out of *@mask, which must have one. */
struct extent mask_take_run(u64 *mask);

/* Appends the sectors of @block that are in @mask. */
void extents_add_mask(struct extents *extents, hy_block_t block, u64 mask);

#endif
