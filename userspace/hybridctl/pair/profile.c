// SPDX-License-Identifier: GPL-2.0
/* A value comes from the active profile, or else from the bare key, or else is the default. */
#include <glob.h>
#include <string.h>

#include "output/report.h"
#include "pair/mark.h"
#include "pair/profile.h"
#include "pair/record.h"

static bool supply_has(const char *supply, const char *file, const char *expected)
{
	char path[PATH_MAX], word[32];
	FILE *stream;
	bool same;

	scnprintf(path, sizeof(path), "%s/%s", supply, file);
	stream = fopen(path, "re");
	if (!stream)
		return false;
	same = fscanf(stream, "%31s", word) == 1 && !strcmp(word, expected);
	fclose(stream);
	return same;
}

static bool on_battery(void)
{
	bool battery = false, online = false;
	glob_t supplies;
	size_t i;

	if (glob("/sys/class/power_supply/*", 0, NULL, &supplies))
		return false;
	for (i = 0; i < supplies.gl_pathc; i++) {
		const char *supply = supplies.gl_pathv[i];

		/* A mouse has a battery too. */
		if (supply_has(supply, "scope", "Device"))
			continue;
		if (supply_has(supply, "type", "Battery"))
			battery = true;
		else if (supply_has(supply, "online", "1") || supply_has(supply, "online", "2"))
			online = true;
	}
	globfree(&supplies);
	return battery && !online;
}

static int apply_one(struct hybrid *hybrid, const struct fields *record, const char *profile,
		     const struct hy_tunable *tunable)
{
	struct fields presets = {};
	char text[128];
	const char *value;
	int result = 0;

	pair_presets(hybrid->disk, &presets);
	scnprintf(text, sizeof(text), "%s%s", profile, tunable->name);
	value = fields_find(record, text) ?: fields_find(record, tunable->name) ?:
		fields_find(&presets, tunable->name) ?: tunable->preset;
	if (!strcmp(tunable->name, "write_policy") && mark_is_holding(hybrid->name.kernel)) {
		mark_hold(hybrid->name.kernel, value);
	} else if (!fields_is(&hybrid->tunables, tunable->name, value)) {
		scnprintf(text, sizeof(text), "set %s %s", tunable->name, value);
		result = hybrid_request(hybrid, text);
		fields_set(&hybrid->tunables, tunable->name, value);
	}
	fields_clear(&presets);
	return result;
}

int profile_apply_keys(const char *name, const struct fields *record, const struct fields *keys)
{
	const char *profile = on_battery() ? PROFILE_BATTERY : PROFILE_MAINS;
	const struct field *field;
	struct hybrid hybrid;
	int result = hybrid_open(&hybrid, name);

	if (result)
		return result;
	for_each_field(field, keys) {
		const struct hy_tunable *tunable = hy_tunable_find(key_without_profile(field->key));

		/* The module may be older than hybridctl, until the next boot. */
		if (tunable && !tunable->start_only && fields_find(&hybrid.tunables, tunable->name))
			result = apply_one(&hybrid, record, profile, tunable) ?: result;
	}
	hybrid_close(&hybrid);
	return result;
}

int profile_apply(const char *name, const struct fields *record)
{
	const struct field *field;
	struct fields keys = {};
	int result;

	for_each_field(field, record)
		if (key_without_profile(field->key) != field->key)
			fields_set(&keys, field->key, "");
	result = keys.count ? profile_apply_keys(name, record, &keys) : 0;
	fields_clear(&keys);
	return result;
}

int profile_apply_all(const char *name, const struct fields *record)
{
	const struct hy_tunable *tunable;
	struct fields keys = {};
	int result;

	hy_for_each_tunable(tunable)
		fields_set(&keys, tunable->name, "");
	result = profile_apply_keys(name, record, &keys);
	fields_clear(&keys);
	return result;
}
