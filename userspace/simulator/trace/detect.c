// SPDX-License-Identifier: GPL-2.0
/* Finds where a trace starts, and which format it is in. */
#include <string.h>

#include "trace.h"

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
	return NULL;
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
