// SPDX-License-Identifier: GPL-2.0
/* Reads and changes the tunables of one target. */
#include "hybrid.h"

/* On failure, changes nothing. */
static int change(struct hybrid *h, struct hy_settings *settings, const char *key,
		  const char *value, bool starting)
{
	struct hy_settings changed = *settings;
	char complaint[HY_COMPLAINT_BYTES];
	const char *warning;

	if (hy_settings_set(&changed, key, value, starting, complaint))
		return hy_refuse(h, -EINVAL, "%s", complaint);
	if (changed.buffer_mib != settings->buffer_mib && changed.buffer_mib > hy_buffer_most_mib())
		return hy_refuse(h, -EINVAL, "buffer_mib must be at most %lu here, a quarter of the RAM",
				 hy_buffer_most_mib());
	*settings = changed;
	warning = hy_tunable_warning(key, settings);
	if (warning)
		DMWARN("%s: %s", hy_name(&h->engine), warning);
	return 0;
}

/* <#args> [<key> <value>]... */
int hy_parse_arguments(struct hybrid *h, unsigned int argc, char **argv)
{
	unsigned int count, i;
	int error = 0;

	if (kstrtouint(argv[0], 10, &count) || count != argc - 1 || count % 2)
		return hy_refuse(h, -EINVAL,
				 "#args must be the number of words after it, which are pairs of key and value");
	for (i = 1; i < argc && !error; i += 2)
		error = change(h, &h->engine.core.settings, argv[i], argv[i + 1], true);
	return error;
}

int hy_set(struct hybrid *h, const char *key, const char *value)
{
	struct hy_engine *engine = &h->engine;
	struct hy_core *core = &engine->core;
	struct hy_settings settings;
	bool remake;
	int error;

	hy_await_reload(h);
	mutex_lock(&h->setting);
	settings = core->settings;
	error = change(h, &settings, key, value, false);
	remake = settings.buffer_mib != core->settings.buffer_mib ||
		 settings.buffer_policy != core->settings.buffer_policy;
	hy_lock(engine);
	hy_core_change_settings(core, &settings, hy_now());
	hy_unlock(engine);
	mutex_unlock(&h->setting);
	return remake ? hy_buffer_remake(engine) : error;
}

void hy_get(struct hybrid *h, const struct hy_tunable *tunable, char text[HY_VALUE_BYTES])
{
	/* Each is one word, so this needs no lock. */
	hy_tunable_show(tunable, &h->engine.core.settings, text);
}
