// SPDX-License-Identifier: GPL-2.0
/* Status as a JSON object. */
#include <string.h>

#include "dm-hybrid/control/tunables.h"
#include "dm-hybrid/map/units.h"
#include "output/json.h"
#include "status/print.h"

static void print_words(const char *key, const struct fields *fields)
{
	const struct field *field;

	json_open(key, '{');
	for_each_field(field, fields)
		json_word(field->key, field->value);
	json_close('}');
}

static bool is_switch(const char *key)
{
	const struct hy_tunable *tunable = hy_tunable_find(key);
	char takes[HY_COMPLAINT_BYTES];

	if (!tunable)
		return false;
	hy_tunable_describe(tunable, takes, sizeof(takes));
	return !strcmp(takes, "off or on");
}

static void print_figures(const struct snapshot *snapshot)
{
	json_open("figures", '{');
	if (snapshot->stats.count) {
		json_number("metered_ms", metered_ms(snapshot));
		json_number("never_stopping_joules", never_stopping_joules(snapshot));
		json_signed("saved_joules", saved_joules(snapshot));
	}
	json_close('}');
}

static void print_timeline(const struct snapshot *snapshot)
{
	const struct half_hour *part;

	json_open("timeline", '[');
	for (part = snapshot->day; part < snapshot->day + snapshot->half_hours; part++) {
		json_open(NULL, '{');
		json_number("start", part->start);
		json_number("asleep_ms", part->ms[HY_SPELL_ASLEEP]);
		json_number("spinning_ms", part->ms[HY_SPELL_SPINNING]);
		json_number("unknown_ms", part->ms[HY_SPELL_UNKNOWN]);
		json_number("wakes", part->wakes);
		json_close('}');
	}
	json_close(']');
}

void status_print_json(const struct snapshot *snapshot)
{
	const struct hybrid *hybrid = &snapshot->hybrid;
	const struct field *field;
	char path[PATH_MAX];

	scnprintf(path, sizeof(path), "/dev/mapper/%s", hybrid->name.kernel);
	json_open(NULL, '{');
	json_string("name", hybrid->name.text);
	json_string("path", path);
	json_string("disk", hybrid->disk_path);
	json_string("flash", hybrid->flash ? hybrid->flash_path : NULL);
	json_number("size_bytes", hybrid->mapping.sectors * HY_SECTOR_BYTES);
	json_boolean("suspended", hybrid->mapping.suspended);
	json_boolean("in_use", hybrid->mapping.open_count);
	print_words("status", &hybrid->status);
	print_words("stats", &snapshot->stats);
	json_open("tunables", '{');
	for_each_field(field, &hybrid->tunables) {
		if (is_switch(field->key))
			json_boolean(field->key, !strcmp(field->value, "on"));
		else
			json_word(field->key, field->value);
	}
	json_close('}');
	print_figures(snapshot);
	print_timeline(snapshot);
	json_close('}');
}
