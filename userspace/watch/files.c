// SPDX-License-Identifier: GPL-2.0
/* hybridctl files and why, the reports that name files. */

#include <string.h>

#include "lib/command.h"
#include "lib/hybrid.h"
#include "lib/output.h"
#include "watch/pins.h"
#include "watch/tracker.h"
#include "watch/watch.h"

/*
 * hybridctl files: what is pinned and what is hot, and how much of it is on flash.
 */

#define PIN_COLUMNS	"%10s  %8s  %16s  %s"
#define HOT_COLUMNS	"%10s  %8s  %7s  %7s  %s"

struct pinned {
	char *path;	/* NULL if it is not in sight */
	bool folder;
	u64 files, kib, cached_kib;
};

struct survey {
	const struct hybrid *hybrid;
	struct pinned *pins;
	size_t pin_count;
	struct listing listing;
	struct known_files *names;
};

static int measure_pin(struct survey *survey, struct volume *volume, const struct pin *pin)
{
	struct pinned found = { .folder = pin->folder };
	struct extents extents = {};
	u64 cached, pinned;
	int error;

	if (pin->path && !pin_extents(volume, pin, &extents, &found.files))
		caution("cannot measure all of %s", pin->path);
	found.kib = DIV_ROUND_UP(extents_sectors(&extents), 2);
	error = extents_cached(volume, &extents, &cached, &pinned);
	extents_clear(&extents);
	if (error)
		return mapper_fail("cannot ask %s what is on flash", volume->hybrid.name.text);
	found.cached_kib = DIV_ROUND_UP(cached, 2);
	found.path = pin->path ? need(strdup(pin->path)) : NULL;
	survey->pins = need(reallocarray(survey->pins, survey->pin_count + 1, sizeof(found)));
	survey->pins[survey->pin_count++] = found;
	return 0;
}

static int measure_pins(struct survey *survey, struct volume *volume)
{
	struct pins pins = {};
	int result = pins_load(&pins, volume);
	const struct pin *pin;

	for_each_pin(pin, &pins)
		if (!result && !pin->gone)
			result = measure_pin(survey, volume, pin);
	pins_clear(&pins);
	return result;
}

/* A layout that is refused has no pins, so the listing goes on after the reason. */
static int measure_all_pins(struct survey *survey)
{
	struct fields points = {}, seen = {};
	int result = volumes_on(survey->hybrid->mapping.number, &points);
	const struct field *point;
	struct volume volume;

	for_each_field(point, &points) {
		if (result || volume_open(&volume, point->key))
			continue;
		if (!fields_find(&seen, volume.uuid))
			result = measure_pins(survey, &volume);
		fields_set(&seen, volume.uuid, "");
		volume_close(&volume);
	}
	fields_clear(&seen);
	fields_clear(&points);
	return result;
}

static int busiest_first(const void *a, const void *b)
{
	const struct listed *left = a, *right = b;
	u32 left_count = left->heat == HEAT_WRITE ? left->writes : left->reads;
	u32 right_count = right->heat == HEAT_WRITE ? right->writes : right->reads;

	return (left_count < right_count) - (left_count > right_count) ?:
	       (left->id > right->id) - (left->id < right->id);
}

static struct phrase share_phrase(u64 part, u64 whole)
{
	struct phrase phrase;

	scnprintf(phrase.text, sizeof(phrase.text), "%llu%%", whole ? part * 100 / whole : 100);
	return phrase;
}

static void print_pins(const struct survey *survey)
{
	const struct pinned *pin;

	say("Pinned:%s", survey->pin_count ? "" : " nothing");
	if (survey->pin_count)
		say(PIN_COLUMNS, "SIZE", "ON FLASH", "CONTENTS", "PATH");
	for (pin = survey->pins; pin != survey->pins + survey->pin_count; pin++)
		say(PIN_COLUMNS, size_phrase(pin->kib).text,
		    pin->path ? share_phrase(pin->cached_kib, pin->kib).text : "-",
		    count_phrase(pin->files, "file").text,
		    pin->path ?: "(under another mount point)");
}

/* Returns how many have no name. */
static size_t print_hot(const struct survey *survey, const char *title, enum heat heat)
{
	size_t shown = 0, nameless = 0, i;

	for (i = 0; i < survey->listing.count; i++) {
		const struct listed *file = &survey->listing.items[i];
		const char *path = names_find(survey->names, file->id);
		char number[32];

		if (file->heat != heat)
			continue;
		if (!shown++) {
			say("%s:", title);
			say(HOT_COLUMNS, "SIZE", "ON FLASH", "READS", "WRITES", "PATH");
		}
		scnprintf(number, sizeof(number), "(file %llu)", file->id);
		say("%10s  %8s  %7u  %7u  %s", size_phrase(file->kib).text,
		    share_phrase(file->cached_kib, file->kib).text, file->reads, file->writes,
		    path ?: number);
		nameless += !path;
	}
	if (!shown)
		say("%s: nothing", title);
	return nameless;
}

