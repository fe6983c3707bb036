// SPDX-License-Identifier: GPL-2.0
/*
 * /sys/block/dm-N/hybrid/: a file for each tunable, and stats/.
 *
 * The folder passes from table to table. Making or removing it while the device is
 * suspended would need a sysfs lock whose holder may be waiting to swap to the device.
 */
#include <linux/kobject.h>
#include <linux/slab.h>

#include "hybrid.h"

struct counter {
	const char *name;
	u64 (*compute)(struct hy_core *core);	/* or else a field of struct hy_stats */
	size_t offset;
	bool sectors;				/* shown in KiB */
};

static u64 cached_sectors(struct hy_core *core)
{
	return core->cache.map.valid_sectors;
}

static u64 dirty_sectors(struct hy_core *core)
{
	return core->cache.map.dirty_sectors;
}

static u64 buffer_sectors(struct hy_core *core)
{
	return core->buffer ? (u64)core->buffer->nr_frames * HY_PAGE_SECTORS : 0;
}

static u64 buffer_dirty_sectors(struct hy_core *core)
{
	return core->buffer ? (u64)core->buffer->nr_unclean * HY_PAGE_SECTORS : 0;
}

static u64 flash_for_writes(struct hy_core *core)
{
	return hy_stats_flash_for_writes(&core->stats);
}

static u64 dirty_age(struct hy_core *core)
{
	return hy_writeback_age(&core->writeback, hy_now());
}

static u64 modelled_joules(struct hy_core *core)
{
	return hy_spindle_modelled_joules(&core->spindle);
}

