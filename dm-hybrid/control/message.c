// SPDX-License-Identifier: GPL-2.0
/* Messages. Each starts work and returns: a slow one would hold up a suspend. */
#include "../buffer/buffer.h"
#include "control.h"

#define MAX_STAY_CLEAN_SECONDS	86400

static int refuse(struct hybrid *h, int error, const char *cause)
{
	DMERR("%s: %s", hy_name(h), cause);
	return error;
}

static int set(struct hybrid *h, char **args)
{
	return hy_set(h, args[0], args[1]);
}

static int drain(struct hybrid *h, char **args)
{
	bool cancel = args[0] && !strcmp(args[0], "cancel");
	unsigned int seconds = 0;
	int error = 0;

	if (args[0] && !cancel &&
	    (kstrtouint(args[0], 10, &seconds) || seconds > MAX_STAY_CLEAN_SECONDS))
		return refuse(h, -EINVAL, "drain's argument must be cancel, or 0 to 86400 seconds");

	spin_lock_irq(&h->lock);
	if (cancel)
		hy_writeback_end_drain(&h->cache.writeback, HY_DRAIN_NONE);
	else if (h->mode == HY_MODE_RW)
		hy_writeback_drain(&h->cache, hy_now(), seconds * HY_SECOND);
	else
		error = -EIO;
	hy_wake_parked(h);
	hy_disk_kick(h);
	spin_unlock_irq(&h->lock);
	return error ? refuse(h, error, "a failed cache cannot drain; restart the device first") : 0;
}

static int sleep(struct hybrid *h, char **args)
{
	struct hy_spindle *spindle = &h->cache.spindle;
	bool possible = hy_drive_stop_method(&h->disk.drive) != HY_STOP_NONE;

	if (!possible)
		return refuse(h, -EOPNOTSUPP, "the target has no way to stop this disk");
	spin_lock_irq(&h->lock);
	spindle->sleep_wanted = true;
	/* It may have been started since it was last seen stopped. */
	if (spindle->spin == HY_SPIN_STOPPED)
		hy_sense_doubt(h);
	hy_disk_kick(h);
	spin_unlock_irq(&h->lock);
	return 0;
}

static int wake(struct hybrid *h, char **args)
{
	spin_lock_irq(&h->lock);
	h->cache.spindle.wake_wanted = true;
	hy_disk_kick(h);
	spin_unlock_irq(&h->lock);
	return 0;
}

static int power(struct hybrid *h, char **args)
{
	bool stopped = !strcmp(args[0], "standby");

	if (!stopped && strcmp(args[0], "active") && strcmp(args[0], "idle"))
		return refuse(h, -EINVAL, "power must be active, idle or standby");

	spin_lock_irq(&h->lock);
	if (h->mode != HY_MODE_INACTIVE) {
		/* What others did before this must not be taken for later news. */
		hy_sense_poll(h, hy_now());
		hy_sense_observe(h, hy_now(), stopped ? HY_SPIN_STOPPED : HY_SPIN_SPINNING);
		if (!stopped)
			hy_spindle_used(&h->cache.spindle, hy_now());
	}
	if (h->running)
		hy_disk_kick(h);
	spin_unlock_irq(&h->lock);
	return 0;
}

/* ext4 does not mark extent trees or inode read-ahead as metadata. */
static int keep_reads(struct hybrid *h, char **args)
{
	bool on = !strcmp(args[0], "on");

	if (!on && strcmp(args[0], "off"))
		return refuse(h, -EINVAL, "keep_reads must be on or off");
	spin_lock_irq(&h->lock);
	h->keeper = on ? task_tgid_nr(current) : 0;
	spin_unlock_irq(&h->lock);
	return 0;
}

static int clear_stats(struct hybrid *h, char **args)
{
	spin_lock_irq(&h->lock);
	hy_cache_clear_stats(&h->cache, hy_now());
	spin_unlock_irq(&h->lock);
	return 0;
}

static int drop_cache(struct hybrid *h, char **args)
{
	hy_drop_files(h);
	hy_buffer_drop_clean(h);
	hy_drop_clean(h);
	spin_lock_irq(&h->lock);
	hy_cache_forget(&h->cache);
	hy_commit_soon(h);
	spin_unlock_irq(&h->lock);
	return 0;
}

/* The suspend has paid the disk and committed, or else latched a failure. */
static int retire(struct hybrid *h, char **args)
{
	int error;

	if (h->mode == HY_MODE_RETIRED)
		return 0;
	if (h->running || h->resuming)
		return refuse(h, -EBUSY, "retire needs the device suspended");
	if (h->mode != HY_MODE_RW)
		return refuse(h, -EIO, "a cache that has failed or is not loaded cannot retire");
	if (h->cache.map.nr_dirty)
		return refuse(h, -EBUSY, "the cache holds dirty data; drain it first");

	error = hy_store_retire(&h->store);
	spin_lock_irq(&h->lock);
	/* After a failure the cache may be gone, so no write may rely on it. */
	if (error)
		hy_fail(h, "retiring the cache");
	else
		h->mode = HY_MODE_RETIRED;
	spin_unlock_irq(&h->lock);
	return error;
}

static const struct message {
	const char *name;
	int (*handle)(struct hybrid *h, char **args);
	u8 min_args, max_args;
	bool needs_running;
} messages[] = {
	{ "set", set, 2, 2 },
	{ "drain", drain, 0, 1, true },
	{ "sleep", sleep, 0, 0, true },
	{ "wake", wake, 0, 0, true },
	{ "power", power, 1, 1 },
	{ "keep_reads", keep_reads, 1, 1 },
	{ "clear_stats", clear_stats, 0, 0 },
	{ "drop_cache", drop_cache, 0, 0, true },
	{ "retire", retire, 0, 0 },
};

static int run_message(struct hybrid *h, const struct message *message, unsigned int argc,
		       char **argv)
{
	char *args[2] = {};
	int error;

	if (argc < message->min_args || argc > message->max_args) {
		DMERR("%s: wrong number of arguments for %s", hy_name(h), message->name);
		return -EINVAL;
	}
	memcpy(args, argv, argc * sizeof(*argv));

	mutex_lock(&h->control);
	if (message->needs_running && h->running)
		hy_sleep_rouse(h);
	if (message->needs_running && !h->running)
		error = refuse(h, -EBUSY, "the device is suspended");
	else
		error = message->handle(h, args);
	mutex_unlock(&h->control);
	return error;
}

int hy_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
	       unsigned int maxlen)
{
	struct hybrid *h = ti->private;
	const struct message *message;

	hy_sleep_await_reload(&h->sleep);
	if (argc == 1 && !strcmp(argv[0], "wake_log")) {
		hy_show_wake_log(h, result, maxlen);
		return 1;
	}
	if (argc == 1 && !strcmp(argv[0], "timeline")) {
		hy_show_timeline(h, result, maxlen);
		return 1;
	}
	for (message = messages; message < messages + ARRAY_SIZE(messages); message++)
		if (!strcmp(argv[0], message->name))
			return run_message(h, message, argc - 1, argv + 1);
	return hy_hint_message(h, argc, argv, result, maxlen);
}
