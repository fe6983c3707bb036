// SPDX-License-Identifier: GPL-2.0
/* Decides whether a disk and a flash belong together, then formats or loads the cache. */
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uuid.h>

#include "hybrid.h"

#define refuse(h, ...)	hy_refuse(h, -EINVAL, __VA_ARGS__)

#define HOW_TO_ERASE	"\"hybridctl create\" erases it, as does zeroing its first and last 5 MiB"

static int check_devices(struct hybrid *h)
{
	sector_t flash = bdev_nr_sectors(h->flash_dev->bdev);
	sector_t disk = bdev_nr_sectors(h->disk_dev->bdev);

	if (flash < HY_MIN_FLASH_SECTORS)
		return refuse(h, "flash is too small: %llu KiB, and the least is 64 MiB", flash / 2);
	if (flash > HY_MAX_FLASH_SECTORS)
		return refuse(h, "flash is too large: %llu MiB, and the most is 1 TiB; use a part of it",
			      flash / HY_MIB_SECTORS);
	if (h->engine.ti->len > disk)
		return refuse(h, "disk is too small: %llu sectors, and the table has %llu", disk,
			      h->engine.ti->len);
	if (h->engine.ti->len < HY_MIN_DISK_SECTORS)
		return refuse(h, "disk is too small: the least is 1 MiB");
	if (h->engine.ti->len > HY_MAX_DISK_SECTORS)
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
	u32 asked = h->engine.core.settings.sector_size ? SZ_4K : 0;

	*chosen = recorded ?: asked ?: disk;
	if (max(flash, disk) > SZ_4K)
		return refuse(h, "sectors over 4096 bytes are not supported");
	if (recorded && max3(flash, disk, asked) > recorded)
		return refuse(h, "the cache was made for %u-byte sectors; detach it to use %u",
			      recorded, max3(flash, disk, asked));
	if (flash > *chosen)
		return refuse(h, "flash has %u-byte sectors and the disk %u; give sector_size 4096 if what is on the disk allows that",
			      flash, disk);
	if (!IS_ALIGNED(h->engine.ti->len, *chosen >> SECTOR_SHIFT))
		return refuse(h, "the table's length is not a multiple of %u bytes", *chosen);
	return 0;
}

static int check_pairing(struct hybrid *h)
{
	const struct hy_core *core = &h->engine.core;
	const struct hy_super *super = &core->supers.live;
	const char *recorded = (const char *)super->disk_id, *present = core->task.disk_id;

	if (*recorded && *present && strcmp(recorded, present) && !core->settings.accept_disk)
		return refuse(h, "this is not the disk that the cache belongs to, \"%*pE\"; if it holds the same data, give accept_disk on",
			      (int)strlen(recorded), recorded);
	if (h->engine.ti->len < le64_to_cpu(super->disk_sectors))
		return refuse(h, "cannot shrink from %llu to %llu sectors; detach the cache first",
			      le64_to_cpu(super->disk_sectors), h->engine.ti->len);
	return 0;
}

static int check_blank(struct hybrid *h)
{
	int error = hy_run_task(&h->engine, hy_task_check_blank);

	if (error == -EEXIST)
		return refuse(h, "%s: it has data at sector %llu; if that is not needed, %s",
			      hy_verdict_text(HY_FORMAT_FOREIGN), h->engine.core.task.foreign,
			      HOW_TO_ERASE);
	return error ? hy_refuse(h, error, HY_CANNOT_READ_FLASH) : 0;
}

/* Reads the flash's label and superblocks. Returns HY_FORMAT_OK, HY_FORMAT_BLANK or an error. */
static int read_flash(struct hybrid *h, struct hy_geometry *geometry, u32 *sector_bytes)
{
	const struct hy_super *super = &h->engine.core.supers.live;
	struct hy_task *task = &h->engine.core.task;
	int verdict;

	task->flash_sectors = bdev_nr_sectors(h->flash_dev->bdev);
	hy_stack_identity(&h->engine.disk, task->disk_id, sizeof(task->disk_id));
	verdict = hy_run_task(&h->engine, hy_task_examine) ?: (int)task->verdict;
	if (verdict < 0)
		return verdict;
	if (verdict == HY_FORMAT_FOREIGN)
		return refuse(h, "%s; if what it holds is not needed, %s", hy_verdict_text(verdict),
			      HOW_TO_ERASE);
	if (verdict == HY_FORMAT_NO_LABEL || verdict == HY_FORMAT_BAD_LABEL)
		return refuse(h, "%s; \"hybridctl recover\" saves its dirty data, and frees the flash",
			      hy_verdict_text(verdict));
	if (verdict != HY_FORMAT_OK && verdict != HY_FORMAT_BLANK)
		return refuse(h, "%s", hy_verdict_text(verdict));
	if (hy_replaces_other_cache(h, task->label.uuid))
		return refuse(h, "the device has another cache in use; stop the device or detach that first");

	if (verdict == HY_FORMAT_BLANK) {
		*geometry = hy_geometry_plan(task->flash_sectors);
		return choose_sector_size(h, 0, sector_bytes) ?: check_blank(h) ?: verdict;
	}
	*geometry = hy_super_geometry(super);
	return choose_sector_size(h, le32_to_cpu(super->sector_bytes), sector_bytes) ?:
	       check_pairing(h) ?: verdict;
}

/* For the constructor. An old table may still be writing, so only the geometry is kept. */
int hy_examine(struct hybrid *h)
{
	int verdict;

	if (hy_replaces_unsaved_writes(h))
		return refuse(h, "the cache has failed, and a reload would hide the loss of writes that were not flushed; unmount the device first");
	verdict = check_devices(h) ?: read_flash(h, &h->geometry, &h->sector_bytes);
	h->unused = verdict == HY_FORMAT_OK && hy_super_is_unused(&h->engine.core.supers.live);
	return min(verdict, 0);
}