#define NAMED(text, field)	{ .name = (text), .offset = offsetof(struct hy_stats, field) }
#define COUNT(field)		NAMED(#field, field)
#define KIB(what) \
	{ .name = #what "_kib", .offset = offsetof(struct hy_stats, what##_sectors), .sectors = true }
#define FLASH_FOR(what, use) \
	{ .name = "flash_for_" #what "_kib", .offset = offsetof(struct hy_stats, flash_for[use]), .sectors = true }

static const struct counter counters[] = {
	COUNT(read_hits), COUNT(read_misses), COUNT(read_bypasses),
	COUNT(write_hits), COUNT(write_misses), COUNT(write_bypasses),
	COUNT(buffer_read_hits), COUNT(buffer_read_misses),
	COUNT(buffer_write_hits), COUNT(buffer_write_misses), COUNT(buffer_bypasses),
	KIB(migrated),
	{ "buffer_kib", buffer_sectors, .sectors = true },
	{ "buffer_dirty_kib", buffer_dirty_sectors, .sectors = true },
	COUNT(flushes), COUNT(commits), COUNT(discards), COUNT(evictions),
	KIB(flash_written), KIB(filled), KIB(written_back), KIB(padded),
	{ "flash_for_writes_kib", flash_for_writes, .sectors = true },
	FLASH_FOR(reads, HY_FLASH_FOR_READS), FLASH_FOR(prefetch, HY_FLASH_FOR_PREFETCH),
	FLASH_FOR(hoard, HY_FLASH_FOR_HOARD), FLASH_FOR(metadata, HY_FLASH_FOR_METADATA),
	FLASH_FOR(other, HY_FLASH_FOR_OTHER),
	KIB(prefetched), KIB(prefetch_used), KIB(hoarded), KIB(moved), KIB(trimmed),
	COUNT(redirected_writes), COUNT(write_hot_writes), KIB(file_prefetched),
	COUNT(promotions), COUNT(nvclock_victims),
	{ "cached_kib", cached_sectors, .sectors = true },
	{ "dirty_kib", dirty_sectors, .sectors = true },
	{ "dirty_age", dirty_age },
	COUNT(wakes), COUNT(stops),
	NAMED("wakes_read", wakes_by_cause[HY_CAUSE_READ]),
	NAMED("wakes_write", wakes_by_cause[HY_CAUSE_WRITE]),
	NAMED("wakes_flush", wakes_by_cause[HY_CAUSE_FLUSH]),
	NAMED("wakes_dirty_limit", wakes_by_cause[HY_CAUSE_DIRTY_LIMIT]),
	NAMED("wakes_dirty_age", wakes_by_cause[HY_CAUSE_DIRTY_AGE]),
	NAMED("wakes_prefetch", wakes_by_cause[HY_CAUSE_PREFETCH]),
	NAMED("wakes_request", wakes_by_cause[HY_CAUSE_REQUEST]),
	NAMED("wakes_outside", wakes_by_cause[HY_CAUSE_OUTSIDE]),
	NAMED("wakes_neighbour", wakes_by_cause[HY_CAUSE_NEIGHBOUR]),
	NAMED("active_ms", power_ms[HY_POWER_ACTIVE]),
	NAMED("idle_ms", power_ms[HY_POWER_IDLE]),
	NAMED("standby_ms", power_ms[HY_POWER_STANDBY]),
	NAMED("unknown_ms", power_ms[HY_POWER_UNKNOWN]),
	{ "modelled_joules", modelled_joules },
	COUNT(disk_errors), COUNT(flash_errors), COUNT(checksum_errors), COUNT(table_repairs),
};

struct sysfs_file {
	struct kobj_attribute attribute;
	struct hy_sysfs *sysfs;
	const void *subject;	/* its tunable or counter */
};

/* The kobjects are the kernel's plain kind, so no release function outlives the module. */
struct hy_sysfs {
	struct kobject *top, *stats;
	struct rw_semaphore lock;	/* held while h is used */
	struct hybrid *h;		/* NULL while the device is suspended */
	struct sysfs_file files[];
};

static struct sysfs_file *file_of(struct kobj_attribute *attribute)
{
	return container_of(attribute, struct sysfs_file, attribute);
}

static ssize_t show_tunable(struct hybrid *h, const struct hy_tunable *tunable, char *text)
{
	char value[HY_VALUE_BYTES];

	hy_get(h, tunable, value);
	return sysfs_emit(text, "%s\n", value);
}

static ssize_t show_counter(struct hybrid *h, const struct counter *counter, char *text)
{
	struct hy_core *core = &h->engine.core;
	u64 value;

	hy_await_reload(h);
	hy_lock(&h->engine);
	hy_spindle_meter(&core->spindle, hy_now());
	if (counter->compute)
		value = counter->compute(core);
	else
		value = *(u64 *)((u8 *)&core->stats + counter->offset);
	hy_unlock(&h->engine);
	return sysfs_emit(text, "%llu\n", counter->sectors ? DIV_ROUND_UP_ULL(value, 2) : value);
}

static ssize_t show(struct kobject *folder, struct kobj_attribute *attribute, char *text)
{
	const struct sysfs_file *file = file_of(attribute);
	struct hy_sysfs *sysfs = file->sysfs;
	ssize_t result = -EBUSY;

	down_read(&sysfs->lock);
	if (sysfs->h && folder == sysfs->stats)
		result = show_counter(sysfs->h, file->subject, text);
	else if (sysfs->h)
		result = show_tunable(sysfs->h, file->subject, text);
	up_read(&sysfs->lock);
	return result;
}

static ssize_t store(struct kobject *folder, struct kobj_attribute *attribute, const char *text,
		     size_t size)
{
	struct hy_sysfs *sysfs = file_of(attribute)->sysfs;
	int error;

	down_read(&sysfs->lock);
	error = sysfs->h ? hy_set(sysfs->h, attribute->attr.name, text) : -EBUSY;
	up_read(&sysfs->lock);
	return error ? error : (ssize_t)size;
}

static int add_file(struct kobject *folder, struct sysfs_file *file, const char *name, umode_t mode)
{
	sysfs_attr_init(&file->attribute.attr);
	file->attribute.attr.name = name;
	file->attribute.attr.mode = mode;
	return sysfs_create_file(folder, &file->attribute.attr);
}

static int add_files(struct hy_sysfs *sysfs)
{
	struct sysfs_file *file = sysfs->files;
	const struct hy_tunable *tunable;
	const struct counter *counter;
	int error = 0;

	hy_for_each_tunable(tunable) {
		*file = (struct sysfs_file) { { .show = show, .store = store }, sysfs, tunable };
		error = error ?: add_file(sysfs->top, file, tunable->name,
					  tunable->start_only ? 0444 : 0644);
		file++;
	}
	for (counter = counters; counter < counters + ARRAY_SIZE(counters); counter++) {
		*file = (struct sysfs_file) { { .show = show }, sysfs, counter };
		error = error ?: add_file(sysfs->stats, file, counter->name, 0444);
		file++;
	}
	return error;
}

static int add_folders(struct hybrid *h)
{
	struct device *device = disk_to_dev(dm_disk(hy_device(h)));
	struct hy_sysfs *sysfs;
	int error = -ENOMEM;

	sysfs = kzalloc(struct_size(sysfs, files, hy_nr_tunables + ARRAY_SIZE(counters)),
			GFP_KERNEL);
	if (!sysfs)
		return error;
	init_rwsem(&sysfs->lock);
	h->sysfs = sysfs;

	sysfs->top = kobject_create_and_add("hybrid", &device->kobj);
	if (sysfs->top)
		sysfs->stats = kobject_create_and_add("stats", sysfs->top);
	if (sysfs->stats)
		error = add_files(sysfs);
	if (error)
		hy_sysfs_remove(h);
	return error;
}

static void point_at(struct hy_sysfs *sysfs, struct hybrid *h)
{
	if (!sysfs)
		return;
	down_write(&sysfs->lock);
	sysfs->h = h;
	up_write(&sysfs->lock);
}

void hy_sysfs_resume(struct hybrid *h)
{
	hy_inherit_sysfs(h);
	if (!h->sysfs && add_folders(h))
		DMWARN("%s: cannot add the sysfs files", hy_name(&h->engine));
	point_at(h->sysfs, h);
}

void hy_sysfs_suspend(struct hybrid *h)
{
	point_at(h->sysfs, NULL);
}

/* Deleting a folder waits for those who are reading or writing its files. */
void hy_sysfs_remove(struct hybrid *h)
{
	struct hy_sysfs *sysfs = xchg(&h->sysfs, NULL);

	if (!sysfs)
		return;
	kobject_del(sysfs->stats);
	kobject_put(sysfs->stats);
	kobject_del(sysfs->top);
	kobject_put(sysfs->top);
	kfree(sysfs);
}
