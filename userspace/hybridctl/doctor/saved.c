// SPDX-License-Identifier: GPL-2.0
/* Whether what is saved for the next boot agrees with what is running. */
#include <linux/string.h>

#include "doctor/doctor.h"
#include "pair/record.h"
#include "pair/state.h"
#include "util/escape.h"

static void check_lines(const char *name, struct findings *findings)
{
	struct fields record = {}, faults = {};
	const struct field *fault;
	char path[PATH_MAX];

	config_path(name, path);
	config_load(path, key_judge, &record, &faults);
	for_each_field(fault, &faults) {
		found(findings, LEVEL_RISK, "bad-line", "Line %s of %s is passed over: %s.", fault->key,
		      path, fault->value);
		suggest(findings, "Correct or remove that line.");
	}
	fields_clear(&record);
	fields_clear(&faults);
}

void check_saved(const struct hybrid *hybrid, const struct fields *record,
		 struct findings *findings)
{
	check_lines(hybrid->name.kernel, findings);
	if (!fields_find(record, RECORD_UUID)) {
		found(findings, LEVEL_RISK, "not-saved",
		      "The pair is not saved, so the next boot will show the bare disk, without its dirty data.");
		suggest(findings, "Unmount it, then: hybridctl stop %1$s && hybridctl start %1$s %2$s %3$s",
			shell_word(hybrid->name.text).text, shell_word(hybrid->disk_path).text,
			shell_word(hybrid->flash_path).text);
	} else if (fields_is(record, RECORD_START, "off")) {
		found(findings, LEVEL_HINT, "not-at-boot", "The pair is not started at boot.");
		suggest(findings, "hybridctl set --save %s " RECORD_START "=on",
			shell_word(hybrid->name.text).text);
	}
}

static bool is_running(const struct snapshots *snapshots, const char *name)
{
	const struct snapshot *snapshot;

	for_each_snapshot(snapshot, snapshots)
		if (!strcmp(snapshot->hybrid.name.kernel, name))
			return true;
	return false;
}

static void check_dormant(const char *name, struct findings *findings)
{
	char text[MAPPER_NAME_BYTES];
	struct fields record = {};

	strscpy(text, name, sizeof(text));
	findings->device = unescape(text);
	check_lines(name, findings);
	if (record_load(name, &record) && !record_is_pending(&record) &&
	    !record_is_uncached(&record)) {
		found(findings, LEVEL_HINT, "stopped",
		      "The pair is saved but not running. Its disk may lack data that is on the flash.");
		suggest(findings, "Leave the bare disk alone, and run: hybridctl start %s",
			shell_word(text).text);
	}
	findings->device = NULL;
	fields_clear(&record);
}

void check_stopped(const struct snapshots *running, struct findings *findings)
{
	struct fields names = {};
	const struct field *name;

	record_list(&names);
	for_each_field(name, &names)
		if (!is_running(running, name->key))
			check_dormant(name->key, findings);
	fields_clear(&names);
}
