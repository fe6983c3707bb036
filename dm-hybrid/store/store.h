/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The metadata on flash: label, superblocks and mapping table. All of these
 * functions block. The superblock's may run beside a commit, but not beside
 * each other.
 */
#ifndef DM_HYBRID_STORE_H
#define DM_HYBRID_STORE_H

#include <linux/blkdev.h>
#include <linux/spinlock.h>

#include "../power/drive.h"
#include "entries.h"

/* A larger commit goes in rounds; any mix of old and new pages is a correct table. */
#define HY_COMMIT_PAGES	64

struct hy_store {
	struct block_device *flash;
	struct hy_drive *drive;		/* of the flash, to flush it */
	struct hy_geometry geometry;

	struct hy_label *label;
	struct hy_super *copies;	/* as they were read */
	struct hy_super *super;		/* the live one */
	unsigned int newest;		/* the copy that is surely good */
	bool needs_repair;		/* the other is damaged or behind */
	bool seen_blank;		/* the edges need not be read again */

	struct dm_bufio_client *table;
	struct hy_table_page *snapshot;	/* HY_COMMIT_PAGES of them */
	u32 snapshot_page[HY_COMMIT_PAGES];
	bool table_damaged;		/* as the last load found it */
	unsigned long *spare_in_use;	/* a bit for each page of the spare that may not be empty */
};

static inline sector_t hy_slot_sector(const struct hy_store *store, hy_slot_t slot)
{
	return store->geometry.data_sector + (sector_t)from_slot(slot) * HY_BLOCK_SECTORS;
}

/* super.c */
int hy_super_open(struct hy_store *store, struct block_device *flash);
void hy_super_close(struct hy_store *store);

/* Waits for one read or write, of memory from kmalloc. */
int hy_store_transfer(struct hy_store *store, blk_opf_t op, sector_t sector, void *data, u32 bytes);
int hy_store_write_durably(struct hy_store *store, sector_t sector, void *meta);

/*
 * Reads the label and the superblocks. Returns an enum hy_verdict, or an error.
 * HY_FORMAT_BLANK says only that there is no cache.
 */
int hy_super_read(struct hy_store *store);

/* Makes store->super durable in both copies. */
int hy_super_write(struct hy_store *store);

/* blank.c */

/* After HY_FORMAT_BLANK: returns -EEXIST, and sets *@sector, if somebody else's data is there. */
int hy_store_check_blank(struct hy_store *store, sector_t *sector);

/* Writes a new cache around store->super. A crash leaves it whole, or the flash blank. */
int hy_store_format(struct hy_store *store);

/* Makes the flash blank. A crash leaves that, or the cache whole. */
int hy_store_retire(struct hy_store *store);

/* table.c */
int hy_table_open(struct hy_store *store);
void hy_table_close(struct hy_store *store);
int hy_table_format(struct hy_store *store);

/* Gives a loaded cache the spare that it lacks. A commit, and then the superblock, must follow. */
int hy_table_add_spare(struct hy_store *store, struct hy_map *map);

/*
 * Fills an empty cache, and leaves for a commit the pages that need repair. Returns
 * the number of damaged sectors that had a good copy. For one that has none it returns
 * -EUCLEAN or the error of the read, and sets *@lost to the page.
 */
int hy_table_load(struct hy_store *store, struct hy_cache *cache, s64 epoch, hy_ms_t now,
		  u32 *lost);

/* After a load that found damage: mends the bad copies, so that no commit risks an only good one. */
int hy_table_repair(struct hy_store *store, const struct hy_map *map);

/*
 * Makes durable every entry that had changed, and all data that had been written
 * to flash, when it was called. One commit runs at a time. Takes @lock, which
 * guards @cache. Returns the number of pages written, or an error.
 */
int hy_table_commit(struct hy_store *store, struct hy_cache *cache, spinlock_t *lock, s64 epoch);

#endif