static void print_text(const struct survey *survey)
{
	size_t nameless;

	print_pins(survey);
	putchar('\n');
	nameless = print_hot(survey, "Read-hot", HEAT_READ);
	putchar('\n');
	nameless += print_hot(survey, "Write-hot", HEAT_WRITE);
	if (nameless || !survey->listing.count) {
		putchar('\n');
		say("Files and their names are learned by \"hybridctl watch\", while it runs.");
	}
}

static void print_hot_json(const struct survey *survey, const char *key, enum heat heat)
{
	size_t i;

	json_open(key, '[');
	for (i = 0; i < survey->listing.count; i++) {
		const struct listed *file = &survey->listing.items[i];

		if (file->heat != heat)
			continue;
		json_open(NULL, '{');
		json_string("path", names_find(survey->names, file->id));
		json_number("id", file->id);
		json_number("reads", file->reads);
		json_number("writes", file->writes);
		json_number("kib", file->kib);
		json_number("cached_kib", file->cached_kib);
		json_close('}');
	}
	json_close(']');
}

static void print_json(const struct survey *survey)
{
	const struct pinned *pin;

	json_open(NULL, '{');
	json_string("name", survey->hybrid->name.text);
	json_number("known_files", survey->listing.count);
	json_open("pinned", '[');
	for (pin = survey->pins; pin != survey->pins + survey->pin_count; pin++) {
		json_open(NULL, '{');
		json_string("path", pin->path);
		json_boolean("folder", pin->folder);
		json_number("files", pin->files);
		json_number("kib", pin->kib);
		json_number("cached_kib", pin->cached_kib);
		json_close('}');
	}
	json_close(']');
	print_hot_json(survey, "read_hot", HEAT_READ);
	print_hot_json(survey, "write_hot", HEAT_WRITE);
	json_close('}');
}

/* With no @volume, it takes the pins of every file system on the device. */
static int list(const struct hybrid *hybrid, struct volume *volume, bool json)
{
	struct survey survey = { .hybrid = hybrid };
	int result;

	if (listing_read(&survey.listing, hybrid))
		return mapper_fail("%s does not list files", hybrid->name.text);
	if (survey.listing.count)
		qsort(survey.listing.items, survey.listing.count, sizeof(struct listed),
		      busiest_first);
	survey.names = names_ask();
	result = volume ? measure_pins(&survey, volume) : measure_all_pins(&survey);
	if (!result && json)
		print_json(&survey);
	else if (!result)
		print_text(&survey);

	while (survey.pin_count)
		free(survey.pins[--survey.pin_count].path);
	free(survey.pins);
	free(survey.listing.items);
	known_destroy(survey.names);
	return result;
}

static bool is_path(const char *word)
{
	static const char mapper[] = "/dev/mapper/";

	return !strcmp(word, ".") || (strchr(word, '/') && strncmp(word, mapper, strlen(mapper)));
}

static int files(const struct arguments *arguments)
{
	bool json = arguments->options & OPTION_JSON;
	const char *word = arguments->words[0];
	struct volume volume;
	struct hybrid hybrid;
	int result;

	if (word && is_path(word)) {
		result = volume_open(&volume, word);
		if (result)
			return result;
		result = list(&volume.hybrid, &volume, json);
		volume_close(&volume);
		return result;
	}
	result = hybrid_open(&hybrid, word);
	if (result)
		return result;
	result = list(&hybrid, NULL, json);
	hybrid_close(&hybrid);
	return result;
}

const struct command files_command = {
	.name = "files",
	.synopsis = "[MOUNTPOINT|NAME] [--json]",
	.help = "Lists what is pinned, read-hot and write-hot, with how much of each is on flash.\n"
		"Hot files are known, and named, through a running \"hybridctl watch\". A word with a\n"
		"slash is a MOUNTPOINT. Neither is needed if only one hybrid device is running.\n\n"
		"  --json  print an object, with null for a name that is not known\n",
	.max_words = 1,
	.options = OPTION_JSON,
	.run = files,
};

/*
 * hybridctl why: the wake log, in words or as JSON.
 */

#define COLUMNS		"%-19s  %-24s  %-24s  %-*s%s"
#define SECTOR_WIDTH	14
#define TOP_PROCESSES	3

struct wake_log {
	const struct hybrid *hybrid;
	struct known_files *names;
	struct disks disks;
	char *rest;
};

static const struct {
	const char *cause;
	const char *words;
} causes[] = {
	{ "read", "read of uncached data" },
	{ "write", "write to the disk" },
	{ "flush", "flush of a disk write" },
	{ "dirty_limit", "dirty_limit reached" },
	{ "dirty_age", "dirty_max_age reached" },
	{ "prefetch", "read-ahead for a stream" },
	{ "request", "drain, wake or start" },
	{ "outside", "access outside dm-hybrid" },
	{ "neighbour", "another pair's wake" },
};

static const char *cause_in_words(const char *cause)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(causes); i++)
		if (!strcmp(causes[i].cause, cause))
			return causes[i].words;
	return cause;
}

