// SPDX-License-Identifier: GPL-2.0
/* dm-hybrid: flash over a hard disk, so that the disk stays asleep. The target's life cycle. */
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "buffer/buffer.h"
#include "control/control.h"
#include "io/io.h"
#include "io/pages.h"

#define HEAD_BLOCKS		(HY_HEAD_SECTORS / HY_BLOCK_SECTORS)
#define MAX_DISCARD_SECTORS	(SZ_1G >> SECTOR_SHIFT)

static void send_event(struct work_struct *work)
{
	dm_table_event(container_of(work, struct hybrid, event)->ti->table);
}

static struct hybrid *alloc_hybrid(struct dm_target *ti)
{
	struct hybrid *h = kvzalloc(sizeof(*h), GFP_KERNEL);

	if (!h)
		return NULL;
	h->ti = ti;
	mutex_init(&h->control);
	spin_lock_init(&h->lock);
	INIT_LIST_HEAD(&h->registered);
	INIT_LIST_HEAD(&h->disk.pending);
	INIT_LIST_HEAD(&h->disk.bulk);
	INIT_LIST_HEAD(&h->fills.all);
	init_waitqueue_head(&h->fills.emptied);
	INIT_WORK(&h->event, send_event);
	INIT_WORK(&h->retry, hy_retry_work);
	INIT_WORK(&h->fills.work, hy_fill_work);
	INIT_DELAYED_WORK(&h->disk.work, hy_disk_work);
	INIT_DELAYED_WORK(&h->trimmer.work, hy_trim_work);
	hy_committer_init(h);
	hy_sleep_init(h);
	return h;
}

static void destroy_queue(struct workqueue_struct *queue)
{
	if (queue)
		destroy_workqueue(queue);
}

/* Writes nothing: by now a newer table may own the flash. */
static void hybrid_dtr(struct dm_target *ti)
{
	struct hybrid *h = ti->private;

	hy_sysfs_remove(h);
	hy_sleep_leave(h);
	hy_unregister(h);
	hy_buffer_exit(h);
	destroy_queue(h->copier.queue);
	destroy_queue(h->disk.queue);
	destroy_queue(h->committer.queue);
	destroy_queue(h->flash_queue);
	flush_work(&h->event);

	hy_drive_exit(&h->disk.drive);
	hy_copier_exit(h);
	bioset_exit(&h->fills.bios);
	bioset_exit(&h->disk.splits);
	hy_pages_free(h->disk.head, HEAD_BLOCKS);
	kvfree(h->cache.files);
	kvfree(h->map_memory);
	hy_table_close(&h->store);
	hy_super_close(&h->store);
	if (h->flash_dev)
		dm_put_device(ti, h->flash_dev);
	if (h->disk_dev)
		dm_put_device(ti, h->disk_dev);
	mutex_destroy(&h->control);
	kvfree(h);
}

static int open_devices(struct hybrid *h, const char *disk, const char *flash)
{
	struct dm_target *ti = h->ti;
	const char *refusal;
	int error;

	ti->error = "cannot open the disk";
	error = dm_get_device(ti, disk, dm_table_get_mode(ti->table), &h->disk_dev);
	if (error)
		return error;
	error = dm_get_device(ti, flash, dm_table_get_mode(ti->table), &h->flash_dev);
	if (error) {
		ti->error = error == -EBUSY ?
			    "the flash is in use, or part of the same device as the disk" :
			    "cannot open the flash";
		return error;
	}

	refusal = hy_register(h);
	if (refusal) {
		ti->error = (char *)refusal;
		return -EINVAL;
	}
	hy_sense_init(h);

	ti->error = "not enough memory";
	error = hy_super_open(&h->store, h->flash_dev->bdev);
	if (error)
		return error;
	ti->error = "the devices were refused";
	return hy_examine(h);
}

