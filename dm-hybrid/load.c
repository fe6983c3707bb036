// SPDX-License-Identifier: GPL-2.0
/* Decides whether a disk and a flash belong together, then formats or loads the cache. */
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uuid.h>

#include "io/io.h"

#define refuse(h, format, ...) \
	({ DMERR("%s: " format, hy_name(h), ##__VA_ARGS__); -EINVAL; })

static int check_devices(struct hybrid *h)
{
	sector_t flash = bdev_nr_sectors(h->flash_dev->bdev);
	sector_t disk = bdev_nr_sectors(h->disk_dev->bdev);

	if (flash < HY_MIN_FLASH_SECTORS)
		return refuse(h, "flash is too small: %llu KiB, and the least is 64 MiB", flash / 2);
	if (flash > HY_MAX_FLASH_SECTORS)
		return refuse(h, "flash is too large: %llu MiB, and the most is 1 TiB; use a part of it",
			      flash / HY_MIB_SECTORS);
	if (h->ti->len > disk)
		return refuse(h, "disk is too small: %llu sectors, and the table has %llu", disk,
			      h->ti->len);
	if (h->ti->len < HY_MIN_DISK_SECTORS)
		return refuse(h, "disk is too small: the least is 1 MiB");
	if (h->ti->len > HY_MAX_DISK_SECTORS)
		return refuse(h, "disk is too large: the most is 128 TiB");
	if (bdev_is_zoned(h->disk_dev->bdev) || bdev_is_zoned(h->flash_dev->bdev))
		return refuse(h, "zoned devices are not supported");
	if (bdev_read_only(h->disk_dev->bdev) || bdev_read_only(h->flash_dev->bdev))
		return refuse(h, "the %s is read-only",
			      bdev_read_only(h->disk_dev->bdev) ? "disk" : "flash");
	return 0;
}

/* A file system made for the disk's sectors may not mount on larger ones. */
static int choose_sector_size(struct hybrid *h, u32 recorded, u32 *chosen)
{
	u32 flash = bdev_logical_block_size(h->flash_dev->bdev);
	u32 disk = bdev_logical_block_size(h->disk_dev->bdev);
	u32 asked = h->cache.settings.sector_size ? SZ_4K : 0;

	*chosen = recorded ?: asked ?: disk;
	if (max(flash, disk) > SZ_4K)
		return refuse(h, "sectors over 4096 bytes are not supported");
	if (recorded && max3(flash, disk, asked) > recorded)
		return refuse(h, "the cache was made for %u-byte sectors; detach it to use %u",
			      recorded, max3(flash, disk, asked));
	if (flash > *chosen)
		return refuse(h, "flash has %u-byte sectors and the disk %u; give sector_size 4096 if what is on the disk allows that",
			      flash, disk);
	if (!IS_ALIGNED(h->ti->len, *chosen >> SECTOR_SHIFT))
		return refuse(h, "the table's length is not a multiple of %u bytes", *chosen);
	return 0;
}

static bool identity_differs(struct hybrid *h)
{
	const char *recorded = (const char *)h->store.super->disk_id;
	char present[HY_DISK_ID_BYTES];

	hy_drive_identity(&h->disk.drive, present, sizeof(present));
	return *recorded && *present && strcmp(recorded, present);
}

static int check_pairing(struct hybrid *h)
{
	const struct hy_super *super = h->store.super;

	if (identity_differs(h) && !h->cache.settings.accept_disk)
		return refuse(h, "this is not the disk that the cache belongs to, \"%*pE\"; if it holds the same data, give accept_disk on",
			      (int)strlen((const char *)super->disk_id), super->disk_id);
	if (h->ti->len < le64_to_cpu(super->disk_sectors))
		return refuse(h, "cannot shrink from %llu to %llu sectors; detach the cache first",
			      le64_to_cpu(super->disk_sectors), h->ti->len);
	return 0;
}

#define HOW_TO_ERASE	"\"hybridctl create\" erases it, as does zeroing its first and last 5 MiB"

static int check_blank(struct hybrid *h)
{
	sector_t sector;
	int error = hy_store_check_blank(&h->store, &sector);

	if (error == -EEXIST)
		return refuse(h, "%s: it has data at sector %llu; if that is not needed, %s",
			      hy_verdict_text(HY_FORMAT_FOREIGN), sector, HOW_TO_ERASE);
	if (error)
		DMERR("%s: cannot read the flash", hy_name(h));
	return error;
}

/* Reads the flash's label and superblocks. Returns HY_FORMAT_OK, HY_FORMAT_BLANK or an error. */
static int read_flash(struct hybrid *h, struct hy_geometry *geometry, u32 *sector_bytes)
{
	struct hy_store *store = &h->store;
	int verdict = hy_super_read(store);

	if (verdict < 0) {
		DMERR("%s: cannot read the flash", hy_name(h));
		return verdict;
	}
	if (verdict == HY_FORMAT_FOREIGN)
		return refuse(h, "%s; if what it holds is not needed, %s", hy_verdict_text(verdict),
			      HOW_TO_ERASE);
	if (verdict == HY_FORMAT_NO_LABEL || verdict == HY_FORMAT_BAD_LABEL)
		return refuse(h, "%s; \"hybridctl recover\" saves its dirty data, and frees the flash",
			      hy_verdict_text(verdict));
	if (verdict != HY_FORMAT_OK && verdict != HY_FORMAT_BLANK)
		return refuse(h, "%s", hy_verdict_text(verdict));
	if (hy_replaces_other_cache(h, store->label->uuid))
		return refuse(h, "the device has another cache in use; stop the device or detach that first");

	if (verdict == HY_FORMAT_BLANK) {
		*geometry = hy_geometry_plan(bdev_nr_sectors(store->flash));
		return choose_sector_size(h, 0, sector_bytes) ?: check_blank(h) ?: verdict;
	}
	*geometry = hy_super_geometry(store->super);
	return choose_sector_size(h, le32_to_cpu(store->super->sector_bytes), sector_bytes) ?:
	       check_pairing(h) ?: verdict;
}

/* For the constructor. An old table may still be writing, so only the geometry is kept. */
int hy_examine(struct hybrid *h)
{
	if (hy_replaces_unsaved_writes(h))
		return refuse(h, "the cache has failed, and a reload would hide the loss of writes that were not flushed; unmount the device first");
	return min(check_devices(h) ?: read_flash(h, &h->store.geometry, &h->sector_bytes), 0);
}

static void empty_cache(struct hybrid *h, u32 nr_slots)
{
	size_t bytes = hy_map_bytes(nr_slots), done;

	/* Status looks at it only in other modes. */
	kvfree(h->cache.files);
	spin_lock_irq(&h->lock);
	h->mode = HY_MODE_INACTIVE;
	memset_after(&h->cache, 0, settings);
	spin_unlock_irq(&h->lock);

	for (done = 0; done < bytes; done += SZ_1M) {
		memset(h->map_memory + done, 0, min_t(size_t, bytes - done, SZ_1M));
		cond_resched();
	}
	hy_cache_init(&h->cache, h->map_memory, nr_slots, h->ti->len, hy_now());
}

/* Keeps what a reload would: the counters, the disk's state and the files. */
static void empty_index(struct hybrid *h, u32 nr_slots)
{
	struct hy_cache *old = kvmalloc(sizeof(*old), GFP_KERNEL | __GFP_NOFAIL);

	*old = h->cache;
	h->cache.files = NULL;
	empty_cache(h, nr_slots);
	hy_cache_inherit(&h->cache, old);
	h->cache.files = old->files;
	kvfree(old);
}

/* Crash rule 8: after a kernel crash, the disk shows writes that it could still lose. */
static int read_disk(struct hybrid *h, bool flush)
{
	int outcome = flush ? hy_disk_transfer(h, REQ_OP_WRITE, 0, 0, HY_CAUSE_REQUEST) : 0;

	outcome = outcome ?: hy_compare_disk(h);
	if (outcome < 0)
		DMERR("%s: %s", hy_name(h),
		      outcome == -ENOMEM ? "not enough memory" : "cannot flush or read the disk");
	return outcome;
}

static void record_disk(struct hybrid *h)
{
	char identity[HY_DISK_ID_BYTES];

	hy_drive_identity(&h->disk.drive, identity, sizeof(identity));
	if (*identity)
		memcpy(h->store.super->disk_id, identity, sizeof(identity));
	h->store.super->disk_sectors = cpu_to_le64(h->ti->len);
}

static int check_flash_io(struct hybrid *h, int error)
{
	if (error)
		DMERR("%s: cannot write to the flash", hy_name(h));
	return error;
}

static int format_cache(struct hybrid *h)
{
	struct hy_store *store = &h->store;
	u8 uuid[HY_UUID_BYTES];
	int outcome;

	generate_random_uuid(uuid);
	hy_super_init(store->super, uuid, &store->geometry, h->sector_bytes);
	store->super->flags = cpu_to_le32(HY_SUPER_DISK_FLUSHED);
	record_disk(h);
	outcome = read_disk(h, true);
	if (outcome < 0)
		return outcome;
	h->start = HY_START_NEW;
	hy_witnesses_load(h);
	/* What makes it blank may be in the flash's cache only. */
	return check_flash_io(h, hy_drive_flush(store->drive) ?: hy_store_format(store));
}

static int load_table(struct hybrid *h)
{
	u32 page;
	int damaged = hy_table_load(&h->store, &h->cache, hy_epoch(), hy_now(), &page);

	if (damaged < 0) {
		DMERR("%s: %s, in page %u, which may list dirty data; see \"hybridctl check\"",
		      hy_name(h), damaged == -EUCLEAN ? "the mapping table is damaged" :
							"cannot read the mapping table", page);
		return damaged;
	}
	if (damaged)
		DMWARN("%s: repairing the mapping table (bad sectors: %d); no dirty data is lost, and at most %u KiB of clean data",
		       hy_name(h), damaged, damaged * HY_SECTOR_ENTRIES * HY_BLOCK_KIB);
	h->cache.stats.table_repairs += damaged;
	h->cache.stats.flash_errors += damaged;
	return 0;
}

static int commit_table(struct hybrid *h)
{
	return check_flash_io(h, min(hy_table_commit(&h->store, &h->cache, &h->lock, hy_epoch()), 0));
}

/* If it needs slots that are dirty, that is left to a later start. */
static int add_spare(struct hybrid *h)
{
	u32 left = hy_spare_plan(&h->store.geometry).nr_slots, index;
	struct hy_map *map = &h->cache.map;
	int error;

	for (index = left; index < map->nr_slots; index++)
		if (hy_slot_is_dirty(hy_map_slot(map, to_slot(index))))
			return 0;
	if (left < map->nr_slots) {
		for (index = left; index < map->nr_slots; index++)
			hy_cache_evict(&h->cache, to_slot(index));
		error = commit_table(h);
		if (error)
			return error;
		empty_index(h, left);
		error = load_table(h);
		if (error)
			return error;
	}
	return check_flash_io(h, hy_table_add_spare(&h->store, map)) ?: commit_table(h);
}

static int refuse_changed_disk(struct hybrid *h)
{
	const char *cause = "the disk was changed without the cache, or is another disk";

	if (!h->cache.map.nr_dirty)
		return refuse(h, "%s, while the system was hibernated; boot with noresume, and give accept_disk on",
			      cause);
	return refuse(h, "%s; give accept_disk on to write the %llu KiB of dirty data over it, or drop them with \"hybridctl recover --discard-dirty\"",
		      cause, DIV_ROUND_UP_ULL(h->cache.map.dirty_sectors, 2));
}

/* What a hibernated system has in RAM is as stale as the cache, and cannot be dropped. */
static bool may_start_cold(struct hybrid *h)
{
	return h->cache.settings.accept_disk ||
	       !(h->cache.map.nr_dirty || h->sleep.dormant || h->running);
}

static int check_disk(struct hybrid *h)
{
	struct hy_super *super = h->store.super;
	int start = h->cache.settings.accept_disk ? HY_START_CHANGED :
		    read_disk(h, !(super->flags & cpu_to_le32(HY_SUPER_DISK_FLUSHED)));

	if (start < 0)
		return start;
	if (start == HY_START_CHANGED) {
		int outcome;

		if (!may_start_cold(h))
			return refuse_changed_disk(h);
		/* It may differ anywhere, and hold other volumes. */
		hy_drop_clean(h);
		memset(super->volumes, 0, sizeof(super->volumes));
		outcome = read_disk(h, true);
		if (outcome < 0)
			return outcome;
		DMINFO("%s: the disk was used without the cache, whose clean data is dropped",
		       hy_name(h));
	}
	h->start = start;
	hy_witnesses_load(h);
	return 0;
}

/* @held says that the disk has been in this device's hands since the last stop. */
static int load_cache(struct hybrid *h, bool held)
{
	struct hy_store *store = &h->store;
	int error = load_table(h);

	if (!error && (!held || h->cache.settings.accept_disk))
		error = check_disk(h);
	if (error)
		return error;

	/* With nothing dropped or repaired, this is the flush of crash rule 8. */
	error = check_flash_io(h, hy_table_repair(store, &h->cache.map)) ?: commit_table(h);
	record_disk(h);
	/* The superblock is written when that ends. */
	if (error || h->sleep.dormant)
		return error;

	error = hy_super_has_spare(store->super) ? 0 : add_spare(h);
	if (error)
		return error;
	if (store->needs_repair)
		DMWARN("%s: one superblock was damaged or behind, and is rewritten", hy_name(h));
	if (store->needs_repair || hy_super_has_unknown_features(store->super) ||
	    memcmp(store->super, &store->copies[store->newest], HY_META_BYTES))
		error = hy_super_write(store);
	return check_flash_io(h, error);
}

/* As read_flash(), once the geometry is fixed. */
static int read_flash_again(struct hybrid *h)
{
	struct hy_geometry geometry;
	u32 sector_bytes;
	int verdict = read_flash(h, &geometry, &sector_bytes);

	if (verdict >= 0 && (geometry.nr_slots != h->store.geometry.nr_slots ||
			     geometry.data_sector != h->store.geometry.data_sector ||
			     sector_bytes != h->sector_bytes))
		return refuse(h, "the flash has changed since the table was loaded");
	return verdict;
}

/* A start that must record a new disk or size cannot leave the flash alone. */
static bool awaits_image(struct hybrid *h)
{
	const struct hy_super *super = h->store.super;

	return super->flags & cpu_to_le32(HY_SUPER_HIBERNATED) &&
	       !hy_super_has_unknown_features(super) && !h->cache.settings.accept_disk &&
	       le64_to_cpu(super->disk_sectors) == h->ti->len;
}

/*
 * Requests wait for as long as a resume fails, and the old table is gone after the first.
 * If that was another target's, a refused cache is best answered by loading it again.
 */
static bool must_resume(struct hybrid *h, int error)
{
	return hy_has_served(h) || (error != -EINVAL && hy_is_open(h));
}

int hy_load(struct hybrid *h)
{
	int verdict = read_flash_again(h);
	bool unsaved = hy_replaces_unsaved_writes(h);
	bool held, readable;
	int error;

	h->sleep.dormant = verdict == HY_FORMAT_OK && awaits_image(h);
	if (!h->sleep.dormant)
		h->store.super->flags &= ~cpu_to_le32(HY_SUPER_HIBERNATED);
	empty_cache(h, verdict == HY_FORMAT_OK ? hy_super_slots(h->store.super) :
						 hy_spare_plan(&h->store.geometry).nr_slots);
	hy_sense_reset(h);
	if (verdict == HY_FORMAT_OK)
		hy_usage_load(&h->cache, hy_epoch(), hy_now(), h->store.super);
	held = hy_inherit(h);
	if (verdict < 0)
		error = verdict;
	else
		error = verdict == HY_FORMAT_BLANK ? format_cache(h) : load_cache(h, held);
	if (error && !must_resume(h, error))
		return error;
	/* The old index is still right, unless the disk or the flash is no longer the same. */
	readable = error && !unsaved && !h->cache.settings.accept_disk && error != -EINVAL &&
		   hy_inherit_index(h);

	spin_lock_irq(&h->lock);
	/* It was given for this start, and must not reach a later table by way of this one. */
	h->cache.settings.accept_disk = false;
	h->mode = HY_MODE_RW;
	if (unsaved)
		hy_cut_off(h, "the replaced table's last flush");
	else if (readable)
		hy_fail(h, "loading the cache");
	else if (error)
		hy_cut_off(h, "loading the cache");
	spin_unlock_irq(&h->lock);
	if (verdict == HY_FORMAT_BLANK)
		hy_trim_new_cache(h);
	return 0;
}

int hy_load_again(struct hybrid *h)
{
	u8 uuid[HY_UUID_BYTES];
	int verdict, error;

	memcpy(uuid, h->store.super->uuid, sizeof(uuid));
	verdict = read_flash_again(h);
	if (verdict < 0)
		return verdict;
	if (verdict == HY_FORMAT_BLANK || memcmp(uuid, h->store.super->uuid, sizeof(uuid)))
		return refuse(h, "the cache was retired or replaced while the system was hibernated");

	empty_index(h, hy_super_slots(h->store.super));
	error = load_cache(h, false);
	if (error)
		return error;
	spin_lock_irq(&h->lock);
	h->mode = HY_MODE_RW;
	spin_unlock_irq(&h->lock);
	return 0;
}
