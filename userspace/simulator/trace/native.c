// SPDX-License-Identifier: GPL-2.0
/* The native format: <microseconds> <R|W|F|D> <offset> <bytes> [M] */
#include <string.h>

#include "format.h"

static int operation_of(const char *word)
{
	static const char letters[OPERATIONS] = {
		[OP_READ] = 'r', [OP_WRITE] = 'w', [OP_FLUSH] = 'f', [OP_DISCARD] = 'd',
	};
	int operation;

	for (operation = 0; operation < OPERATIONS; operation++)
		if (tolower((u8)word[0]) == letters[operation] && !word[1])
			return operation;
	return -1;
}

static bool recognises(const struct row *row)
{
	return !strchr(row->field[0], ',') && operation_of(row->field[1]) >= 0;
}

static int parse(struct parser *parser, const struct row *row, struct record *record)
{
	int operation = operation_of(row->field[1]);

	if (row_decimal(row, 0, "time", 3, &record->time))
		return FAILED;
	if (operation < 0)
		return bad_line(row->lines, "the operation must be R, W, F or D, not \"%.40s\"",
				row->field[1]);
	record->operation = operation;
	if (operation == OP_FLUSH && row->count == 2)
		return 0;
	if (row_integer(row, 2, "offset", &record->offset) ||
	    row_integer(row, 3, "length", &record->bytes))
		return FAILED;
	record->metadata = row->count > 4 && !strcasecmp(row->field[4], "M");
	if (row->count > 4 + record->metadata)
		return bad_line(row->lines, "only M may follow the length, not \"%.40s\"",
				row->field[4 + record->metadata]);
	return 0;
}

const struct format native_format = {
	.name = "native",
	.tick = 1,
	.columns = { "microseconds", "operation", "offset", "bytes" },
	.split = row_split_words,
	.recognises = recognises,
	.parse = parse,
};
