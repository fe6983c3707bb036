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

/* Under -s, a program's totals start with "NAME (PID)", or "NAME (PID, ...)" with -h too. */
static bool heads_program(const struct row *row)
{
	const char *last = row->field[row->count - 1];
	size_t digits = *last == '(' ? strspn(last + 1, DIGITS) : 0;

	/* An event with -t or of a SCSI command has brackets too, but starts with numbers. */
	if (row->count > RWBS && is_device(row->field[DEVICE]))
		return false;
	return !strcmp(last, "...)") || (digits && !strcmp(last + 1 + digits, ")"));
}

/* The other totals start with "CPU0 (sda):" or "Total (sda):". A name may read as a comment. */
static bool starts_summary(const struct row *row)
{
	const char *first = row->field[0], *second = row->field[1];

	return heads_program(row) || (!strcmp(first, "Reads") && !strcmp(second, "Queued:")) ||
	       ((!strncmp(first, "CPU", 3) || !strcmp(first, "Total")) && *second == '(');
}

/* "Input file ...", and from standard error "(8,0): skipping ..." and "issue not found ...". */
static bool is_remark(const struct row *row)
{
	const char *first = row->field[0], *second = row->field[1];

	return (!strcmp(first, "Input") && !strcmp(second, "file")) ||
	       (*first == '(' && !strcmp(second, "skipping")) ||
	       (!strcmp(second, "not") && !strcmp(row->field[2], "found"));
}

static int parse_other(struct parser *parser, const struct row *row)
{
	parser->in_summary |= starts_summary(row);
	if (parser->in_summary || is_remark(row))
		return NO_RECORD;
	return bad_line(row->lines, "expected a device such as 8,0, not \"%.40s\"", row->field[0]);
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

	if (!is_device(row->field[DEVICE]) || heads_program(row))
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
