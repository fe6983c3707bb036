// SPDX-License-Identifier: GPL-2.0
/* Reads a cache's label, superblock and mapping table. */
#include <unistd.h>

#include "device/cache.h"
#include "output/report.h"

#define SCAN_SECTORS	2048U

bool cache_read(const struct block_device *flash, struct cache *cache)
{
	struct hy_super copies[HY_SUPER_COPIES];
	unsigned int i, newest = 0;
	struct hy_label label;

	cache->uuid[0] = '\0';
	if (!block_read(flash, 0, &label, sizeof(label)))
		return false;
	cache->verdict = hy_label_check(&label);
	if (cache->verdict != HY_FORMAT_OK)
		return true;
	for (i = 0; i < HY_UUID_BYTES; i++)
		sprintf(cache->uuid + 2 * i, "%02x", label.uuid[i]);

	/* A copy that cannot be read is a damaged one; the other may do. */
	for (i = 0; i < HY_SUPER_COPIES; i++)
		if (!block_read(flash, HY_SUPER_SECTOR(i), &copies[i], sizeof(copies[i])))
			copies[i] = (struct hy_super) {};
	cache->verdict = hy_super_choose(copies, &label, flash->sectors, &newest);
	cache->super = copies[newest];
	return true;
}

static u32 dirty_sectors(const struct hy_table_sector *sector)
{
	const struct hy_entry *entry;
	u32 count = 0;

	for (entry = sector->entries; entry < sector->entries + HY_SECTOR_ENTRIES; entry++)
		if (entry->flags & HY_ENTRY_DIRTY)
			count += hweight64(le64_to_cpu(entry->valid));
	return count;
}

bool cache_scan(const struct block_device *flash, const struct cache *cache,
		struct cache_contents *contents)
{
	static struct hy_table_sector sectors[SCAN_SECTORS];
	u32 total = hy_super_geometry(&cache->super).table_pages * HY_META_SECTORS;
	u64 dirty = 0;
	u32 first, i;

	*contents = (struct cache_contents) {};
	for (first = 0; first < total; first += SCAN_SECTORS) {
		u32 count = min(total - first, SCAN_SECTORS);

		if (!block_read(flash, HY_TABLE_SECTOR + first, sectors, count * sizeof(*sectors)))
			return false;
		for (i = 0; i < count; i++) {
			if (hy_table_sector_intact(&sectors[i], cache->super.uuid, first + i))
				dirty += dirty_sectors(&sectors[i]);
			else
				contents->damaged_sectors++;
		}
	}
	contents->dirty_kib = DIV_ROUND_UP(dirty * HY_SECTOR_BYTES, 1024);
	return true;
}

bool cache_recognises(const struct cache *cache, const struct block_device *disk)
{
	static u8 sectors[HY_FINGERPRINT_SECTORS][HY_SECTOR_BYTES];
	unsigned int i;

	if (!block_read(disk, 0, sectors, sizeof(sectors)))
		return false;
	for (i = 0; i < HY_FINGERPRINT_SECTORS; i++)
		if (!hy_fingerprint_accepts(&cache->super, i, hy_fingerprint_sum(sectors[i])))
			return false;
	return true;
}

int cache_blank(const struct block_device *flash)
{
	static const struct hy_label blank;

	if (pwrite(flash->fd, &blank, sizeof(blank), 0) != sizeof(blank) || fsync(flash->fd))
		return fail("cannot write to %s: %m", flash->path);
	return 0;
}
