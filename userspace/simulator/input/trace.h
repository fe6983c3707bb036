/* SPDX-License-Identifier: GPL-2.0 */
/* Traces (trace.c), and their formats (formats.c). */
#ifndef SIMULATOR_INPUT_TRACE_H
#define SIMULATOR_INPUT_TRACE_H

#include "dm-hybrid/core/common/units.h"
#include "engine/request.h"
#include "lib/output.h"
#include "lib/text.h"

/*
 * A line cut into fields, and the numbers in them.
 */

#define ROW_FIELDS	16

struct row {
	const struct lines *lines;
	int count;			/* without empty ones at the end */
	const char *field[ROW_FIELDS];	/* those past count are empty */
};

/* At spaces and tabs. */
void row_split_words(struct row *row, char *line);

/* At commas, semicolons or tabs, whichever comes first. Quotes and padding are dropped. */
void row_split_csv(struct row *row, char *line);

/* A number without a sign, times 10^@decimals; further decimals are dropped. */
bool parse_decimal(const char *text, int decimals, u64 *value);

/* These report a bad field, calling it @what. */
int row_integer(const struct row *row, int index, const char *what, u64 *value);
int row_decimal(const struct row *row, int index, const char *what, int decimals, u64 *value);

/*
 * What a trace format provides. A new one is a file, and a line in formats[].
 */

#define DEVICE_NAME_BYTES	256

/* One request, as the trace gives it. */
struct record {
	u64 time;		/* in the format's ticks */
	u64 offset, bytes;
	enum operation operation;
	bool metadata, flush_first, durable;
	const char *device;	/* NULL if the format names none */
};

/* What formats remember between lines. */
struct parser {
	char event;		/* blkparse: the event that stands for a request */
	bool other_events, in_summary;
	int version;		/* fio */
	u64 waited;
	char device[DEVICE_NAME_BYTES];	/* msr */
};

/* parse() returns this for a line that is in order but holds no request. */
#define NO_RECORD	1

struct format {
	const char *name;
	u32 tick;		/* nanoseconds */
	const char *columns[ROW_FIELDS];	/* as a header would name them */
	void (*split)(struct row *row, char *line);
	bool (*recognises)(const struct row *first);
	int (*parse)(struct parser *parser, const struct row *row, struct record *record);
};

/* Saturates, so that the checks of range see an overflow. */
static inline u64 sector_bytes(u64 sectors)
{
	return sectors > U64_MAX / HY_SECTOR_BYTES ? U64_MAX : sectors * HY_SECTOR_BYTES;
}

extern const struct format blkparse_format, fio_format, history_format, msr_format, native_format, spc_format;

/*
 * A trace in any format, as one device's records in order of time.
 */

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
	struct record *ready;		/* a history's, all of them */
	size_t nr_ready;
};

const struct format *format_find(const char *name);

/* For trace.c. Returns NO_RECORD for a header, or 0 once the format is known. */
int trace_find_start(struct trace *trace, const char *line);

int trace_open(struct trace *trace, const char *path, const struct trace_options *options);
void trace_close(struct trace *trace);

/* Returns NO_RECORD at the end. The record's time is in nanoseconds from the start. */
int trace_next(struct trace *trace, struct record *record);

#endif
