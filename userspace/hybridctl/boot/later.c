// SPDX-License-Identifier: GPL-2.0
/*
 * The cache is formatted at once, empty and with witnesses that accept any
 * contents. So the next boot is like every other: it finds the flash by its UUID,
 * and never has to trust a record that tells it to format something.
 */
#include <fcntl.h>
#include <linux/fs.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/random.h>

#include "boot/later.h"
#include "boot/notify.h"
#include "boot/straight.h"
#include "boot/tables.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/find.h"
#include "pair/locate.h"
#include "pair/record.h"
#include "util/waiting.h"

#define CHUNK_SECTORS	2048U
#define TRIM_BYTES	(1ULL << 30)
#define TRIM_MS		2000

static int check_no_cache(const struct pair *pair)
{
	dev_t *devices = sysfs_devices();
	const dev_t *each;
	int result = 0;

	for (each = devices; *each && !result; each++)
		if (sysfs_is_hybrid(*each) && sysfs_holds(*each, pair->disk.number))
			result = fail("%s already has a cache; detach that first", pair->disk.path);
	free(devices);
	return result;
}

/* A disk that has lost its cache may still be mapped straight under its name. */
static int check_name(struct pair *pair)
{
	dev_t holder = sysfs_mapped(pair->name.kernel);

	if (sysfs_holds(holder, pair->disk.number) && maps_straight_through(&pair->name))
		return 0;
	if (holder && !sysfs_is_hybrid(holder) && sysfs_number(holder, "size"))
		return fail("another device is already named %s; choose another name",
			    pair->name.text);
	return pair_free_name(pair);
}

int boot_check_later(struct pair *pair)
{
	if (!boot_is_installed()) {
		complain("nothing would start %s at boot", pair->name.text);
		advise("Install the package, or run 'make install'; leave HYBRIDCTL_STATE_DIR unset.");
		return FAILED;
	}
	if (block_check_writable(&pair->disk) || check_no_cache(pair) || check_name(pair) ||
	    boot_check_disk(&pair->disk, complain))
		return FAILED;
	if (pair->flash_file[0] && boot_needs_early(pair->disk.number)) {
		complain("the initramfs needs %s, and cannot reach a flash file", pair->disk.path);
		advise("For the root, /usr or swap, give a partition or a logical volume as flash.");
		return FAILED;
	}
	return 0;
}

static bool write_empty_table(const struct block_device *flash, const u8 *uuid, u32 total)
{
	static struct hy_table_sector sectors[CHUNK_SECTORS];
	u32 first, i;

	for (first = 0; first < total; first += CHUNK_SECTORS) {
		u32 count = min(total - first, CHUNK_SECTORS);

		for (i = 0; i < count; i++)
			hy_table_sector_seal(&sectors[i], uuid, first + i);
		if (!block_write(flash, HY_TABLE_SECTOR + first, sectors, count * sizeof(*sectors)))
			return false;
	}
	return block_flush(flash);
}

/* For a moment only, and it may fail: the first start trims all that is free. */
static void trim_slots(const struct block_device *flash, const struct hy_geometry *geometry)
{
	u64 start = geometry->data_sector * HY_SECTOR_BYTES, until = now_ms() + TRIM_MS;
	u64 end = start + (u64)geometry->nr_slots * HY_BLOCK_BYTES;

	/* It would punch holes in a flash file. */
	if (sysfs_is_loop(flash->number))
		return;
	for (; start < end && now_ms() < until; start += TRIM_BYTES) {
		u64 range[] = { start, min(end - start, TRIM_BYTES) };

		if (ioctl(flash->fd, BLKDISCARD, range))
			return;
	}
}

/* All but the label, so the cache counts as retired. */
static bool format_cache(struct pair *pair)
{
	u32 sector_bytes = max_t(u32, pair->disk.sector_bytes,
				 fields_number(&pair->tunables, "sector_size"));
	struct hy_geometry geometry = hy_geometry_plan(pair->flash.sectors);
	struct cache *cache = &pair->cache;
	u8 uuid[HY_UUID_BYTES];

	if (getrandom(uuid, sizeof(uuid), 0) != sizeof(uuid))
		return false;
	/* A file would have holes punched in it. */
	if (!pair->flash_file[0])
		trim_slots(&pair->flash, &geometry);
	*cache = (struct cache) {};
	hy_super_init(&cache->super, uuid, &geometry, sector_bytes);
	cache->super.disk_sectors =
		cpu_to_le64(round_down(pair->disk.sectors, sector_bytes / HY_SECTOR_BYTES));
	return write_empty_table(&pair->flash, uuid, geometry.table_pages * HY_META_SECTORS) &&
	       cache_mark_retired(&pair->flash, cache) && cache_is_retired(&pair->flash, cache->uuid);
}

static int write_label(struct pair *pair)
{
	struct hy_label label;

	hy_label_init(&label, pair->cache.super.uuid);
	pair->cache.super.flags &= ~cpu_to_le32(HY_SUPER_RETIRED);
	if (block_write(&pair->flash, 0, &label, sizeof(label)) && block_flush(&pair->flash) &&
	    cache_write_super(&pair->flash, &pair->cache))
		return 0;
	return fail("cannot write to %s: %m", pair->flash.path);
}

int boot_attach_later(struct pair *pair)
{
	if (!format_cache(pair))
		return fail("cannot write to %s: %m", pair->flash.path);
	/* A system restored from hibernation would use the disk behind the new cache's back. */
	if (boot_needs_early(pair->disk.number) && boot_notify("no-hibernation", NULL))
		return FAILED;
	/* Until every initramfs knows of the cache, those that do must go without it too. */
	if (record_save_pending(pair) || write_label(pair)) {
		record_forget(pair->name.kernel);
		return fail("%s will not have a cache", pair->name.text);
	}
	say("From the next boot on, %s is cached as /dev/mapper/%s.", pair->disk.path,
	    pair->name.kernel);
	say("fstab and crypttab need no change. 'hybridctl detach %s --next-boot' undoes this.",
	    pair->name.kernel);
	return 0;
}

/* Only a cache that has never been started may be dropped without a drain. */
static int retire_unused(struct pair *pair, const struct fields *record)
{
	const struct hy_super *super = &pair->cache.super;

	if (!locate_flash(record, &pair->flash, &pair->cache))
		return 0;
	if (pair->cache.verdict == HY_FORMAT_OK && super->head[0].before != HY_SUM_ANY) {
		complain("the cache on %s has been used", pair->flash.path);
		advise("Start it, and then detach it.");
		return FAILED;
	}
	if (block_claim(&pair->flash, O_RDWR))
		return FAILED;
	if (!cache_retire(&pair->flash, &pair->cache))
		return fail("cannot write to %s: %m", pair->flash.path);
	return 0;
}

int boot_cancel_later(const struct device_name *name, const struct fields *record)
{
	struct pair pair = {};
	int result;

	/* A flash file that has been deleted needs no retiring. */
	pair_attach_recorded(&pair, record);
	result = retire_unused(&pair, record);
	pair_release(&pair);
	if (result)
		return result;
	record_forget(name->kernel);
	say("%s will not be attached at the next boot, and its flash is free.", name->text);
	return 0;
}
