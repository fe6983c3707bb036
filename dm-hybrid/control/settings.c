// SPDX-License-Identifier: GPL-2.0
/* Reads and changes the tunables of one target. */
#include "../buffer/buffer.h"
#include "control.h"

static int report(struct hybrid *h, const char *key, int error, const char *complaint)
{
	const char *warning = error ? NULL : hy_tunable_warning(key, &h->cache.settings);

	if (error)
		DMERR("%s: %s", hy_name(h), complaint);
	if (warning)
		DMWARN("%s: %s", hy_name(h), warning);
	return error;
}

/* On failure, changes nothing. */
static int change(struct hybrid *h, const char *key, const char *value, bool starting,
		  char complaint[HY_COMPLAINT_BYTES])
{
	struct hy_settings settings = h->cache.settings;
	int error = hy_settings_set(&settings, key, value, starting, complaint);

	if (error)
		return error;
	if (settings.buffer_mib != h->cache.settings.buffer_mib &&
	    !hy_buffer_fits(&settings, complaint))
		return -EINVAL;
	h->cache.settings = settings;
	return 0;
}

/* <#args> [<key> <value>]... */
int hy_parse_arguments(struct hybrid *h, unsigned int argc, char **argv)
{
	char complaint[HY_COMPLAINT_BYTES];
	unsigned int count, i;
	int error = 0;

	if (kstrtouint(argv[0], 10, &count) || count != argc - 1 || count % 2) {
		DMERR("%s: #args must be the number of words after it, which are pairs of key and value",
		      hy_name(h));
		return -EINVAL;
	}

	hy_settings_init(&h->cache.settings);
	for (i = 1; i < argc && !error; i += 2) {
		error = change(h, argv[i], argv[i + 1], true, complaint);
		report(h, argv[i], error, complaint);
	}
	return error;
}

int hy_set(struct hybrid *h, const char *key, const char *value)
{
	struct hy_settings *settings = &h->cache.settings;
	char complaint[HY_COMPLAINT_BYTES];
	u32 old_mib, old_policy;
	bool was_through, remake;
	int error;

	hy_sleep_await_reload(&h->sleep);
	spin_lock_irq(&h->lock);
	was_through = settings->write_policy == HY_WRITE_THROUGH;
	old_mib = settings->buffer_mib;
	old_policy = settings->buffer_policy;
	error = change(h, key, value, false, complaint);
	remake = settings->buffer_mib != old_mib || settings->buffer_policy != old_policy;
	if (!was_through && settings->write_policy == HY_WRITE_THROUGH && h->mode == HY_MODE_RW)
		hy_writeback_drain(&h->cache, hy_now(), 0);
	if (h->running) {
		hy_wake_parked(h);
		hy_disk_kick(h);
	}
	spin_unlock_irq(&h->lock);
	return remake ? hy_buffer_remake(h) : report(h, key, error, complaint);
}

void hy_get(struct hybrid *h, const struct hy_tunable *tunable, char text[HY_VALUE_BYTES])
{
	spin_lock_irq(&h->lock);
	hy_tunable_show(tunable, &h->cache.settings, text);
	spin_unlock_irq(&h->lock);
}
