// SPDX-License-Identifier: GPL-2.0
/* What all formats share: the choice of a device, one clock, and checks of range. */
#include <string.h>

#include "dm-hybrid/store/format.h"
#include "engine/clock.h"
#include "trace.h"

#define HOUR			(3600 * SECOND)
#define MAX_YEARS		10
/* Processors' logs are merged a little out of order. More is another trace, or damage. */
#define MAX_SECONDS_BACK	10
#define MAX_REQUEST_GIB		4ULL

int trace_open(struct trace *trace, const char *path, const struct trace_options *options)
{
	*trace = (struct trace) {
		.format = options->format,
		.wanted_device = options->device,
		.parser.event = options->event,
	};
	return lines_open(&trace->lines, path);
}

void trace_close(struct trace *trace)
{
	int i;

	for (i = 0; i < LISTED_DEVICES; i++)
		free(trace->devices[i]);
	free(trace->header);
	lines_close(&trace->lines);
}

static int parse_line(struct trace *trace, char *line, struct record *record)
{
	int result = trace->past_headers ? 0 : trace_find_start(trace, line);
	struct row row;

	if (result)
		return result;
	/* Files that were joined repeat their header. */
	if (trace->header && !strcmp(line, trace->header))
		return NO_RECORD;
	row.lines = &trace->lines;
	trace->format->split(&row, line);
	*record = (struct record) {};
	return row.count ? trace->format->parse(&trace->parser, &row, record) : NO_RECORD;
}

/* Returns the device's place among those seen. */
static int note_device(struct trace *trace, const char *name)
{
	int i;

	for (i = 0; i < LISTED_DEVICES; i++) {
		if (!trace->devices[i])
			trace->devices[i] = need(strdup(name));
		if (!strcmp(trace->devices[i], name))
			break;
	}
	return i;
}

/* Two devices' offsets have nothing to do with each other, so they are never mixed. */
static int check_device(struct trace *trace, const char *name)
{
	if (!name && trace->wanted_device)
		return misuse("--device does not apply: the %s format names no devices",
			      trace->format->name);
	if (!name)
		return 0;
	if (trace->wanted_device) {
		if (!trace->records)
			note_device(trace, name);
		return strcmp(name, trace->wanted_device) ? NO_RECORD : 0;
	}
	if (!note_device(trace, name))
		return 0;
	return bad_line(&trace->lines,
			"a second device, \"%.80s\", after \"%.80s\"; choose one with --device",
			name, trace->devices[0]);
}

static int check_extent(const struct trace *trace, const struct record *record)
{
	const u64 limit = HY_MAX_DISK_SECTORS * HY_SECTOR_BYTES;

	if (record->operation == OP_FLUSH)
		return 0;
	if (record->offset >= limit || record->bytes > limit - record->offset)
		return bad_line(&trace->lines, "the request reaches past %llu TiB, the largest disk",
				limit >> 40);
	if (record->operation != OP_DISCARD && record->bytes > MAX_REQUEST_GIB << 30)
		return bad_line(&trace->lines, "a request of %llu bytes is over the limit of %llu GiB",
				record->bytes, MAX_REQUEST_GIB);
	return 0;
}

static int convert_time(struct trace *trace, struct record *record)
{
	double tick = trace->format->tick;

	/* A first request that late is stamped with a date, or with the time since boot. */
	if (!trace->records && record->time * tick > HOUR)
		trace->origin = record->time;
	if (record->time > trace->latest)
		trace->latest = record->time;
	else if ((trace->latest - record->time) * tick > MAX_SECONDS_BACK * SECOND)
		return bad_line(&trace->lines, "time goes back by %.0f s; sort the trace by time",
				(trace->latest - record->time) * tick / SECOND);
	if ((trace->latest - trace->origin) * tick > (double)MAX_YEARS * 365 * 24 * HOUR)
		return bad_line(&trace->lines, "the time is over %d years after the trace's start",
				MAX_YEARS);
	record->time = (trace->latest - trace->origin) * trace->format->tick;
	return 0;
}

static int explain_no_records(const struct trace *trace)
{
	int i;

	if (!trace->devices[0]) {
		complain("%s holds no requests", trace->lines.name);
		if (trace->parser.other_events)
			advise("It has no %c events; choose another kind with --event.",
			       trace->parser.event);
		return FAILED;
	}
	complain("%s holds no requests for device \"%s\". Its devices include:", trace->lines.name,
		 trace->wanted_device);
	for (i = 0; i < LISTED_DEVICES && trace->devices[i]; i++)
		advise("%s", trace->devices[i]);
	return FAILED;
}

int trace_next(struct trace *trace, struct record *record)
{
	char *line;
	int result;

	do {
		if (lines_next(&trace->lines, &line))
			return FAILED;
		if (!line)
			return trace->records ? NO_RECORD : explain_no_records(trace);
		result = parse_line(trace, line, record) ?: check_device(trace, record->device);
	} while (result == NO_RECORD);

	result = result ?: check_extent(trace, record) ?: convert_time(trace, record);
	trace->records++;
	return result;
}