static const char *file_at(const struct wake_log *log, const char *sector)
{
	char message[48], *reply;
	u64 id;

	if (!sector || !log->names->count)
		return NULL;
	scnprintf(message, sizeof(message), "file_at %s", sector);
	if (mapper_message(log->hybrid->name.kernel, message, &reply))
		return NULL;
	id = strtoull(reply, NULL, 10);
	free(reply);
	return names_find(log->names, id);
}

static void tally(struct fields *counts, const char *key)
{
	fields_set_number(counts, key, fields_number(counts, key) + 1);
}

static int most_first(const void *a, const void *b)
{
	const struct field *left = a, *right = b;

	return atoi(right->value) - atoi(left->value) ?: strcmp(left->key, right->key);
}

static void print_tally(const char *title, struct fields *counts, size_t most)
{
	size_t i;

	if (!counts->count)
		return;
	qsort(counts->items, counts->count, sizeof(*counts->items), most_first);
	say("%s", title);
	for (i = 0; i < min(counts->count, most); i++)
		say("%6s  %s", counts->items[i].value, counts->items[i].key);
}

static void print_wake(const struct wake *wake, const char *file)
{
	char process[128] = "-";

	if (wake->process)
		scnprintf(process, sizeof(process), "%s (%s)", wake->process, wake->pid ?: "?");
	say(COLUMNS, time_phrase(wake->time).text, cause_in_words(wake->cause), process,
	    file ? SECTOR_WIDTH : 0, wake->sector ?: "-", file ?: "");
}

static void print_wakes(struct wake_log *log)
{
	struct fields by_cause = {}, by_process = {};
	u64 count = 0, first_time = 0;
	struct wake wake;

	while (wakes_next(&log->rest, &wake)) {
		if (!count++) {
			first_time = wake.time;
			say(COLUMNS, "TIME", "CAUSE", "PROCESS", SECTOR_WIDTH, "SECTOR", "FILE");
		}
		print_wake(&wake, file_at(log, wake.sector));
		tally(&by_cause, cause_in_words(wake.cause));
		if (wake.process)
			tally(&by_process, wake.process);
	}
	if (!count) {
		say("No wake of the disk of %s is logged.", log->hybrid->name.text);
		return;
	}
	putchar('\n');
	say("%s since %s.", count_phrase(count, "wake").text, time_phrase(first_time).text);
	print_tally("By cause:", &by_cause, by_cause.count);
	print_tally("Most often for:", &by_process, TOP_PROCESSES);
	if (disks_are_news(log->hybrid, &log->disks)) {
		say("By drive:");
		for_each_disk(disk, &log->disks)
			disk_say("  ", disk);
	}
	fields_clear(&by_cause);
	fields_clear(&by_process);
}

static void print_wakes_json(struct wake_log *log)
{
	struct fields by_cause = {};
	const struct field *field;
	struct wake wake;

	json_open(NULL, '{');
	json_string("name", log->hybrid->name.text);
	json_open("wakes", '[');
	while (wakes_next(&log->rest, &wake)) {
		json_open(NULL, '{');
		json_number("time", wake.time);
		json_string("cause", wake.cause);
		json_word("sector", wake.sector);
		json_word("pid", wake.pid);
		json_string("process", wake.process);
		json_string("file", file_at(log, wake.sector));
		json_close('}');
		tally(&by_cause, wake.cause);
	}
	json_close(']');
	disks_print_json(&log->disks);
	json_open("causes", '{');
	for_each_field(field, &by_cause)
		json_word(field->key, field->value);
	json_close('}');
	json_close('}');
	fields_clear(&by_cause);
}

static int explain(const struct hybrid *hybrid, bool json)
{
	struct wake_log log = { .hybrid = hybrid };
	char *text;

	if (wakes_read(hybrid, &text))
		return FAILED;
	log.rest = text;
	log.names = names_ask();
	disks_read(hybrid, &log.disks);
	if (json)
		print_wakes_json(&log);
	else
		print_wakes(&log);
	known_destroy(log.names);
	disks_clear(&log.disks);
	free(text);
	return 0;
}

static int why(const struct arguments *arguments)
{
	struct hybrid hybrid;
	int result = hybrid_open(&hybrid, arguments->words[0]);

	if (result)
		return result;
	result = explain(&hybrid, arguments->options & OPTION_JSON);
	hybrid_close(&hybrid);
	return result;
}

const struct command why_command = {
	.name = "why",
	.synopsis = "[NAME] [--json]",
	.help = "Lists the disk's latest wakes, each with its local time, cause, process and\n"
		"sector, and sums them up. While \"hybridctl watch\" runs, it names the files\n"
		"too. It never wakes the disk. NAME may be left out if only one hybrid device is\n"
		"running.\n\n"
		"  --json  print an object, with Unix times and null for what is not known\n",
	.max_words = 1,
	.options = OPTION_JSON,
	.for_users = true,
	.run = why,
};
