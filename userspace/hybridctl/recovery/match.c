// SPDX-License-Identifier: GPL-2.0
/* Compares a disk with what a superblock says of it. */
#include <string.h>

#include "device/sysfs.h"
#include "output/report.h"
#include "pair/locate.h"
#include "recovery/copy.h"
#include "recovery/match.h"
#include "util/waiting.h"

#define VPD_HEADER_BYTES	4

/* Well over the module's time, so as to find whatever made that refuse the disk. */
#define COMPARE_MS		60000

/* The module knows the identity of SCSI and ATA drives only, and cuts it to fit. */
static bool identity_differs(const struct hy_super *super, dev_t disk)
{
	const char *recorded = (const char *)super->disk_id;
	char text[SYSFS_TEXT_BYTES];
	dev_t drive = sysfs_drive(disk);
	const char *present = text;

	if (!*recorded || !sysfs_text(drive, "device/scsi_level", text))
		return false;
	if (!sysfs_text(drive, "device/wwid", text) || !text[0]) {
		sysfs_text(drive, "device/vpd_pg80", text);
		present = text + VPD_HEADER_BYTES;
	}
	return *present && strncmp(recorded, present, HY_DISK_ID_BYTES - 2);
}

enum disk_match disk_match(const struct cache *cache, const struct block_device *disk)
{
	u8 head[HY_HEAD_SECTORS * HY_SECTOR_BYTES];

	if (disk->sectors < le64_to_cpu(cache->super.disk_sectors))
		return DISK_TOO_SMALL;
	if (!block_read(disk, 0, head, sizeof(head)))
		return DISK_UNREADABLE;
	if (disk->number && (identity_differs(&cache->super, disk->number) ||
			     is_other_usb_disk(cache, disk->number)))
		return DISK_IS_ANOTHER;
	return cache_recognises(cache, disk) ? DISK_MATCHES : DISK_CHANGED;
}

static bool slot_differs(const struct block_device *flash, const struct cache *cache,
			 const struct dirty_slot *clean, const struct block_device *disk)
{
	u8 ours[HY_BLOCK_SECTORS][HY_SECTOR_BYTES], theirs[HY_BLOCK_SECTORS][HY_SECTOR_BYTES];
	u64 read = clean->valid & ~dirty_slot_read(flash, cache, clean, *ours);
	sector_t start = hy_block_start(clean->block);
	u32 i, count = hy_sectors_in_block(start, disk->sectors - start);

	if (!block_read(disk, start, theirs, count * HY_SECTOR_BYTES))
		return false;
	for (i = 0; i < count; i++)
		if (read & BIT_ULL(i) && memcmp(ours[i], theirs[i], HY_SECTOR_BYTES))
			return true;
	return false;
}

enum disk_match disk_compare(const struct block_device *flash, const struct cache *cache,
			     const struct block_device *disk)
{
	u8 head[HY_HEAD_SECTORS][HY_SECTOR_BYTES];
	struct hy_volume witnessed[HY_VOLUMES];
	struct hy_super super = cache->super;
	u64 deadline = now_ms() + COMPARE_MS;
	const struct dirty_slot *clean;
	bool differs = false;
	unsigned int rank;

	if (!block_read(disk, 0, head, sizeof(head)))
		return DISK_UNREADABLE;
	hy_volumes_recognise(&super, head[0], head[HY_BTRFS_SUPER_SECTOR]);
	hy_volumes_witnessed(&super, witnessed);
	for (rank = 0; rank < HY_RANKED_LISTS && !differs && now_ms() < deadline; rank++) {
		struct table table;

		table_read_clean(flash, cache, hy_list_by_worth(rank), witnessed, &table);
		for_each_dirty_slot(clean, &table)
			differs = differs ||
				  (now_ms() < deadline && slot_differs(flash, cache, clean, disk));
		table_clear(&table);
	}
	return differs ? DISK_CHANGED : DISK_MATCHES;
}

int disk_match_check(enum disk_match match, const struct cache *cache,
		     const struct block_device *disk)
{
	switch (match) {
	case DISK_MATCHES:
		return 0;
	case DISK_TOO_SMALL:
		return fail("%s is too small: it has %llu sectors, and the cache's disk had %llu",
			    disk->path, disk->sectors, le64_to_cpu(cache->super.disk_sectors));
	case DISK_IS_ANOTHER:
		if (!cache->super.disk_id[0])
			return fail("%s is not the disk that the cache belongs to, by its serial number",
				    disk->path);
		return fail("%s is not the disk that the cache belongs to, \"%s\"", disk->path,
			    cache->super.disk_id);
	case DISK_CHANGED:
		return fail("%s was changed without the cache, or is another disk", disk->path);
	default:
		return fail("cannot read the start of %s", disk->path);
	}
}
