/* SPDX-License-Identifier: GPL-2.0 */
/* A trace in any format, as one device's records in order of time. */
#ifndef SIMULATOR_TRACE_H
#define SIMULATOR_TRACE_H

#include "format.h"

#define LISTED_DEVICES	8

struct trace_options {
	const struct format *format;	/* NULL to detect it */
	const char *device;		/* NULL if there must be only one */
	char event;
};

struct trace {
	struct lines lines;
	const struct format *format;
	struct parser parser;
	const char *wanted_device;
	char *devices[LISTED_DEVICES];	/* the first that were seen */
	bool past_headers;
	char *header;			/* the last line before the requests */
	u64 header_line;
	u64 records;
	u64 origin, latest;		/* in ticks */
};

const struct format *format_find(const char *name);

/* For trace.c. Returns NO_RECORD for a header, or 0 once the format is known. */
int trace_find_start(struct trace *trace, const char *line);

int trace_open(struct trace *trace, const char *path, const struct trace_options *options);
void trace_close(struct trace *trace);

/* Returns NO_RECORD at the end. The record's time is in nanoseconds from the start. */
int trace_next(struct trace *trace, struct record *record);

#endif