static int alloc_index(struct hybrid *h)
{
	size_t bytes = hy_map_bytes(h->store.geometry.nr_slots);

	/* Refusing is better than calling in the out-of-memory killer. */
	if (bytes >> PAGE_SHIFT < (size_t)si_mem_available() / 4 * 3)
		h->map_memory = kvmalloc(bytes, GFP_KERNEL | __GFP_NOWARN);
	if (h->map_memory)
		return 0;
	DMERR("%s: not enough memory for the index, which needs %zu MiB", hy_name(h),
	      DIV_ROUND_UP(bytes, SZ_1M));
	return -ENOMEM;
}

static struct workqueue_struct *alloc_queue(struct hybrid *h, const char *job)
{
	return alloc_ordered_workqueue("hybrid-%s/%s", WQ_MEM_RECLAIM, job, hy_name(h));
}

static int alloc_resources(struct hybrid *h)
{
	h->ti->error = "not enough memory";
	h->flash_queue = alloc_queue(h, "flash");
	h->committer.queue = alloc_queue(h, "commit");
	h->disk.queue = alloc_queue(h, "disk");
	h->copier.queue = alloc_queue(h, "copy");
	h->disk.head = hy_pages_alloc(HEAD_BLOCKS, GFP_KERNEL);
	if (!h->flash_queue || !h->committer.queue || !h->disk.queue || !h->copier.queue ||
	    !h->disk.head)
		return -ENOMEM;

	return alloc_index(h) ?: hy_table_open(&h->store) ?: hy_copier_init(h) ?:
	       hy_buffer_init(h) ?: bioset_init(&h->disk.splits, BIO_POOL_SIZE, 0, 0) ?:
	       bioset_init(&h->fills.bios, BIO_POOL_SIZE, 0, BIOSET_NEED_BVECS);
}

/* <disk> <flash> <#args> [<key> <value>]... */
static int hybrid_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	struct hybrid *h;
	int error;

	if (argc < 3) {
		ti->error = "the arguments must be <disk> <flash> <#args> [<key> <value>]...";
		return -EINVAL;
	}
	if (!hy_table_is_writable(ti->table)) {
		ti->error = "the table must be writable, since even reads are cached";
		return -EROFS;
	}
	h = alloc_hybrid(ti);
	if (!h) {
		ti->error = "not enough memory";
		return -ENOMEM;
	}
	ti->private = h;

	ti->error = "bad arguments";
	error = hy_parse_arguments(h, argc - 2, argv + 2) ?: open_devices(h, argv[0], argv[1]) ?:
		alloc_resources(h) ?: hy_sleep_join(h);
	if (error) {
		hybrid_dtr(ti);
		return error;
	}

	ti->per_io_data_size = sizeof(struct hy_io);
	ti->num_flush_bios = 1;
	ti->flush_supported = true;
	ti->num_discard_bios = 1;
	ti->discards_supported = true;
	return 0;
}

/* The device is suspended, so reclaim must not write to it. */
static int hybrid_preresume(struct dm_target *ti)
{
	unsigned int noio = memalloc_noio_save();
	struct hybrid *h = ti->private;
	int error = 0;

	mutex_lock(&h->control);
	if (h->mode == HY_MODE_INACTIVE || h->mode == HY_MODE_RETIRED)
		error = hy_load(h);
	h->resuming = !error;
	mutex_unlock(&h->control);
	memalloc_noio_restore(noio);
	return error;
}

static void hybrid_resume(struct dm_target *ti)
{
	unsigned int noio = memalloc_noio_save();
	struct hybrid *h = ti->private;

	mutex_lock(&h->control);
	h->resuming = false;
	h->has_run = true;
	spin_lock_irq(&h->lock);
	h->running = true;
	spin_unlock_irq(&h->lock);
	hy_buffer_release(h);
	hy_sleep_start(h);
	hy_sysfs_resume(h);
	mutex_unlock(&h->control);
	memalloc_noio_restore(noio);
}

void hy_finish_background(struct hybrid *h)
{
	cancel_delayed_work_sync(&h->trimmer.work);
	/* The disk's worker may be in the middle of an action that starts something. */
	flush_delayed_work(&h->disk.work);
	flush_workqueue(h->copier.queue);
	spin_lock_irq(&h->lock);
	wait_event_lock_irq(h->fills.emptied, !h->fills.count, h->lock);
	spin_unlock_irq(&h->lock);
	flush_workqueue(h->flash_queue);
}

