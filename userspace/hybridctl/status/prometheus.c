// SPDX-License-Identifier: GPL-2.0
/* Status in Prometheus's text format: base units, and all samples of a metric together. */
#include <string.h>

#include "dm-hybrid/map/units.h"
#include "dm-hybrid/policy/stats.h"
#include "output/utf8.h"
#include "status/print.h"

#define PREFIX	"dm_hybrid_"
#define KIB	1024
#define SLOT	(HY_BLOCK_KIB * KIB)
#define MS	0.001

enum source { STATUS, STATS, TUNABLES };

/* A name that ends in _total is a counter's, and any other a gauge's. */
struct metric {
	const char *name, *help;
	enum source source;
	const char *key;	/* with a label, * stands for its value */
	double scale;
	const char *label;
	const char *(*value)(unsigned int index);	/* of the label, until NULL */
};

static const char *power_state(unsigned int index)
{
	return index < HY_POWER_STATES ? hy_power_name(index) : NULL;
}

static const char *wake_cause(unsigned int index)
{
	return index < HY_CAUSES ? hy_cause_name(index) : NULL;
}

static const char *result(unsigned int index)
{
	return index == 0 ? "hits" : index == 1 ? "misses" : index == 2 ? "bypasses" : NULL;
}

static const char *hit_or_miss(unsigned int index)
{
	return index < 2 ? result(index) : NULL;
}

static const char *drive(unsigned int index)
{
	return index == 0 ? "disk" : index == 1 ? "flash" : NULL;
}

#define METRIC(text, from, word, factor, about) \
	.name = (text), .source = (from), .key = (word), .scale = (factor), .help = (about)
#define BY(text, values)	.label = (text), .value = (values)

static const struct metric metrics[] = {
	{ METRIC("power_seconds_total", STATS, "*_ms", MS, "Time in each power state."),
	  BY("state", power_state) },
	{ METRIC("wakes_total", STATS, "wakes_*", 1, "Wakes of the disk."), BY("cause", wake_cause) },
	{ METRIC("stops_total", STATS, "stops", 1, "Times that the target stopped the disk.") },
	{ METRIC("budget_spent_wakes", STATUS, "wakes_24h", 1, "Wakes in the last 24 hours.") },
	{ METRIC("budget_wakes", TUNABLES, "wake_budget", 1, "Wakes allowed in 24 hours.") },
	{ METRIC("spindown_seconds", STATUS, "spindown_after", 1,
		 "Idle time after which the disk is stopped; 0 if it is not.") },
	{ METRIC("modelled_joules_total", STATS, "modelled_joules", 1, "The disk's modelled energy.") },
	{ METRIC("flash_bytes", STATUS, "slots", SLOT, "Room for data on flash.") },
	{ METRIC("cached_bytes", STATS, "cached_kib", KIB, "Data on flash.") },
	{ METRIC("pinned_bytes", STATUS, "pinned", SLOT, "Flash that pins take.") },
	{ METRIC("dirty_bytes", STATUS, "dirty_kib", KIB, "Data that is only on flash.") },
	{ METRIC("dirty_age_seconds", STATUS, "dirty_age", 1, "Age of the oldest dirty data.") },
	{ METRIC("dirty_max_age_seconds", TUNABLES, "dirty_max_age", 1,
		 "Age at which dirty data is written back; 0 for no limit.") },
	{ METRIC("reads_total", STATS, "read_*", 1, "Reads served by flash, and by the disk."),
	  BY("result", hit_or_miss) },
	{ METRIC("writes_total", STATS, "write_*", 1, "Writes to an old slot, a new one, and the disk."),
	  BY("result", result) },
	{ METRIC("flash_written_bytes_total", STATS, "flash_written_kib", KIB, "All writes to flash.") },
	{ METRIC("lifetime_flash_written_bytes_total", STATUS, "total_flash_kib", KIB,
		 "Writes to flash since the cache was made.") },
	{ METRIC("lifetime_wakes_total", STATUS, "total_wakes", 1, "Wakes since the cache was made.") },
	{ METRIC("lifetime_stops_total", STATUS, "total_stops", 1, "Stops since the cache was made.") },
	{ METRIC("written_back_bytes_total", STATS, "written_back_kib", KIB,
		 "Data copied from flash to the disk.") },
	{ METRIC("prefetched_bytes_total", STATS, "prefetched_kib", KIB, "Data fetched ahead of need.") },
	{ METRIC("prefetch_used_bytes_total", STATS, "prefetch_used_kib", KIB,
		 "Prefetched data that was then read.") },
	{ METRIC("errors_total", STATS, "*_errors", 1, "Failed requests."), BY("drive", drive) },
};

