/* SPDX-License-Identifier: GPL-2.0 */
/* The one reader of a stopped cache: its superblocks, mapping table and dirty data. */
#ifndef HYBRIDCTL_CACHE_H
#define HYBRIDCTL_CACHE_H

#include <linux/kernel.h>

#include "dm-hybrid/core/format/checksums.h"
#include "dm-hybrid/core/format/witness.h"
#include "hybridctl/drive.h"
#include "lib/extents.h"

/*
 * A cache on flash that no target is using.
 */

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

/* The same for flash that is not open, whoever has it. */
bool cache_peek(dev_t flash, struct cache *cache);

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

/*
 * The mapping table of a cache that no target is using.
 */

struct dirty_slot {
	u64 valid;
	hy_block_t block;
	sector_t start;		/* of its block, on flash */
	u16 checksums[HY_BLOCK_PAGES];
	u16 generation;
	u32 since;		/* Unix time; its generation began no earlier */
	u64 rewritten;		/* the sectors that later generations have */
	bool is_cell;
	bool has_versions;	/* other dirty ones */
};

struct table {
	struct dirty_slot *dirty;	/* by generation, and then by block */
	size_t dirty_count;
	u64 dirty_sectors, clean_sectors;
	u64 dirty_since;		/* Unix time, or 0 */
	bool unordered;			/* some dirty data is of format 1 */

	/* Sectors of the table that are unreadable, fail their checksum or make no sense. */
	u32 damaged_sectors;
	/* Not among those: the ones whose dirty entries the spare has. */
	u32 mended_sectors;
	/* Sectors of checksums that dirty data needs, and that are in neither copy. */
	u32 lost_checksums;
	/* Blocks that two slots of one generation both claim, in order. None of their slots is in @dirty. */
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

bool table_has_dirty(const struct block_device *flash, const struct cache *cache);

/* Empties the damaged sectors; the next start sees to the spare. Fails as cache_read() does. */
bool table_repair(const struct block_device *flash, const struct cache *cache);

/* The module loads a table exactly if it is not. */
static inline bool table_is_damaged(const struct table *table)
{
	return table->damaged_sectors || table->lost_checksums || table->disputed.count;
}

static inline u64 table_dirty_kib(const struct table *table)
{
	return DIV_ROUND_UP(table->dirty_sectors, 2);
}

/* Appends the sectors of @block that are in @mask. */
void extents_add_mask(struct extents *extents, hy_block_t block, u64 mask);

/*
 * Reads the dirty data of a cache that no target is using, and writes it to the disk.
 */

/* Reads the sectors in dirty->valid to their places in @data. Returns the bad and damaged ones. */
u64 dirty_slot_read(const struct block_device *flash, const struct cache *cache,
		    const struct dirty_slot *dirty, u8 data[HY_BLOCK_BYTES]);

/*
 * Copies all that can be read, a generation at a time, and flushes the disk. Appends the disk's
 * sectors for the rest to @unreadable, in order. With a NULL @disk, it only reads. If @stopped is
 * given, it ends before a generation that would leave a hole, and sets that to its time.
 */
int dirty_copy(const struct block_device *flash, const struct cache *cache,
	       const struct table *table, const struct block_device *disk,
	       struct extents *unreadable, u64 *stopped);

#endif
