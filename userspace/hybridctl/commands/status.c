// SPDX-License-Identifier: GPL-2.0
/* hybridctl status: the state of each device, for people or for programs. */
#include <time.h>
#include <unistd.h>

#include "command.h"
#include "output/json.h"
#include "output/phrase.h"
#include "output/report.h"
#include "pair/record.h"
#include "status/print.h"
#include "util/escape.h"
#include "util/units.h"
#include "util/waiting.h"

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
