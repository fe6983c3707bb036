// SPDX-License-Identifier: GPL-2.0
/* hybridctl status: gathering the facts. */

#include <string.h>
#include <time.h>
#include <unistd.h>

#include "hybridctl/boot.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "hybridctl/status.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/sample.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/text.h"
#include "lib/tunables.h"

/*
 * Asks device-mapper and sysfs about each device.
 */

static void read_timeline(struct snapshot *snapshot)
{
	char *reply, *rest;
	const char *line;

	/* Until the next boot, an upgraded hybridctl may face a module that has none. */
	if (!fields_find(&snapshot->hybrid.status, "flash_24h_kib") ||
	    mapper_message(snapshot->hybrid.name.kernel, "timeline", &reply))
		return;
	rest = reply;
	while ((line = strsep(&rest, "\n")) && snapshot->half_hours < HY_TIMELINE_PARTS) {
		struct half_hour *part = &snapshot->day[snapshot->half_hours];

		if (sscanf(line, "%llu %llu %llu %llu %llu", &part->start, &part->ms[HY_SPELL_ASLEEP],
			   &part->ms[HY_SPELL_SPINNING], &part->ms[HY_SPELL_UNKNOWN],
			   &part->wakes) == 5)
			snapshot->half_hours++;
	}
	free(reply);
}

static void recall_fallback(struct hybrid *hybrid)
{
	char why[SYSFS_TEXT_BYTES] = "the cache could not be started at boot";
	struct fields record = {};

	fields_set(&hybrid->status, "cache",
		   note_read(NOTE_BYPASSED, hybrid->name.kernel, why) ? "bypassed" : "retired");
	record_read(hybrid->name.kernel, &record);
	fields_set(&hybrid->status, "mode", MODE_FALLBACK);
	fields_set(&hybrid->status, "why", fields_find(&record, RECORD_RETIRED) ?: why);
	fields_clear(&record);
}

/* Fills in the mapping, and with it the disk, of a device that is a fallback. */
static bool open_fallback(struct hybrid *hybrid, const char *name)
{
	/* The status comes first, since the table of another target may hold a key. */
	if (mapper_query(name, MAPPER_STATUS, &hybrid->mapping) ||
	    !straight_is_mapped(hybrid->mapping.number) ||
	    mapper_query(name, MAPPER_TABLE, &hybrid->mapping) ||
	    device_name_parse(&hybrid->name, name))
		return false;
	hybrid->disk = device_number(hybrid->mapping.line);
	sysfs_node(hybrid->disk, hybrid->disk_path);
	recall_fallback(hybrid);
	return true;
}

static void note_degraded(dev_t device, char array[PATH_MAX])
{
	dev_t found = find_beneath(device, sysfs_is_degraded);

	if (found)
		sysfs_node(found, array);
}

static struct snapshot *add_health(struct snapshots *snapshots, const struct hybrid *hybrid)
{
	struct snapshot *snapshot;

	snapshots->items = need(reallocarray(snapshots->items, snapshots->count + 1,
					     sizeof(*snapshot)));
	snapshot = &snapshots->items[snapshots->count++];
	*snapshot = (struct snapshot) { .hybrid = *hybrid };
	if (!hybrid->mapping.suspended)
		sysfs_folder(hybrid->mapping.number, "hybrid/stats", &snapshot->stats);
	disks_read(hybrid, &snapshot->disks);
	note_degraded(hybrid->disk, snapshot->degraded[0]);
	note_degraded(hybrid->flash, snapshot->degraded[1]);
	return snapshot;
}

static void add(struct snapshots *snapshots, const struct hybrid *hybrid)
{
	struct snapshot *snapshot = add_health(snapshots, hybrid);

	read_timeline(snapshot);
	sample_estimate(hybrid, &snapshot->files, &snapshot->ready_files);
}

static bool add_fallback(struct snapshots *snapshots, const char *name)
{
	struct hybrid hybrid = {};
	bool found = open_fallback(&hybrid, name);

	if (found)
		add(snapshots, &hybrid);
	return found;
}

static int add_hybrid(struct snapshots *snapshots, const char *name)
{
	struct hybrid hybrid;
	int result = hybrid_open(&hybrid, name);

	if (!result)
		add(snapshots, &hybrid);
	return result;
}