/* Rewriting dirty sectors wears the flash, but changes no entry. */
static void note_wear(struct hybrid *h)
{
	struct hy_map *map = &h->cache.map;
	u32 group;

	spin_lock_irq(&h->lock);
	for (group = 0; group < map->nr_groups; group++) {
		if (map->groups[group].wear != map->groups[group].saved_wear)
			hy_map_mark_changed(map, to_slot(group * HY_GROUP_SLOTS));
		if (group % 1024 == 1023)
			hy_relock(h);
	}
	spin_unlock_irq(&h->lock);
}

/* Device-mapper has waited for its bios, or has no opener. This waits for the target's own. */
static void stop_workers(struct hybrid *h)
{
	spin_lock_irq(&h->lock);
	h->running = false;
	spin_unlock_irq(&h->lock);

	hy_sleep_stop(h);
	hy_finish_background(h);
	hy_disk_settle(h);
	note_wear(h);
	hy_commit_and_stop(h);
}

/* Leaves the flash so that another table can load it. */
static void hybrid_postsuspend(struct dm_target *ti)
{
	struct hybrid *h = ti->private;
	__le32 flushed = cpu_to_le32(HY_SUPER_DISK_FLUSHED);

	hy_sleep_await_reload(&h->sleep);
	mutex_lock(&h->control);
	if (h->running) {
		hy_sysfs_suspend(h);
		hy_buffer_hold(h);
		stop_workers(h);
	}
	/* Crash rule 8: the next start need not flush the disk. */
	if (h->mode == HY_MODE_RW && !h->sleep.dormant &&
	    (!(h->store.super->flags & flushed) || hy_usage_changed(&h->cache, h->store.super))) {
		h->store.super->flags |= flushed;
		hy_update_super(h);
	}
	mutex_unlock(&h->control);
}

static int hybrid_iterate_devices(struct dm_target *ti, iterate_devices_callout_fn fn, void *data)
{
	struct hybrid *h = ti->private;

	return fn(ti, h->disk_dev, 0, ti->len, data) ?:
	       fn(ti, h->flash_dev, h->store.geometry.data_sector,
		  (sector_t)h->store.geometry.nr_slots * HY_BLOCK_SECTORS, data);
}

static void hybrid_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
	struct hybrid *h = ti->private;

	limits->logical_block_size = h->sector_bytes;
	limits->physical_block_size = max(limits->physical_block_size, h->sector_bytes);
	limits->io_min = max(limits->io_min, limits->physical_block_size);

	/* Discards end in the target, so the devices' own limits do not apply. */
	hy_set_discard_limit(limits, MAX_DISCARD_SECTORS);
	limits->discard_granularity = limits->physical_block_size;
	limits->discard_alignment = 0;
}

static struct target_type hybrid_target = {
	.name = "hybrid",
	.version = { 1, 0, 0 },
	.features = DM_TARGET_SINGLETON,
	.module = THIS_MODULE,
	.ctr = hybrid_ctr,
	.dtr = hybrid_dtr,
	.map = hy_map_hit,
	.end_io = hy_end_hit,
	.preresume = hybrid_preresume,
	.resume = hybrid_resume,
	.postsuspend = hybrid_postsuspend,
	.status = hy_status,
	.message = hy_message,
	.iterate_devices = hybrid_iterate_devices,
	.io_hints = hybrid_io_hints,
};

static int __init hybrid_init(void)
{
	int error = hy_sleep_module_init();

	if (error)
		return error;
	error = dm_register_target(&hybrid_target);
	if (error)
		hy_sleep_module_exit();
	return error;
}

static void __exit hybrid_exit(void)
{
	dm_unregister_target(&hybrid_target);
	hy_sleep_module_exit();
}

module_init(hybrid_init);
module_exit(hybrid_exit);

MODULE_DESCRIPTION(DM_NAME " target that puts flash over a hard disk so that it stays asleep");
MODULE_LICENSE("GPL");
