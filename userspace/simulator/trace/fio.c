// SPDX-License-Identifier: GPL-2.0
/*
 * fio's iologs. After "fio version 2 iolog" come "FILE ACTION [OFFSET LENGTH]",
 * timed by wait actions. Version 3 starts each line with microseconds instead.
 */
#include <string.h>

#include "format.h"

static const struct {
	const char *name;
	enum operation operation;
} actions[] = {
	{ "read", OP_READ },
	{ "write", OP_WRITE },
	{ "sync", OP_FLUSH },
	{ "datasync", OP_FLUSH },
	{ "trim", OP_DISCARD },
};

static bool recognises(const struct row *row)
{
	return !strcmp(row->field[0], "fio") && !strcmp(row->field[1], "version");
}

static int parse_version(struct parser *parser, const struct row *row)
{
	if (!recognises(row))
		return bad_line(row->lines, "an iolog starts with \"fio version 2 iolog\", or 3");
	if (strcmp(row->field[2], "2") && strcmp(row->field[2], "3"))
		return bad_line(row->lines, "the iolog's version must be 2 or 3, not \"%.40s\"",
				row->field[2]);
	parser->version = *row->field[2] - '0';
	return NO_RECORD;
}

static int parse_wait(struct parser *parser, const struct row *row)
{
	u64 delay;

	if (row_integer(row, 2, "delay", &delay))
		return FAILED;
	if (__builtin_add_overflow(parser->waited, delay, &parser->waited))
		return bad_line(row->lines, "the delay %llu is too large", delay);
	return NO_RECORD;
}

static int parse(struct parser *parser, const struct row *row, struct record *record)
{
	int file = parser->version == 3;
	const char *action = row->field[file + 1];
	size_t i;

	if (!parser->version || recognises(row))
		return parse_version(parser, row);
	record->time = parser->waited;
	if (parser->version == 3 && row_integer(row, 0, "timestamp", &record->time))
		return FAILED;

	for (i = 0; i < ARRAY_SIZE(actions); i++) {
		if (strcasecmp(action, actions[i].name))
			continue;
		record->operation = actions[i].operation;
		record->device = row->field[file];
		if (record->operation == OP_FLUSH)
			return 0;
		if (row->count > file + 4)
			return bad_line(row->lines, "unexpected \"%.40s\" after the length",
					row->field[file + 4]);
		return row_integer(row, file + 2, "offset", &record->offset) ?:
		       row_integer(row, file + 3, "length", &record->bytes);
	}
	if (parser->version == 2 && !strcasecmp(action, "wait"))
		return parse_wait(parser, row);
	/* sync_file_range does not flush the device. */
	if (!strcasecmp(action, "add") || !strcasecmp(action, "open") ||
	    !strcasecmp(action, "close") || !strcasecmp(action, "sync_file_range"))
		return NO_RECORD;
	return bad_line(row->lines, "\"%.40s\" is not an action of a version %d iolog", action,
			parser->version);
}

const struct format fio_format = {
	.name = "fio",
	.tick = 1000,
	.split = row_split_words,
	.recognises = recognises,
	.parse = parse,
};