static void print_heading(const char *name, const char *help)
{
	const char *ending = strrchr(name, '_') ?: "";

	printf("# HELP " PREFIX "%s %s\n", name, help);
	printf("# TYPE " PREFIX "%s %s\n", name, strcmp(ending, "_total") ? "gauge" : "counter");
}

/* One byte that is not UTF-8 would have the whole text refused. */
static void print_label(const char *before, const char *label, const char *text)
{
	size_t length;

	printf("%s%s=\"", before, label);
	for (; *text; text += length ?: 1) {
		length = utf8_length(text);
		if (!length)
			fputs("\ufffd", stdout);
		else if (strchr("\\\"\n", *text))
			printf("\\%c", *text == '\n' ? 'n' : *text);
		else
			fwrite(text, 1, length, stdout);
	}
	putchar('"');
}

static void print_sample(const char *name, const struct snapshot *snapshot, const char *label,
			 const char *value, double number)
{
	printf(PREFIX "%s", name);
	print_label("{", "name", snapshot->hybrid.name.text);
	if (label)
		print_label(",", label, value);
	printf("} %.15g\n", number);
}

/* A figure that is not to be had is left out, since a zero would read as a reset. */
static void print_metric(const struct metric *metric, const struct snapshot *snapshot,
			 const char *value)
{
	const struct fields *sources[] = {
		[STATUS] = &snapshot->hybrid.status,
		[STATS] = &snapshot->stats,
		[TUNABLES] = &snapshot->hybrid.tunables,
	};
	const char *star = strchrnul(metric->key, '*');
	char key[64];

	scnprintf(key, sizeof(key), "%.*s%s%s", (int)(star - metric->key), metric->key, value,
		  *star ? star + 1 : "");
	if (fields_find(sources[metric->source], key))
		print_sample(metric->name, snapshot, metric->label, value,
			     fields_number(sources[metric->source], key) * metric->scale);
}

static void print_family(const struct metric *metric, const struct snapshots *snapshots)
{
	const struct snapshot *snapshot;
	unsigned int i;

	print_heading(metric->name, metric->help);
	for_each_snapshot(snapshot, snapshots) {
		if (hybrid_mode_is(&snapshot->hybrid, "inactive"))
			continue;
		if (!metric->label)
			print_metric(metric, snapshot, "");
		for (i = 0; metric->label && metric->value(i); i++)
			print_metric(metric, snapshot, metric->value(i));
	}
}

static bool is_up(const struct hybrid *hybrid)
{
	return hybrid_mode_is(hybrid, "rw") && !hybrid->mapping.suspended &&
	       !fields_is(&hybrid->status, "disk", "missing") &&
	       !fields_is(&hybrid->status, "flash", "missing");
}

static void print_states(const struct snapshots *snapshots)
{
	const struct snapshot *each;
	unsigned int i;

	print_heading("info", "The drives and the mode.");
	for_each_snapshot(each, snapshots) {
		print_label(PREFIX "info{", "name", each->hybrid.name.text);
		print_label(",", "disk", each->hybrid.disk_path);
		print_label(",", "flash", each->hybrid.flash_path);
		print_label(",", "mode", fields_text(&each->hybrid.status, "mode"));
		puts("} 1");
	}
	print_heading("up", "1 while the cache is working.");
	for_each_snapshot(each, snapshots)
		print_sample("up", each, NULL, NULL, is_up(&each->hybrid));
	print_heading("power_state", "1 for the disk's present state.");
	for_each_snapshot(each, snapshots)
		for (i = 0; power_state(i) && fields_find(&each->hybrid.status, "power"); i++)
			print_sample("power_state", each, "state", power_state(i),
				     fields_is(&each->hybrid.status, "power", power_state(i)));
}

void status_print_prometheus(const struct snapshots *snapshots)
{
	const struct snapshot *each;
	size_t i;

	print_states(snapshots);
	for (i = 0; i < ARRAY_SIZE(metrics); i++)
		print_family(&metrics[i], snapshots);
	print_heading("saved_joules", "Modelled energy saved beside a disk that never stops.");
	for_each_snapshot(each, snapshots)
		if (each->stats.count)
			print_sample("saved_joules", each, NULL, NULL, saved_joules(each));
}
