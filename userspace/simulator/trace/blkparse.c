// SPDX-License-Identifier: GPL-2.0
/* blkparse's default output: DEVICE CPU SEQUENCE TIME PID EVENT RWBS SECTOR + COUNT [PROCESS] */
#include <string.h>

#include "format.h"

enum { DEVICE, CPU, SEQUENCE, TIME, PID, EVENT, RWBS, SECTOR, PLUS, COUNT };

#define DIGITS	"0123456789"

static bool is_device(const char *word)
{
	const char *comma = word + strspn(word, DIGITS);

	return comma > word && *comma == ',' && comma[1] && !comma[1 + strspn(comma + 1, DIGITS)];
}

static bool recognises(const struct row *row)
{
	return is_device(row->field[DEVICE]) && row->count > EVENT;
}

/* The totals at the end start with "CPU0 (sda):" or "Total (sda):". */
static int parse_other(struct parser *parser, const struct row *row)
{
	const char *first = row->field[0];

	if ((!strncmp(first, "CPU", 3) || !strcmp(first, "Total")) && *row->field[1] == '(')
		parser->in_summary = true;
	if (parser->in_summary || (!strcmp(first, "Input") && !strcmp(row->field[1], "file")))
		return NO_RECORD;
	return bad_line(row->lines, "expected a device such as 8,0, not \"%.40s\"", first);
}

/* An F before the operation asks for a flush first; one after it is FUA. */
static int parse_flags(const struct row *row, struct record *record)
{
	const char *flags = row->field[RWBS];

	if (!*flags || flags[strspn(flags, "RWDNFASMEBU")])
		return bad_line(row->lines, "expected flags such as R or WS, not \"%.40s\"", flags);
	record->flush_first = *flags == 'F';
	flags += record->flush_first;
	record->operation = *flags == 'R' ? OP_READ : *flags == 'W' ? OP_WRITE :
			    *flags == 'D' ? OP_DISCARD : OP_FLUSH;
	record->durable = record->operation == OP_WRITE && strchr(flags, 'F');
	record->metadata = strchr(flags, 'M');
	return 0;
}

/* What follows the flags of an empty request or a SCSI command: "[process]" or "36 (12 00". */
static bool has_extent(const struct row *row)
{
	return *row->field[SECTOR] != '[' && *row->field[SECTOR] != '(' &&
	       *row->field[PLUS] != '[' && *row->field[PLUS] != '(';
}

static int parse_extent(const struct row *row, struct record *record)
{
	u64 sector, count;

	if (row_integer(row, SECTOR, "sector", &sector))
		return FAILED;
	if (strcmp(row->field[PLUS], "+"))
		return bad_line(row->lines, "expected \"+\" after the sector, not \"%.40s\"",
				row->field[PLUS]);
	if (row_integer(row, COUNT, "number of sectors", &count))
		return FAILED;
	record->offset = sector_bytes(sector);
	record->bytes = sector_bytes(count);
	return 0;
}

static int parse(struct parser *parser, const struct row *row, struct record *record)
{
	const char *event = row->field[EVENT];

	if (!is_device(row->field[DEVICE]))
		return parse_other(parser, row);
	parser->in_summary = false;
	if (!isalpha((u8)*event) || strlen(event) > 2)
		return bad_line(row->lines, "expected an event such as Q in field 6, not \"%.40s\"",
				event);
	if (event[0] != parser->event || event[1]) {
		parser->other_events = true;
		return NO_RECORD;
	}
	if (row_decimal(row, TIME, "time", 9, &record->time) || parse_flags(row, record) ||
	    (has_extent(row) && parse_extent(row, record)))
		return FAILED;

	record->device = row->field[DEVICE];
	if (record->bytes && record->operation != OP_FLUSH)
		return 0;
	if (!record->flush_first)
		return NO_RECORD;
	record->flush_first = false;
	record->operation = OP_FLUSH;
	return 0;
}

const struct format blkparse_format = {
	.name = "blkparse",
	.tick = 1,
	.split = row_split_words,
	.recognises = recognises,
	.parse = parse,
};
