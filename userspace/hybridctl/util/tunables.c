// SPDX-License-Identifier: GPL-2.0
/* Tunables from the command line. */
#include <string.h>

#include "dm-hybrid/control/tunables.h"
#include "output/report.h"
#include "util/tunables.h"

int tunables_add(struct fields *tunables, const char *key, const char *value, bool starting)
{
	const struct hy_tunable *tunable = hy_tunable_find(key);
	char complaint[HY_COMPLAINT_BYTES], text[HY_VALUE_BYTES];
	struct hy_settings settings;
	const char *warning;

	if (tunable && tunable->start_only && !starting)
		return misuse("%s can be given only to create or start", key);
	hy_settings_init(&settings);
	if (hy_settings_set(&settings, key, value, starting, complaint))
		return misuse("%s", complaint);
	warning = hy_tunable_warning(key, &settings);
	if (warning)
		caution("%s", warning);

	hy_tunable_show(tunable, &settings, text);
	fields_set(tunables, key, text);
	return 0;
}

int tunables_parse(struct fields *tunables, char * const *words, bool starting)
{
	int result = 0;

	for (; *words && !result; words++) {
		char *value = need(strdup(*words));
		char *key = strsep(&value, "=");

		result = value ? tunables_add(tunables, key, value, starting) :
			 misuse("expected KEY=VALUE, not \"%s\"", key);
		free(key);
	}
	return result;
}
