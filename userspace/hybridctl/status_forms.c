// SPDX-License-Identifier: GPL-2.0
/* The forms of status: text, a chart, JSON and Prometheus. */

#include <string.h>
#include <time.h>

#include "dm-hybrid/core/common/settings.h"
#include "dm-hybrid/core/common/units.h"
#include "dm-hybrid/core/common/stats.h"
#include "hybridctl/status.h"
#include "lib/output.h"

/*
 * Status for people.
 */

#define ROW	STATUS_ROW

static u64 percent(u64 part, u64 whole)
{
	return whole ? 100 * part / whole : 0;
}

static const char *mode_in_words(const struct hybrid *hybrid)
{
	if (hybrid_mode_is(hybrid, "failed"))
		return "FAILED: writes are refused; 'hybridctl doctor' says what to do";
	if (hybrid_mode_is(hybrid, MODE_FALLBACK))
		return "running WITHOUT its cache, straight on the disk";
	if (hybrid_mode_is(hybrid, "retired"))
		return "half detached: run 'hybridctl detach' again";
	if (hybrid_mode_is(hybrid, "inactive"))
		return "not started: its cache has not been loaded";
	if (fields_is(&hybrid->status, "disk", "missing"))
		return "ITS DISK IS MISSING; 'hybridctl doctor' says what to do";
	if (fields_is(&hybrid->status, "flash", "missing"))
		return "ITS FLASH IS MISSING; 'hybridctl doctor' says what to do";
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

static void print_disk(const struct snapshot *snapshot)
{
	const struct hybrid *hybrid = &snapshot->hybrid;
	const struct fields *status = &hybrid->status;
	u64 spindown = fields_number(status, "spindown_after");
	char indent[16];

	say(ROW "%s, %s: %s%s", "Disk", hybrid->disk_path,
	    size_phrase(hybrid->mapping.sectors / 2).text, power_in_words(status),
	    fields_is(status, "probe", "none") ? " (it cannot be asked)" : "");
	scnprintf(indent, sizeof(indent), ROW, "");
	for_each_disk(disk, &snapshot->disks)
		if (disks_are_news(hybrid, &snapshot->disks))
			disk_say(indent, disk);
	if (fields_is(status, "stop", "none"))
		say(ROW "dm-hybrid cannot stop this disk", "Spin-down");
	else if (spindown)
		say(ROW "after %s idle", "Spin-down", duration_phrase(spindown).text);
	else if (budget_is_spent(hybrid))
		say(ROW "not at present: the budget of wakes is spent", "Spin-down");
	else
		say(ROW "%s", "Spin-down",
		    fields_is(&hybrid->tunables, "spindown", "off") ? "off" : "not at present");
}

static void print_sleep(const struct snapshot *snapshot)
{
	struct half_hour day = day_total(snapshot);
	u64 day_ms = half_hour_ms(&day), all_ms = metered_ms(snapshot);
	u64 share = percent(fields_number(&snapshot->stats, "standby_ms"), all_ms);
	u64 unknown = percent(fields_number(&snapshot->stats, "unknown_ms"), all_ms);
	char today[48] = "", doubt[48] = "";

	if (!all_ms)
		return;
	if (day_ms && all_ms > day_ms + HY_TIMELINE_PART_MS)
		scnprintf(today, sizeof(today), "%llu%% of the last day; ",
			  percent(day.ms[HY_SPELL_ASLEEP], day_ms));
	if (unknown)
		scnprintf(doubt, sizeof(doubt), ", and not known for %llu%%", unknown);
	say(ROW "%s%llu%% of %s%s", "Asleep", today, share, duration_phrase(all_ms / 1000).text, doubt);
}

static void print_wakes(const struct hybrid *hybrid)
{
	say(ROW "%llu in the last 24 h, of a budget of %llu; %llu since the start", "Wakes",
	    fields_number(&hybrid->status, "wakes_24h"),
	    fields_number(&hybrid->tunables, "wake_budget"), fields_number(&hybrid->status, "wakes"));
}

static void print_energy(const struct snapshot *snapshot)
{
	u64 baseline = never_stopping_joules(snapshot);
	s64 saved = saved_joules(snapshot);

	if (baseline)
		say(ROW "%s (%llu%%) %s than a disk that never stops, modelled", "Energy",
		    energy_phrase(llabs(saved)).text, percent(llabs(saved), baseline),
		    saved < 0 ? "more" : "less");
}

static void print_dirty(const struct hybrid *hybrid)
{
	const struct fields *status = &hybrid->status;
	u64 age = fields_number(status, "dirty_age"), as_of = fields_number(status, "disk_as_of");
	u64 max_age = fields_number(&hybrid->tunables, "dirty_max_age");
	char due[96] = "";

	if (max_age > age)
		scnprintf(due, sizeof(due), "; written back within %s",
			  duration_phrase(max_age - age).text);
	else if (max_age)
		scnprintf(due, sizeof(due), "; write-back is due");
	if (hybrid_is_clean(hybrid))
		say(ROW "none", "Dirty");
	else
		say(ROW "%s only on flash, the oldest for %s%s", "Dirty",
		    size_phrase(fields_number(status, "dirty_kib")).text, duration_phrase(age).text, due);
	/* The released module keeps no order, and does not say. */
	if (!hybrid_is_clean(hybrid) && as_of)
		say(ROW "if the SSD died now, the disk would be as of %s", "Behind", time_phrase(as_of).text);
	else if (!hybrid_is_clean(hybrid))
		say(ROW "until it is drained, the disk is not sound without the SSD", "Behind");
	if (fields_is(status, "drain", "running") || fields_is(status, "drain", "failed"))
		say(ROW "%s", "Drain", fields_text(status, "drain"));
}

static void print_flash(const struct hybrid *hybrid)
{
	const struct fields *status = &hybrid->status;
	u64 hits = fields_number(status, "read_hits");
	u64 reads = hits + fields_number(status, "read_misses");
	u64 slots = fields_number(status, "slots");

	say(ROW "%s, %s: %llu%% used", "Flash", hybrid_flash_name(hybrid),
	    size_phrase(slots * HY_BLOCK_KIB).text, percent(fields_number(status, "cached"), slots));
	if (reads)
		say(ROW "%llu%% of %llu from flash", "Reads", percent(hits, reads), reads);
}

static void print_readiness(const struct snapshot *snapshot)
{
	const struct fields *status = &snapshot->hybrid.status;

	if (snapshot->files)
		say(ROW "about %llu%% of %s open from flash; %s is hoarded", "Ready",
		    percent(snapshot->ready_files, snapshot->files), count_phrase(snapshot->files, "file").text,
		    size_phrase(fields_number(status, "hoarded") * HY_BLOCK_KIB).text);
	if (fields_find(status, "waits_24h"))
		say(ROW "a read woke the disk %s in the last 24 h", "Waits",
		    count_phrase(fields_number(status, "waits_24h"), "time").text);
}

static void print_start(const struct fields *status)
{
	if (fields_is(status, "start", "changed"))
		say(ROW "cold, because the disk had been used without the cache", "Started");
	else if (fields_is(status, "start", "partial"))
		say(ROW "partly cold: not all of the cache could be checked against the disk", "Started");
}

static void print_wear(const struct snapshot *snapshot)
{
	const struct fields *status = &snapshot->hybrid.status;
	u64 flash_kib = fields_number(status, "slots") * HY_BLOCK_KIB;
	u64 kib = fields_number(status, "flash_24h_kib"), usual_kib = flash_kib_a_day(snapshot);
	char usual[96] = "";

	if (!fields_find(status, "flash_24h_kib") || !flash_kib)
		return;
	if (usual_kib)
		scnprintf(usual, sizeof(usual), "; %s a day on average", size_phrase(usual_kib).text);
	say(ROW "%s written in the last 24 h, %.2f times the flash%s", "Wear", size_phrase(kib).text,
	    (double)kib / flash_kib, usual);
}

static void print_causes_of_wear(const struct fields *stats)
{
	u64 prefetch = fields_number(stats, "flash_for_prefetch_kib");
	u64 used = min(fields_number(stats, "prefetch_used_kib"), prefetch);
	const struct {
		const char *cause;
		u64 kib;
	} parts[] = {
		{ "writes", fields_number(stats, "flash_for_writes_kib") },
		{ "reads", fields_number(stats, "flash_for_reads_kib") },
		{ "used prefetch", used },
		{ "unused prefetch", prefetch - used },
		{ "hoard", fields_number(stats, "flash_for_hoard_kib") },
		{ "metadata", fields_number(stats, "flash_for_metadata_kib") },
		{ "pins and upkeep", fields_number(stats, "flash_for_other_kib") },
	};
	char text[256];
	size_t i, length = 0;

	for (i = 0; i < ARRAY_SIZE(parts); i++)
		if (parts[i].kib)
			length += scnprintf(text + length, sizeof(text) - length, "%s %s %s", length ? "," : "",
					    parts[i].cause, size_phrase(parts[i].kib).text);
	if (length)
		say(ROW "since the start:%s", "Worn by", text);
}

static void print_totals(const struct fields *status)
{
	if (fields_find(status, "total_wakes"))
		say(ROW "%s written to flash, %s and %s since the cache was made", "In all",
		    size_phrase(fields_number(status, "total_flash_kib")).text,
		    count_phrase(fields_number(status, "total_wakes"), "wake").text,
		    count_phrase(fields_number(status, "total_stops"), "stop").text);
}

static void print_errors(const struct fields *stats)
{
	u64 disk = fields_number(stats, "disk_errors"), flash = fields_number(stats, "flash_errors");

	if (disk || flash)
		say(ROW "%llu on the disk, %llu on flash; see 'hybridctl doctor'", "ERRORS", disk, flash);
	if (fields_number(stats, "checksum_errors"))
		say(ROW "the flash has returned wrong data %s", "DAMAGE",
		    count_phrase(fields_number(stats, "checksum_errors"), "time").text);
}

static void print_fallback(const struct hybrid *hybrid)
{
	say(ROW "%s, %s", "Disk", hybrid->disk_path, size_phrase(hybrid->mapping.sectors / 2).text);
	say(ROW "%s", "Why", fields_text(&hybrid->status, "why"));
	say(ROW "'hybridctl doctor' says how to get the cache back", "Next");
}

void status_print_text(const struct snapshot *snapshot)
{
	const struct hybrid *hybrid = &snapshot->hybrid;
	size_t i;

	say("%s: %s", hybrid->name.text, mode_in_words(hybrid));
	if (hybrid_mode_is(hybrid, MODE_FALLBACK)) {
		print_fallback(hybrid);
		return;
	}
	if (hybrid_mode_is(hybrid, "inactive"))
		return;
	print_disk(snapshot);
	print_sleep(snapshot);
	print_wakes(hybrid);
	print_energy(snapshot);
	print_flash(hybrid);
	print_readiness(snapshot);
	print_start(&hybrid->status);
	print_dirty(hybrid);
	print_wear(snapshot);
	print_causes_of_wear(&snapshot->stats);
	print_totals(&hybrid->status);
	print_errors(&snapshot->stats);
	for (i = 0; i < ARRAY_SIZE(snapshot->degraded); i++)
		if (snapshot->degraded[i][0])
			say(ROW "%s lacks a member; see 'hybridctl doctor'", "DEGRADED", snapshot->degraded[i]);
}

/*
 * The last day as a chart, a column for each half hour. It is ASCII, for any console.
 */

#define COLUMNS		HY_TIMELINE_PARTS
#define COLUMN_SECONDS	(HY_TIMELINE_PART_MS / 1000)
#define LABEL_COLUMNS	12

static char spin_mark(const struct half_hour *part)
{
	u64 all = half_hour_ms(part), spinning = part->ms[HY_SPELL_SPINNING];

	if (2 * part->ms[HY_SPELL_UNKNOWN] > all)
		return '?';
	if (2 * spinning > all)
		return '#';
	if (10 * spinning > all)
		return ':';
	return spinning ? '.' : '_';
}

static char wake_mark(u64 wakes)
{
	return " 123456789+"[min(wakes, 10ULL)];
}

static void print_axis(time_t first)
{
	char axis[COLUMNS + 1] = "", clock[sizeof("23:59")];
	struct tm local;
	size_t used = 0;

	tzset();
	while (used < COLUMNS) {
		time_t time = first + used * COLUMN_SECONDS;

		if (!localtime_r(&time, &local) || !strftime(clock, sizeof(clock), "%R", &local))
			return;
		used += scnprintf(axis + used, sizeof(axis) - used, "|%-*s", LABEL_COLUMNS - 1, clock);
	}
	say(STATUS_ROW "%s|now", "", axis);
}

void status_print_timeline(const struct snapshot *snapshot)
{
	char spin[COLUMNS + 1] = "", wakes[COLUMNS + 1] = "";
	const struct half_hour *part, *last;

	if (!snapshot->half_hours)
		return;
	last = &snapshot->day[snapshot->half_hours - 1];
	memset(spin, ' ', COLUMNS);
	memset(wakes, ' ', COLUMNS);
	for (part = snapshot->day; part <= last; part++) {
		u64 age = (last->start - part->start) / COLUMN_SECONDS;

		if (age >= COLUMNS)
			continue;
		spin[COLUMNS - 1 - age] = spin_mark(part);
		wakes[COLUMNS - 1 - age] = wake_mark(part->wakes);
	}
	putchar('\n');
	say(STATUS_ROW "%s", "Spinning", spin);
	say(STATUS_ROW "%s", "Wakes", wakes);
	print_axis(last->start - (COLUMNS - 1) * COLUMN_SECONDS);
	say(STATUS_ROW "_ never   . up to 10%%   : up to half   # more   ? not known", "");
}

/*
 * Status as a JSON object.
 */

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
	if (snapshot->files) {
		json_number("files", snapshot->files);
		json_number("ready_files", snapshot->ready_files);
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
	json_string("flash_file", hybrid->flash_file[0] ? hybrid->flash_file : NULL);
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
	disks_print_json(&snapshot->disks);
	print_figures(snapshot);
	print_timeline(snapshot);
	json_close('}');
}

/*
 * Status in Prometheus's text format: base units, and all samples of a metric together.
 */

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
	{ METRIC("waits", STATUS, "waits_24h", 1, "Wakes that a person waited for in the last 24 hours.") },
	{ METRIC("budget_wakes", TUNABLES, "wake_budget", 1, "Wakes allowed in 24 hours.") },
	{ METRIC("spindown_seconds", STATUS, "spindown_after", 1,
		 "Idle time after which the disk is stopped; 0 if it is not.") },
	{ METRIC("modelled_joules_total", STATS, "modelled_joules", 1, "The disk's modelled energy.") },
	{ METRIC("flash_bytes", STATUS, "slots", SLOT, "Room for data on flash.") },
	{ METRIC("cached_bytes", STATS, "cached_kib", KIB, "Data on flash.") },
	{ METRIC("pinned_bytes", STATUS, "pinned", SLOT, "Flash that pins take.") },
	{ METRIC("hoarded_bytes", STATUS, "hoarded", SLOT, "Flash that the hoard takes.") },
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
	{ METRIC("checksum_errors_total", STATS, "checksum_errors", 1, "Finds of damaged data on flash.") },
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

static void print_health(const struct snapshots *snapshots)
{
	const struct snapshot *each;
	unsigned int i;

	print_heading("writeback_stuck", "1 while the last write-back has failed.");
	for_each_snapshot(each, snapshots)
		print_sample("writeback_stuck", each, NULL, NULL, fields_is(&each->hybrid.status, "writeback", "stuck"));
	print_heading("degraded", "1 while an md array under it lacks a member.");
	for_each_snapshot(each, snapshots)
		for (i = 0; drive(i); i++)
			print_sample("degraded", each, "drive", drive(i), !!each->degraded[i][0]);
}

static void print_disks(const struct snapshots *snapshots)
{
	const struct snapshot *each;

	print_heading("disk_asleep", "1 while a drive under the disk is stopped.");
	for_each_snapshot(each, snapshots)
		for_each_disk(disk, &each->disks)
			print_sample("disk_asleep", each, "disk", fields_text(disk, "path"), fields_is(disk, "power", "standby"));
	print_heading("disk_wakes_total", "Wakes of a drive under the disk.");
	for_each_snapshot(each, snapshots)
		for_each_disk(disk, &each->disks)
			print_sample("disk_wakes_total", each, "disk", fields_text(disk, "path"), fields_number(disk, "wakes"));
}

void status_print_prometheus(const struct snapshots *snapshots)
{
	const struct snapshot *each;
	size_t i;

	print_states(snapshots);
	print_health(snapshots);
	print_disks(snapshots);
	for (i = 0; i < ARRAY_SIZE(metrics); i++)
		print_family(&metrics[i], snapshots);
	print_heading("saved_joules", "Modelled energy saved beside a disk that never stops.");
	for_each_snapshot(each, snapshots)
		if (each->stats.count)
			print_sample("saved_joules", each, NULL, NULL, saved_joules(each));
}