/* As read_flash(), once the geometry is fixed. */
static int read_flash_again(struct hybrid *h)
{
	struct hy_geometry geometry;
	u32 sector_bytes;
	int verdict = read_flash(h, &geometry, &sector_bytes);

	if (verdict >= 0 && (geometry.nr_slots != h->geometry.nr_slots ||
			     geometry.nr_cells != h->geometry.nr_cells ||
			     geometry.data_sector != h->geometry.data_sector ||
			     sector_bytes != h->sector_bytes))
		return refuse(h, "the flash has changed since the table was loaded");
	return verdict;
}

/* While the mode is inactive, since nobody looks at the index then. */
static void empty_index(struct hybrid *h, struct hy_shape shape)
{
	size_t bytes = hy_map_bytes(shape), done;

	for (done = 0; done < bytes; done += SZ_1M) {
		memset(h->map_memory + done, 0, min_t(size_t, bytes - done, SZ_1M));
		cond_resched();
	}
	hy_core_empty(&h->engine.core, h->map_memory, shape, h->engine.ti->len, hy_now());
}

/* @held says that the disk has been in this device's hands since the last stop. */
static int load_cache(struct hybrid *h, bool held)
{
	struct hy_task *task = &h->engine.core.task;
	int error;

	task->held = held;
	task->compared = held ? NULL : kvmalloc_array(HY_MOST_COMPARED, sizeof(hy_block_t), GFP_KERNEL);
	if (!held && !task->compared)
		return hy_refuse(h, -ENOMEM, "not enough memory");
	hy_table_forget(&h->engine);
	error = hy_run_task(&h->engine, hy_task_load);
	kvfree(task->compared);
	return error;
}

static void reset(struct hybrid *h, int verdict)
{
	struct hy_engine *engine = &h->engine;
	struct hy_core *core = &engine->core;
	struct hy_files *files;
	u8 uuid[HY_UUID_BYTES];

	generate_random_uuid(uuid);
	hy_lock(engine);
	files = hy_core_take_files(core);
	core->state.epoch = hy_epoch();
	hy_core_reset(core, hy_now());
	if (verdict == HY_FORMAT_BLANK)
		hy_super_init(&core->supers.live, uuid, &h->geometry, h->sector_bytes);
	/* A loop device would punch holes in its file, for which there may later be no room. */
	core->trimmer.possible = bdev_max_discard_sectors(h->flash_dev->bdev) &&
				 !hy_is_loop(h->flash_dev);
	/* What others have done with the disk so far is no news. */
	hy_stack_facts(&engine->disk, true);
	hy_unlock(engine);
	kvfree(files);
	empty_index(h, verdict == HY_FORMAT_OK ? hy_super_shape(&core->supers.live) :
						 hy_geometry_shape(&h->geometry));
}

/*
 * Requests wait for as long as a resume fails, and the old table is gone after the first.
 * If that was another target's, a refused cache is best answered by loading it again. And
 * hybridctl answers the failure of a cache that it has just made with the bare disk.
 */
static bool must_resume(struct hybrid *h, int error)
{
	return !h->unused && (hy_has_served(h) || (error != -EINVAL && hy_is_open(h)));
}

/* @what has failed, unless @fault is none. */
static void end_load(struct hy_engine *engine, enum hy_fault fault, const char *what)
{
	struct hy_core *core = &engine->core;

	hy_lock(engine);
	/* It was given for this start, and must not reach a later table by way of this one. */
	core->settings.accept_disk = false;
	core->state.mode = HY_MODE_RW;
	hy_fail(&core->state, &core->work, fault, what);
	hy_core_carry_on(core, hy_now());
	hy_unlock(engine);
}

int hy_load(struct hybrid *h)
{
	struct hy_engine *engine = &h->engine;
	int verdict = read_flash_again(h), error = verdict;
	bool unsaved = hy_replaces_unsaved_writes(h), held;
	enum hy_fault fault = HY_FAULT_NONE;

	reset(h, verdict);
	held = hy_inherit(h);
	if (verdict == HY_FORMAT_BLANK)
		error = hy_run_task(engine, hy_task_format);
	else if (verdict == HY_FORMAT_OK)
		error = load_cache(h, held);
	if (error && !must_resume(h, error))
		return error;

	if (error || unsaved)
		fault = HY_FAULT_INDEX;
	/* The old index is still right, unless the disk or the flash is no longer the same. */
	if (error && error != -EINVAL && !unsaved && !engine->core.settings.accept_disk &&
	    hy_inherit_index(h))
		fault = HY_FAULT_FLASH;
	h->unused = false;
	end_load(engine, fault, unsaved ? "the replaced table's last flush" : "loading the cache");
	return 0;
}

void hy_load_again(struct hybrid *h)
{
	struct hy_engine *engine = &h->engine;
	const struct hy_super *super = &engine->core.supers.live;
	u8 uuid[HY_UUID_BYTES];
	int verdict, error;

	hy_lock(engine);
	engine->core.state.mode = HY_MODE_INACTIVE;
	engine->core.state.epoch = hy_epoch();
	memcpy(uuid, super->uuid, sizeof(uuid));
	hy_unlock(engine);

	verdict = read_flash_again(h);
	if (verdict < 0) {
		error = verdict;
	} else if (verdict == HY_FORMAT_BLANK || memcmp(uuid, super->uuid, sizeof(uuid))) {
		error = refuse(h, "the cache was retired or replaced while the system was hibernated");
	} else {
		empty_index(h, hy_super_shape(super));
		error = load_cache(h, false);
	}
	end_load(engine, error ? HY_FAULT_INDEX : HY_FAULT_NONE, "reading the cache after hibernation");
}
