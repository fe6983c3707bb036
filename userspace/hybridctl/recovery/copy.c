// SPDX-License-Identifier: GPL-2.0
/* Copies dirty slots in the order of their blocks. The page cache merges the writes. */
#include "output/progress.h"
#include "output/report.h"
#include "recovery/copy.h"

/* Flushing now and then keeps the progress line honest, and finds a bad disk early. */
#define FLUSH_SECTORS	(256 * HY_MIB_SECTORS)

/* Returns the sectors of @mask that could not be read. */
static u64 read_sectors(const struct block_device *flash, sector_t start, u64 mask, u8 *data)
{
	u64 failed = 0;

	while (mask) {
		struct extent run = mask_take_run(&mask);

		if (!block_read(flash, start + run.sector, data + run.sector * HY_SECTOR_BYTES,
				run.count * HY_SECTOR_BYTES))
			failed |= hy_sector_mask(run.sector, run.count);
	}
	return failed;
}

u64 dirty_slot_read(const struct block_device *flash, const struct cache *cache,
		    const struct dirty_slot *dirty, u8 data[HY_BLOCK_BYTES])
{
	sector_t start = le64_to_cpu(cache->super.data_sector) +
			 (sector_t)from_slot(dirty->slot) * HY_BLOCK_SECTORS;
	u64 suspect = read_sectors(flash, start, dirty->valid, data), failed = 0;
	u32 page;

	/* One bad sector must not cost the whole slot. */
	for (page = 0; suspect && page < HY_BLOCK_SECTORS; page += HY_META_SECTORS)
		failed |= read_sectors(flash, start, suspect & hy_sector_mask(page, HY_META_SECTORS),
				       data);
	return failed;
}

static bool write_sectors(const struct block_device *disk, hy_block_t block, u64 mask,
			  const u8 *data)
{
	while (mask) {
		struct extent run = mask_take_run(&mask);

		if (!block_write(disk, hy_block_start(block) + run.sector,
				 data + run.sector * HY_SECTOR_BYTES, run.count * HY_SECTOR_BYTES))
			return false;
	}
	return true;
}

int dirty_copy(const struct block_device *flash, const struct cache *cache,
	       const struct table *table, const struct block_device *disk,
	       struct extents *unreadable)
{
	struct progress progress = { .activity = disk ? "Writing back" : "Reading dirty data" };
	u64 left = table->dirty_sectors, left_at_flush = left;
	const struct dirty_slot *dirty;
	u8 data[HY_BLOCK_BYTES];
	int error = 0;

	for_each_dirty_slot(dirty, table) {
		u64 failed;

		progress_show(&progress, left / 2);
		failed = dirty_slot_read(flash, cache, dirty, data);
		extents_add_mask(unreadable, dirty->block, failed);
		left -= hweight64(dirty->valid);
		if (!disk)
			continue;
		if (!write_sectors(disk, dirty->block, dirty->valid & ~failed, data)) {
			error = errno;
			break;
		}
		if (left && left_at_flush - left < FLUSH_SECTORS)
			continue;
		if (!block_flush(disk)) {
			error = errno;
			break;
		}
		left_at_flush = left;
	}
	progress_end(&progress);
	errno = error;
	return error ? fail("cannot write to %s: %m", disk->path) : 0;
}
