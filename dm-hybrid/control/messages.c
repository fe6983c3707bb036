// SPDX-License-Identifier: GPL-2.0
/* Messages. Each starts work and returns: a slow one would hold up a suspend. */
#include <linux/slab.h>

#include "hybrid.h"

#define MAX_STAY_CLEAN_SECONDS	86400

static int drain(struct hybrid *h, char **args)
{
	struct hy_core *core = &h->engine.core;
	unsigned int seconds = 0;

	if (args[0] && !strcmp(args[0], "cancel")) {
		hy_core_cancel_drain(core);
		return 0;
	}
	if (args[0] && (kstrtouint(args[0], 10, &seconds) || seconds > MAX_STAY_CLEAN_SECONDS))
		return hy_refuse(h, -EINVAL, "drain's argument must be cancel, or 0 to 86400 seconds");
	if (hy_core_drain(core, seconds * HY_SECOND, hy_now()))
		return hy_refuse(h, -EIO, "a failed cache cannot drain; restart the device first");
	return 0;
}

static int scrub(struct hybrid *h, char **args)
{
	u32 first;

	if (!strcmp(args[0], "cancel")) {
		hy_scrub_cancel(&h->engine.core.scrubber);
		return 0;
	}
	if (kstrtou32(args[0], 10, &first))
		return hy_refuse(h, -EINVAL, "scrub's argument must be cancel, or the number of a slot");
	if (h->engine.core.state.mode != HY_MODE_RW)
		return hy_refuse(h, -EIO, "a failed cache cannot be scrubbed; restart the device first");
	if (!hy_scrub_begin(&h->engine.core.scrubber, first))
		return hy_refuse(h, -EALREADY, "a scrub is running");
	return 0;
}

static int sleep(struct hybrid *h, char **args)
{
	if (!READ_ONCE(h->engine.disk.can_stop))
		return hy_refuse(h, -EOPNOTSUPP, "the target has no way to stop this disk");
	hy_core_stop_disk(&h->engine.core, hy_now());
	return 0;
}

static int wake(struct hybrid *h, char **args)
{
	hy_core_start_disk(&h->engine.core);
	return 0;
}

static int power(struct hybrid *h, char **args)
{
	bool stopped = !strcmp(args[0], "standby");

	if (!stopped && strcmp(args[0], "active") && strcmp(args[0], "idle"))
		return hy_refuse(h, -EINVAL, "power must be active, idle or standby");
	if (h->engine.core.state.mode == HY_MODE_INACTIVE)
		return 0;
	/* What others did before this must not be taken for later news. */
	hy_sense(&h->engine);
	hy_stack_tell_spin(&h->engine.disk, stopped ? HY_SPIN_STOPPED : HY_SPIN_SPINNING);
	hy_core_tell_power(&h->engine.core, !stopped, hy_now());
	return 0;
}

/* ext4 does not mark extent trees or inode read-ahead as metadata. */
static int keep_reads(struct hybrid *h, char **args)
{
	bool on = !strcmp(args[0], "on");

	if (!on && strcmp(args[0], "off"))
		return hy_refuse(h, -EINVAL, "keep_reads must be on or off");
	h->engine.metadata_reader = on ? task_tgid_nr(current) : 0;
	return 0;
}

static int clear_stats(struct hybrid *h, char **args)
{
	hy_core_clear_stats(&h->engine.core, hy_now());
	return 0;
}

static int set(struct hybrid *h, char **args)
{
	return hy_set(h, args[0], args[1]);
}

static int drop_cache(struct hybrid *h, char **args)
{
	struct hy_engine *engine = &h->engine;
	struct hy_core *core = &engine->core;
	struct hy_files *files;
	u32 next = 0;

	hy_buffer_drop_clean(engine);
	hy_lock(engine);
	hy_wait(engine, !core->files || core->files->ranking.stage != HY_RANKING_SORTING);
	files = hy_core_take_files(core);
	while (hy_cache_drop_clean(&core->cache, &next))
		hy_relock(engine);
	hy_core_forget(core);
	hy_unlock(engine);
	kvfree(files);
	return 0;
}

