// SPDX-License-Identifier: GPL-2.0
/* hybridctl status: the state of each device, for people or as JSON. */
#include <string.h>

#include "command.h"
#include "device/hybrid.h"
#include "device/sysfs.h"
#include "dm-hybrid/control/tunables.h"
#include "dm-hybrid/map/units.h"
#include "output/json.h"
#include "output/phrase.h"
#include "output/report.h"

#define ROW	"  %-9s "

static u64 percent(u64 part, u64 whole)
{
	return whole ? 100 * part / whole : 0;
}

static const char *mode_in_words(const struct hybrid *hybrid)
{
	if (hybrid_mode_is(hybrid, "failed"))
		return "FAILED: writes are refused, and the kernel log says why";
	if (hybrid_mode_is(hybrid, "retired"))
		return "half detached: run 'hybridctl detach' again";
	if (hybrid_mode_is(hybrid, "inactive"))
		return "not started: its cache has not been loaded";
	if (hybrid->mapping.suspended)
		return "suspended";
	return hybrid_mode_is(hybrid, "rw") ? "running" : fields_text(&hybrid->status, "mode");
}

static const char *power_in_words(const struct fields *status)
{
	if (fields_is(status, "power", "standby"))
		return "asleep";
	if (fields_is(status, "power", "idle"))
		return "spinning, idle";
	if (fields_is(status, "power", "active"))
		return "spinning, busy";
	return "state unknown";
}

static void print_disk(const struct hybrid *hybrid)
{
	const struct fields *status = &hybrid->status;
	u64 spindown = fields_number(status, "spindown_after");

	say(ROW "%s, %s: %s%s", "Disk", hybrid->disk_path,
	    size_phrase(hybrid->mapping.sectors / 2).text, power_in_words(status),
	    fields_is(status, "probe", "none") ? " (it cannot be asked)" : "");
	if (fields_is(status, "stop", "none"))
		say(ROW "dm-hybrid cannot stop this disk", "Spin-down");
	else if (spindown)
		say(ROW "after %s idle", "Spin-down", duration_phrase(spindown).text);
	else
		say(ROW "%s", "Spin-down",
		    fields_is(&hybrid->tunables, "spindown", "off") ? "off" : "not at present");
}

static void print_cache(const struct hybrid *hybrid)
{
	const struct fields *status = &hybrid->status;
	u64 hits = fields_number(status, "read_hits");
	u64 reads = hits + fields_number(status, "read_misses");
	u64 slots = fields_number(status, "slots");

	say(ROW "%s, %s: %llu%% used", "Flash", hybrid->flash_path,
	    size_phrase(slots * HY_BLOCK_KIB).text,
	    percent(fields_number(status, "cached"), slots));
	if (hybrid_is_clean(hybrid))
		say(ROW "none", "Dirty");
	else
		say(ROW "%s only on flash, the oldest for %s", "Dirty",
		    size_phrase(fields_number(status, "dirty_kib")).text,
		    duration_phrase(fields_number(status, "dirty_age")).text);
	if (fields_is(status, "drain", "running") || fields_is(status, "drain", "failed"))
		say(ROW "%s", "Drain", fields_text(status, "drain"));
	if (reads)
		say(ROW "%llu%% of %llu from flash", "Reads", percent(hits, reads), reads);
}

static void print_history(const struct hybrid *hybrid, const struct fields *stats)
{
	u64 asleep_ms = fields_number(stats, "standby_ms");
	u64 total_ms = asleep_ms + fields_number(stats, "active_ms") +
		       fields_number(stats, "idle_ms") + fields_number(stats, "unknown_ms");
	u64 disk_errors = fields_number(stats, "disk_errors");
	u64 flash_errors = fields_number(stats, "flash_errors");

	say(ROW "%llu in all; %llu of the daily budget of %llu", "Wakes",
	    fields_number(&hybrid->status, "wakes"), fields_number(&hybrid->status, "wakes_24h"),
	    fields_number(&hybrid->tunables, "wake_budget"));
	if (total_ms)
		say(ROW "%llu%% of %s", "Asleep", percent(asleep_ms, total_ms),
		    duration_phrase(total_ms / 1000).text);
	if (disk_errors || flash_errors)
		say(ROW "%llu on the disk, %llu on flash", "ERRORS", disk_errors, flash_errors);
}

static void print_text(const struct hybrid *hybrid, const struct fields *stats)
{
	say("%s: %s", hybrid->name.text, mode_in_words(hybrid));
	if (hybrid_mode_is(hybrid, "inactive"))
		return;
	print_disk(hybrid);
	print_cache(hybrid);
	print_history(hybrid, stats);
}

static void print_json_words(const char *key, const struct fields *fields)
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

static void print_json(const struct hybrid *hybrid, const struct fields *stats)
{
	const struct field *field;
	char path[PATH_MAX];

	scnprintf(path, sizeof(path), "/dev/mapper/%s", hybrid->name.kernel);
	json_open(NULL, '{');
	json_string("name", hybrid->name.text);
	json_string("path", path);
	json_string("disk", hybrid->disk_path);
	json_string("flash", hybrid->flash_path);
	json_number("size_bytes", hybrid->mapping.sectors * HY_SECTOR_BYTES);
	json_boolean("suspended", hybrid->mapping.suspended);
	json_boolean("in_use", hybrid->mapping.open_count);
	print_json_words("status", &hybrid->status);
	print_json_words("stats", stats);
	json_open("tunables", '{');
	for_each_field(field, &hybrid->tunables) {
		if (is_switch(field->key))
			json_boolean(field->key, !strcmp(field->value, "on"));
		else
			json_word(field->key, field->value);
	}
	json_close('}');
	json_close('}');
}

static int show_one(const char *name, bool json)
{
	struct fields stats = {};
	struct hybrid hybrid;
	int result = hybrid_open(&hybrid, name);

	if (result)
		return result;
	sysfs_folder(hybrid.mapping.number, "hybrid/stats", &stats);
	if (json)
		print_json(&hybrid, &stats);
	else
		print_text(&hybrid, &stats);
	fields_clear(&stats);
	hybrid_close(&hybrid);
	return 0;
}

static int show_all(bool json)
{
	struct fields names = {};
	const struct field *name;
	int result = hybrid_list(&names);

	if (result)
		goto out;
	if (json)
		json_open(NULL, '[');
	else if (!names.count)
		say("No hybrid device is running.");
	for_each_field(name, &names) {
		if (!json && name != names.items)
			putchar('\n');
		if (show_one(name->key, json))
			result = FAILED;
	}
	if (json)
		json_close(']');
out:
	fields_clear(&names);
	return result;
}

static int status(const struct arguments *arguments)
{
	bool json = arguments->options & OPTION_JSON;

	return arguments->count ? show_one(arguments->words[0], json) : show_all(json);
}

const struct command status_command = {
	.name = "status",
	.synopsis = "[NAME] [--json]",
	.summary = "show the state of the disk and the cache",
	.help = "Shows the state of one hybrid device, or of all. It never wakes a disk.\n\n"
		"  --json  print the status, every counter and every tunable: an object for\n"
		"          NAME, or without NAME an array of such objects\n",
	.max_words = 1,
	.options = OPTION_JSON,
	.run = status,
};