static int take_one(struct snapshots *snapshots, const char *text)
{
	enum presence presence;
	struct device_name name;
	int result = device_name_find(&name, text) ?: device_presence(&name, &presence);

	if (result || (presence == DEVICE_FOREIGN && add_fallback(snapshots, name.kernel)))
		return result;
	return add_hybrid(snapshots, name.kernel);
}

static int take_all(struct snapshots *snapshots)
{
	struct fields all = {}, ours = {};
	const struct field *name;
	int result = hybrid_list(&ours);

	if (!result && mapper_list(&all))
		result = mapper_fail("cannot list the devices");
	for_each_field(name, &all) {
		if (!fields_find(&ours, name->key))
			add_fallback(snapshots, name->key);
		else if (add_hybrid(snapshots, name->key))
			result = FAILED;
	}
	fields_clear(&all);
	fields_clear(&ours);
	return result;
}

int snapshots_take(struct snapshots *snapshots, const char *name)
{
	return name ? take_one(snapshots, name) : take_all(snapshots);
}

int snapshots_glance(struct snapshots *snapshots)
{
	struct fields names = {};
	const struct field *name;
	int result = hybrid_list(&names);
	struct hybrid hybrid;

	for_each_field(name, &names)
		if (!hybrid_open(&hybrid, name->key))
			add_health(snapshots, &hybrid);
	fields_clear(&names);
	return result;
}

void snapshots_clear(struct snapshots *snapshots)
{
	struct snapshot *snapshot;

	for_each_snapshot(snapshot, snapshots) {
		hybrid_close(&snapshot->hybrid);
		fields_clear(&snapshot->stats);
		disks_clear(&snapshot->disks);
	}
	free(snapshots->items);
	*snapshots = (struct snapshots) {};
}

/*
 * Figures that are worked out from a snapshot.
 */

bool cache_is_loaded(const struct hybrid *hybrid)
{
	return hybrid_mode_is(hybrid, "rw") || hybrid_mode_is(hybrid, "failed");
}

bool budget_is_spent(const struct hybrid *hybrid)
{
	return fields_is(&hybrid->tunables, "spindown", "auto") &&
	       fields_number(&hybrid->status, "wakes_24h") >=
	       fields_number(&hybrid->tunables, "wake_budget");
}

u64 half_hour_ms(const struct half_hour *part)
{
	return part->ms[HY_SPELL_ASLEEP] + part->ms[HY_SPELL_SPINNING] + part->ms[HY_SPELL_UNKNOWN];
}

struct half_hour day_total(const struct snapshot *snapshot)
{
	struct half_hour total = {};
	size_t i, spell;

	for (i = 0; i < snapshot->half_hours; i++) {
		for (spell = 0; spell < HY_SPELLS; spell++)
			total.ms[spell] += snapshot->day[i].ms[spell];
		total.wakes += snapshot->day[i].wakes;
	}
	return total;
}

u64 metered_ms(const struct snapshot *snapshot)
{
	const struct fields *stats = &snapshot->stats;

	return fields_number(stats, "standby_ms") + fields_number(stats, "active_ms") +
	       fields_number(stats, "idle_ms") + fields_number(stats, "unknown_ms");
}

u64 never_stopping_joules(const struct snapshot *snapshot)
{
	return metered_ms(snapshot) * fields_number(&snapshot->hybrid.tunables, "idle_mw") / 1000000;
}

s64 saved_joules(const struct snapshot *snapshot)
{
	return never_stopping_joules(snapshot) - fields_number(&snapshot->stats, "modelled_joules");
}

u64 flash_kib_a_day(const struct snapshot *snapshot)
{
	u64 ms = metered_ms(snapshot);

	if (ms < HY_DAY)
		return 0;
	return (double)fields_number(&snapshot->stats, "flash_written_kib") * HY_DAY / ms;
}

/*
 * hybridctl status: the state of each device, for people or for programs.
 */

#define CLEAR_SCREEN		"\033[H\033[J"
#define USUAL_INTERVAL		"2s"
#define MAX_INTERVAL_SECONDS	86400

