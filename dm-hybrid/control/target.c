// SPDX-License-Identifier: GPL-2.0
/* dm-hybrid: flash over a hard disk, so that the disk stays asleep. The target's life cycle. */
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "../io/requests.h"
#include "hybrid.h"

#define MAX_DISCARD_SECTORS	(SZ_1G >> SECTOR_SHIFT)

static void hybrid_dtr(struct dm_target *ti)
{
	struct hybrid *h = hy_of(ti);

	hy_sysfs_remove(h);
	hy_sleep_leave(h);
	hy_unregister(h);
	hy_engine_exit(&h->engine);
	kvfree(h->map_memory);
	if (h->flash_dev)
		dm_put_device(ti, h->flash_dev);
	if (h->disk_dev)
		dm_put_device(ti, h->disk_dev);
	kvfree(h);
}

static int open_devices(struct hybrid *h, const char *disk, const char *flash)
{
	struct dm_target *ti = h->engine.ti;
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

	ti->error = "not enough memory";
	error = hy_engine_open(&h->engine, h->disk_dev->bdev, h->flash_dev->bdev);
	if (error)
		return error;
	ti->error = "the devices were refused";
	return hy_examine(h);
}

static int alloc_index(struct hybrid *h)
{
	size_t bytes = hy_map_bytes((struct hy_shape) { h->geometry.nr_slots, h->geometry.nr_cells });

	/* Refusing is better than calling in the out-of-memory killer. */
	if (bytes >> PAGE_SHIFT < (size_t)si_mem_available() / 4 * 3)
		h->map_memory = kvmalloc(bytes, GFP_KERNEL | __GFP_NOWARN);
	h->engine.ti->error = "not enough memory";
	if (h->map_memory)
		return hy_engine_reserve(&h->engine, h->geometry.nr_slots);
	return hy_refuse(h, -ENOMEM, "not enough memory for the index, which needs %zu MiB",
			 DIV_ROUND_UP(bytes, SZ_1M));
}

/* <disk> <flash> <#args> [<key> <value>]... */
static int construct(struct dm_target *ti, unsigned int argc, char **argv)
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
	h = kvzalloc(sizeof(*h), GFP_KERNEL);
	if (!h) {
		ti->error = "not enough memory";
		return -ENOMEM;
	}
	ti->private = &h->engine;
	mutex_init(&h->control);
	mutex_init(&h->setting);
	INIT_LIST_HEAD(&h->registered);
	hy_engine_init(&h->engine, ti);
	hy_sleep_init(h);

	ti->error = "bad arguments";
	error = hy_parse_arguments(h, argc - 2, argv + 2) ?: open_devices(h, argv[0], argv[1]) ?:
		alloc_index(h);
	if (error) {
		hybrid_dtr(ti);
		return error;
	}

	hy_sleep_join(h);
	ti->per_io_data_size = sizeof(struct hy_bio);
	ti->num_flush_bios = 1;
	ti->flush_supported = true;
	ti->num_discard_bios = 1;
	ti->discards_supported = true;
	/* Each write takes a copy, and may wait for a spin-up. */
	ti->limit_swap_bios = true;
	return 0;
}

/* A table for other flash is loaded while the device is suspended. */
static int hybrid_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	unsigned int noio;
	int error;

	if (!dm_suspended(ti) || !disk_openers(dm_disk(dm_table_get_md(ti->table))))
		return construct(ti, argc, argv);
	noio = memalloc_noio_save();
	error = construct(ti, argc, argv);
	memalloc_noio_restore(noio);
	return error;
}

/* The device is suspended, so reclaim must not write to it. */
static int hybrid_preresume(struct dm_target *ti)
{
	unsigned int noio = memalloc_noio_save();
	struct hybrid *h = hy_of(ti);
	int error = 0;

	mutex_lock(&h->control);
	if (!hy_is_loaded(&h->engine.core.state))
		error = hy_load(h);
	h->resuming = !error;
	mutex_unlock(&h->control);
	memalloc_noio_restore(noio);
	return error;
}

static void hybrid_resume(struct dm_target *ti)
{
	unsigned int noio = memalloc_noio_save();
	struct hybrid *h = hy_of(ti);

	mutex_lock(&h->control);
	h->resuming = false;
	h->has_run = true;
	hy_lock(&h->engine);
	hy_core_resume(&h->engine.core, hy_now());
	hy_unlock(&h->engine);
	hy_buffer_release(&h->engine);
	hy_sysfs_resume(h);
	mutex_unlock(&h->control);
	memalloc_noio_restore(noio);
}

/* Device-mapper has waited for its bios, or has no opener. This waits for the target's own. */
static void hybrid_postsuspend(struct dm_target *ti)
{
	struct hybrid *h = hy_of(ti);
	struct hy_engine *engine = &h->engine;

	hy_await_reload(h);
	mutex_lock(&h->control);
	if (engine->core.state.running) {
		hy_sysfs_suspend(h);
		hy_buffer_hold(engine);
		hy_lock(engine);
		hy_core_suspend(&engine->core);
		hy_unlock(engine);
		/* An error has been latched, and cannot be returned. */
		hy_run_task(engine, hy_task_stop);
	}
	mutex_unlock(&h->control);
}

static int hybrid_iterate_devices(struct dm_target *ti, iterate_devices_callout_fn fn, void *data)
{
	struct hybrid *h = hy_of(ti);

	return fn(ti, h->disk_dev, 0, ti->len, data) ?:
	       fn(ti, h->flash_dev, h->geometry.data_sector,
		  (sector_t)h->geometry.nr_slots * HY_BLOCK_SECTORS, data);
}

static void hybrid_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
	struct hybrid *h = hy_of(ti);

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
	.map = hy_map,
	.end_io = hy_end_io,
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
	int error = hy_stack_module_init();

	if (error)
		return error;
	error = hy_sleep_module_init();
	if (error)
		goto stacks;
	error = dm_register_target(&hybrid_target);
	if (!error)
		return 0;
	hy_sleep_module_exit();
stacks:
	hy_stack_module_exit();
	return error;
}

static void __exit hybrid_exit(void)
{
	dm_unregister_target(&hybrid_target);
	hy_sleep_module_exit();
	hy_stack_module_exit();
}

module_init(hybrid_init);
module_exit(hybrid_exit);

MODULE_DESCRIPTION(DM_NAME " target that puts flash over a hard disk so that it stays asleep");
MODULE_LICENSE("GPL");
