// SPDX-License-Identifier: GPL-2.0
/* Reads a trace, whatever its format. */

#include <math.h>
#include <fnmatch.h>
#include <string.h>

#include "dm-hybrid/core/format/format.h"
#include "engine/clock.h"
#include "input/trace.h"
#include "lib/output.h"

/*
 * Cuts lines up in place. This runs for every request, so it does without scanf().
 */

static bool is_blank(char byte)
{
	return byte == ' ' || byte == '\t';
}

static bool is_digit(char byte)
{
	return byte >= '0' && byte <= '9';
}

static void clear(struct row *row)
{
	int i;

	row->count = 0;
	for (i = 0; i < ROW_FIELDS; i++)
		row->field[i] = "";
}

void row_split_words(struct row *row, char *line)
{
	clear(row);
	while (row->count < ROW_FIELDS) {
		while (is_blank(*line))
			line++;
		if (!*line)
			return;
		row->field[row->count++] = line;
		while (*line && !is_blank(*line))
			line++;
		if (*line)
			*line++ = '\0';
	}
}

static char *trim(char *start, char *end)
{
	while (start < end && (is_blank(*start) || *start == '"'))
		start++;
	while (start < end && (is_blank(end[-1]) || end[-1] == '"'))
		end--;
	*end = '\0';
	return start;
}

void row_split_csv(struct row *row, char *line)
{
	char separator = line[strcspn(line, ",;\t")];
	bool more = true;
	int i;

	clear(row);
	for (i = 0; i < ROW_FIELDS && more; i++) {
		bool quoted = false;
		char *end;

		for (end = line; *end && (quoted || *end != separator); end++)
			quoted ^= *end == '"';
		more = *end;
		row->field[i] = trim(line, end);
		if (*row->field[i])
			row->count = i + 1;
		line = end + 1;
	}
}

static bool append_digit(u64 *value, unsigned int digit)
{
	if (*value >= U64_MAX / 10)
		return false;
	*value = *value * 10 + digit;
	return true;
}

/* Returns where the digits end; NULL if there are none, or too many. */
static const char *parse_digits(const char *text, u64 *result)
{
	const char *next;
	u64 value = 0;

	for (next = text; is_digit(*next); next++)
		if (!append_digit(&value, *next - '0'))
			return NULL;
	*result = value;
	return next == text ? NULL : next;
}

/* Scripts print small times as 1e-05. */
static bool parse_exponential(const char *text, int decimals, u64 *value)
{
	long double scaled;
	char *end;

	scaled = roundl(strtold(text, &end) * powl(10, decimals));
	if (*end || scaled >= (long double)(U64_MAX / 2))
		return false;
	*value = scaled;
	return true;
}

bool parse_decimal(const char *text, int decimals, u64 *value)
{
	const char *start = text;
	int place;

	*value = 0;
	if (*text != '.' || !is_digit(text[1]))
		text = parse_digits(text, value);
	if (!text)
		return false;
	text += *text == '.';
	for (place = 0; place < decimals; place++)
		if (!append_digit(value, is_digit(*text) ? *text++ - '0' : 0))
			return false;
	while (is_digit(*text))
		text++;
	if (*text == 'e' || *text == 'E')
		return parse_exponential(start, decimals, value);
	return !*text;
}

static int bad_number(const struct row *row, int index, const char *what, const char *kind)
{
	const char *text = row->field[index];

	if (!*text)
		return bad_line(row->lines, "the %s is missing", what);
	if (!text[strspn(text, "0123456789")])
		return bad_line(row->lines, "the %s %.40s is too large", what, text);
	return bad_line(row->lines, "the %s must be %s, not \"%.40s\"", what, kind, text);
}

int row_integer(const struct row *row, int index, const char *what, u64 *value)
{
	const char *end = parse_digits(row->field[index], value);

	return end && !*end ? 0 : bad_number(row, index, what, "a whole number from 0");
}

int row_decimal(const struct row *row, int index, const char *what, int decimals, u64 *value)
{
	return parse_decimal(row->field[index], decimals, value) ? 0 :
	       bad_number(row, index, what, "a number such as 1.5");
}

/*
 * Finds where a trace starts, and which format it is in.
 */

static const struct format * const formats[] = {
	&native_format,
	&blkparse_format,
	&fio_format,
	&msr_format,
	&spc_format,
};

const struct format *format_find(const char *name)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(formats); i++)
		if (!strcmp(formats[i]->name, name))
			return formats[i];
	return strcmp(name, history_format.name) ? NULL : &history_format;
}

static bool recognises(const struct format *format, const char *line)
{
	char *copy = need(strdup(line));
	struct row row;
	bool result;

	format->split(&row, copy);
	result = format->recognises(&row);
	free(copy);
	return result;
}

/* A title may have a number in it, but a damaged request has several. */
static bool is_header(const char *line)
{
	char *copy = need(strdup(line)), *rest = copy, *word;
	int words = 0, numbers = 0;
	u64 number;

	while ((word = strsep(&rest, " \t,;\""))) {
		words += !!*word;
		if (parse_decimal(word, 0, &number))
			numbers += words == 1 ? 2 : 1;
	}
	free(copy);
	return numbers < 2;
}

/* A title can have one of the names in it by chance. */
static bool names_columns(const struct row *row, const char * const *columns)
{
	int named = 0, i;

	for (; *columns; columns++)
		for (i = 0; i < row->count; i++)
			named += !strcasecmp(row->field[i], *columns);
	return named >= 3;
}

/* Columns are taken by position, so a header that shows them moved must not pass. */
static int check_header(const struct trace *trace)
{
	const char * const *columns = trace->format->columns;
	char *copy = need(strdup(trace->header));
	int found, wanted, result = 0;
	struct row row;

	trace->format->split(&row, copy);
	for (wanted = 0; columns[wanted] && !result; wanted++)
		for (found = 0; found < row.count && !result; found++)
			if (found != wanted && !strcasecmp(row.field[found], columns[wanted]) &&
			    names_columns(&row, columns))
				result = fail("%s, line %llu: %s must be column %d, not %d",
					      trace->lines.name, trace->header_line,
					      columns[wanted], wanted + 1, found + 1);
	free(copy);
	return result;
}

int trace_find_start(struct trace *trace, const char *line)
{
	size_t i;

	trace->past_headers = true;
	if (!fnmatch("F[ \t][0-9]*[ \t]*", line, 0))
		return bad_line(&trace->lines, "this looks like a history of files; give --format history");
	if (!recognises(&fio_format, line) && is_header(line)) {
		trace->past_headers = false;
		free(trace->header);
		trace->header = need(strdup(line));
		trace->header_line = trace->lines.number;
		return NO_RECORD;
	}
	for (i = 0; i < ARRAY_SIZE(formats) && !trace->format; i++)
		if (recognises(formats[i], line))
			trace->format = formats[i];
	if (trace->format)
		return trace->header ? check_header(trace) : 0;
	lines_complain(&trace->lines, "\"%.60s\" is not a request in any known format", line);
	advise("With --format native, blkparse, fio, msr or spc, the field at fault is named.");
	return FAILED;
}

/*
 * What all formats share: the choice of a device, one clock, and checks of range.
 */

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
	free(trace->ready);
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

	if (trace->records < trace->nr_ready) {
		*record = trace->ready[trace->records++];
		return 0;
	}
	if (trace->format == &history_format)
		return trace->records ? NO_RECORD : explain_no_records(trace);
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