static void print_none(void)
{
	struct fields names = {}, record = {};
	const struct field *name;

	record_list(&names);
	say("No hybrid device is running.%s", names.count ? "" : " 'hybridctl create' makes one.");
	for_each_field(name, &names) {
		record_read(name->key, &record);
		if (record_is_pending(&record))
			say("%s starts at the next boot.", unescape(name->key));
		else if (!fields_find(&record, RECORD_RETIRED))
			say("%s is stopped; 'hybridctl start' brings it back.", unescape(name->key));
		fields_clear(&record);
	}
	fields_clear(&names);
}

static void print_text(const struct snapshots *snapshots, bool timeline)
{
	const struct snapshot *snapshot;

	for_each_snapshot(snapshot, snapshots) {
		if (snapshot != snapshots->items)
			putchar('\n');
		status_print_text(snapshot);
		if (timeline)
			status_print_timeline(snapshot);
	}
}

static void print_json(const struct snapshots *snapshots, bool array)
{
	const struct snapshot *snapshot;

	if (array)
		json_open(NULL, '[');
	for_each_snapshot(snapshot, snapshots)
		status_print_json(snapshot);
	if (array)
		json_close(']');
}

static int show(const struct arguments *arguments)
{
	const char *name = arguments->words[0];
	struct snapshots snapshots = {};
	int result = snapshots_take(&snapshots, name);

	if (result && !snapshots.count)
		return result;
	if (arguments->options & OPTION_JSON)
		print_json(&snapshots, !name);
	else if (option_given(arguments, "prometheus"))
		status_print_prometheus(&snapshots);
	else if (!snapshots.count)
		print_none();
	else
		print_text(&snapshots,
			   option_given(arguments, "timeline") || option_given(arguments, "watch"));
	snapshots_clear(&snapshots);
	return result;
}

static int keep_showing(const struct arguments *arguments)
{
	bool terminal = isatty(STDOUT_FILENO);
	u32 seconds;
	int result = seconds_parse("--interval", option_value(arguments, "interval") ?: USUAL_INTERVAL,
				   1, MAX_INTERVAL_SECONDS, &seconds);

	if (result)
		return result;
	catch_interrupts();
	while (!result && !interrupted() && !ferror(stdout)) {
		if (terminal)
			fputs(CLEAR_SCREEN, stdout);
		say("%s, every %s; Ctrl-C ends it", time_phrase(time(NULL)).text,
		    duration_phrase(seconds).text);
		putchar('\n');
		result = show(arguments);
		putchar('\n');
		fflush(stdout);
		/* A signal cuts it short. */
		if (!result && !interrupted())
			sleep(seconds);
	}
	return result;
}

static int status(const struct arguments *arguments)
{
	bool watch = option_given(arguments, "watch");
	int forms = !!(arguments->options & OPTION_JSON) + option_given(arguments, "prometheus") +
		    (watch || option_given(arguments, "timeline"));

	if (forms > 1)
		return misuse("give only one of --json, --prometheus, and --watch or --timeline");
	if (!watch && option_given(arguments, "interval"))
		return misuse("--interval needs --watch");
	return watch ? keep_showing(arguments) : show(arguments);
}

const struct command status_command = {
	.name = "status",
	.synopsis = "[NAME] [--timeline | --watch [--interval TIME] | --json | --prometheus]",
	.summary = "show the state of the disk and the cache",
	.help = "Shows the state of one hybrid device, or of all. It never wakes a disk.\n\n"
		"  --timeline       add a chart of the last 24 hours\n"
		"  --watch          the same, refreshed until Ctrl-C\n"
		"  --interval TIME  between refreshes (" USUAL_INTERVAL ")\n"
		"  --json           print the status, every counter and every tunable: an object\n"
		"                   for NAME, or without NAME an array of such objects\n"
		"  --prometheus     print metrics in Prometheus's text format\n",
	.for_users = true,
	.max_words = 1,
	.options = OPTION_JSON,
	.extras = {
		{ .name = "timeline" },
		{ .name = "watch" },
		{ .name = "interval", .has_value = true },
		{ .name = "prometheus" },
	},
	.run = status,
};
