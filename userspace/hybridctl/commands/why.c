// SPDX-License-Identifier: GPL-2.0
/* hybridctl why: the wake log, in words or as JSON. */
#include <string.h>

#include "command.h"
#include "device/wakes.h"
#include "output/json.h"
#include "output/phrase.h"
#include "output/report.h"
#include "watch/names.h"

#define COLUMNS		"%-19s  %-24s  %-24s  %-*s%s"
#define SECTOR_WIDTH	14
#define TOP_PROCESSES	3

struct wake_log {
	const struct hybrid *hybrid;
	struct known_files *names;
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

static void print_text(struct wake_log *log)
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
	fields_clear(&by_cause);
	fields_clear(&by_process);
}

static void print_json(struct wake_log *log)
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
	if (json)
		print_json(&log);
	else
		print_text(&log);
	known_destroy(log.names);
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
	.summary = "list the disk's wakes, and what caused each",
	.help = "Lists the disk's latest wakes, each with its local time, cause, process and\n"
		"sector, and sums them up. While \"hybridctl watch\" runs, it names the files\n"
		"too. It never wakes the disk. NAME may be left out if only one hybrid device is\n"
		"running.\n\n"
		"  --json  print an object, with Unix times and null for what is not known\n",
	.max_words = 1,
	.options = OPTION_JSON,
	.run = why,
};
