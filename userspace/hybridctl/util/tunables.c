// SPDX-License-Identifier: GPL-2.0
/* Tunables from the command line. */
#include <string.h>

#include "output/report.h"
#include "util/spelling.h"
#include "util/tunables.h"
#include "util/units.h"

void tunables_unknown(const char *key, char complaint[HY_COMPLAINT_BYTES])
{
	struct guess guess = { .typed = key };
	const struct hy_tunable *tunable;

	hy_for_each_tunable(tunable)
		guess_consider(&guess, tunable->name);
	scnprintf(complaint, HY_COMPLAINT_BYTES, "unknown key \"%.40s\"; %s%s", key,
		  guess.best ? "the nearest is " : "'hybridctl set --help' lists the keys",
		  guess.best ?: "");
}

int tunables_set(struct hy_settings *settings, const char *key, const char *value, bool starting,
		 char complaint[HY_COMPLAINT_BYTES])
{
	const struct hy_tunable *tunable = hy_tunable_find(key);
	int refusal = hy_settings_set(settings, key, value, starting, complaint), error;
	char number[HY_VALUE_BYTES], unused[HY_COMPLAINT_BYTES];
	size_t used;
	u64 amount;

	if (!tunable)
		tunables_unknown(key, complaint);
	if (!refusal || !tunable || !tunable->max)
		return refusal;
	error = units_convert(value, tunable->unit, &amount);
	if (!error) {
		scnprintf(number, sizeof(number), "%llu", amount);
		/* The first complaint stands, since it quotes what was typed. */
		return hy_settings_set(settings, key, number, starting, unused);
	}
	used = strlen(complaint);
	if (error == -EDOM)
		scnprintf(complaint + used, HY_COMPLAINT_BYTES - used,
			  ", which is not a whole number of %s", tunable->unit);
	else if (units_like(tunable->unit))
		scnprintf(complaint + used, HY_COMPLAINT_BYTES - used, "; the units are %s",
			  units_like(tunable->unit));
	return refusal;
}

int tunables_add(struct fields *tunables, const char *key, const char *value, bool starting)
{
	const struct hy_tunable *tunable = hy_tunable_find(key);
	char complaint[HY_COMPLAINT_BYTES], text[HY_VALUE_BYTES];
	struct hy_settings settings;
	const char *warning;

	if (tunable && tunable->start_only && !starting)
		return misuse("%s can be given only to create or start", key);
	hy_settings_init(&settings);
	if (tunables_set(&settings, key, value, starting, complaint))
		return misuse("%s", complaint);
	warning = hy_tunable_warning(key, &settings);
	if (warning)
		caution("%s", warning);

	hy_tunable_show(tunable, &settings, text);
	fields_set(tunables, key, text);
	return 0;
}

int assignments_parse(struct fields *fields, char * const *words, assignment_taker *take, bool flag)
{
	int result = 0;

	for (; *words && !result; words++) {
		char *value = need(strdup(*words));
		char *key = strsep(&value, "=");

		result = value ? take(fields, key, value, flag) :
			 misuse("expected KEY=VALUE, not \"%s\"", key);
		free(key);
	}
	return result;
}

int tunables_parse(struct fields *tunables, char * const *words, bool starting)
{
	return assignments_parse(tunables, words, tunables_add, starting);
}