/* The suspend has flushed the disk and committed, or else latched a failure. */
static int retire(struct hybrid *h, char **args)
{
	struct hy_core *core = &h->engine.core;
	int error;

	if (core->state.mode == HY_MODE_RETIRED)
		return 0;
	if (core->state.running || h->resuming)
		return hy_refuse(h, -EBUSY, "retire needs the device suspended");
	if (core->state.mode != HY_MODE_RW)
		return hy_refuse(h, -EIO, "a cache that has failed or is not loaded cannot retire");
	if (core->cache.map.nr_dirty)
		return hy_refuse(h, -EBUSY, "the cache holds dirty data; drain it first");

	core->task.flash_sectors = bdev_nr_sectors(h->flash_dev->bdev);
	error = hy_run_task(&h->engine, hy_task_retire);
	hy_lock(&h->engine);
	/* After a failure the cache may be gone, so no write may rely on it. */
	if (error)
		hy_fail(&core->state, &core->work, HY_FAULT_FLASH, "retiring the cache");
	else
		core->state.mode = HY_MODE_RETIRED;
	hy_unlock(&h->engine);
	return error;
}

static const struct message {
	const char *name;
	int (*handle)(struct hybrid *h, char **args);
	u8 min_args, max_args;
	bool needs_running;
	bool blocks;		/* or else it is called with the lock held */
} messages[] = {
	{ "drain", drain, 0, 1, .needs_running = true },
	{ "scrub", scrub, 1, 1, .needs_running = true },
	{ "sleep", sleep, 0, 0, .needs_running = true },
	{ "wake", wake, 0, 0, .needs_running = true },
	{ "power", power, 1, 1 },
	{ "keep_reads", keep_reads, 1, 1 },
	{ "clear_stats", clear_stats, 0, 0 },
	{ "set", set, 2, 2, .blocks = true },
	{ "drop_cache", drop_cache, 0, 0, .needs_running = true, .blocks = true },
	{ "retire", retire, 0, 0, .blocks = true },
};

static const struct report {
	const char *name;
	void (*show)(struct hy_engine *engine, char *result, unsigned int maxlen);
} reports[] = {
	{ "wake_log", hy_show_wake_log },
	{ "timeline", hy_show_timeline },
	{ "disks", hy_show_disks },
	{ "scrub_log", hy_show_scrub },
};

static int run(struct hybrid *h, const struct message *message, unsigned int argc, char **argv)
{
	struct hy_engine *engine = &h->engine;
	char *args[2] = {};
	int error = 0;

	if (argc < message->min_args || argc > message->max_args)
		return hy_refuse(h, -EINVAL, "wrong number of arguments for %s", message->name);
	if (message->needs_running && !engine->core.state.running)
		return hy_refuse(h, -EBUSY, "the device is suspended");
	memcpy(args, argv, argc * sizeof(*argv));

	hy_lock(engine);
	if (message->needs_running)
		hy_core_give_up_image(&engine->core, hy_now());
	if (!message->blocks)
		error = message->handle(h, args);
	hy_unlock(engine);
	return message->blocks ? message->handle(h, args) : error;
}

int hy_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
	       unsigned int maxlen)
{
	const struct message *message = messages, *past = messages + ARRAY_SIZE(messages);
	struct hybrid *h = hy_of(ti);
	const struct report *report;
	int outcome;

	hy_await_reload(h);
	for (report = reports; argc == 1 && report < reports + ARRAY_SIZE(reports); report++) {
		if (!strcmp(argv[0], report->name)) {
			report->show(&h->engine, result, maxlen);
			return 1;
		}
	}
	while (message < past && strcmp(argv[0], message->name))
		message++;

	mutex_lock(&h->control);
	outcome = message < past ? run(h, message, argc - 1, argv + 1) :
				   hy_file_message(h, argc, argv, result, maxlen);
	mutex_unlock(&h->control);
	return outcome;
}
