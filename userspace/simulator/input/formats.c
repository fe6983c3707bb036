// SPDX-License-Identifier: GPL-2.0
/* The formats of traces. */

#include <linux/string.h>
#include <string.h>

#include "input/trace.h"

/*
 * The native format: <microseconds> <R|W|F|D> <offset> <bytes> [M]
 */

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

static bool looks_like_native(const struct row *row)
{
	return !strchr(row->field[0], ',') && operation_of(row->field[1]) >= 0;
}

static int parse_native(struct parser *parser, const struct row *row, struct record *record)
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
	.recognises = looks_like_native,
	.parse = parse_native,
};

/*
 * blkparse's default output: DEVICE CPU SEQUENCE TIME PID EVENT RWBS SECTOR + COUNT [PROCESS]
 */

enum { DEVICE, CPU, SEQUENCE, TIME, PID, EVENT, RWBS, SECTOR, PLUS, COUNT };

#define DIGITS	"0123456789"

static bool is_device(const char *word)
{
	const char *comma = word + strspn(word, DIGITS);

	return comma > word && *comma == ',' && comma[1] && !comma[1 + strspn(comma + 1, DIGITS)];
}

static bool looks_like_blkparse(const struct row *row)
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

static int parse_blkparse(struct parser *parser, const struct row *row, struct record *record)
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
	.recognises = looks_like_blkparse,
	.parse = parse_blkparse,
};

/*
 * fio's iologs. After "fio version 2 iolog" come "FILE ACTION [OFFSET LENGTH]",
 * timed by wait actions. Version 3 starts each line with microseconds instead.
 */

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

static bool looks_like_fio(const struct row *row)
{
	return !strcmp(row->field[0], "fio") && !strcmp(row->field[1], "version");
}

static int parse_version(struct parser *parser, const struct row *row)
{
	if (!looks_like_fio(row))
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

static int parse_fio(struct parser *parser, const struct row *row, struct record *record)
{
	int file = parser->version == 3;
	const char *action = row->field[file + 1];
	size_t i;

	if (!parser->version || looks_like_fio(row))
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
	.recognises = looks_like_fio,
	.parse = parse_fio,
};

/*
 * MSR Cambridge: Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime
 */

enum { TIMESTAMP, HOSTNAME, DISK_NUMBER, TYPE, OFFSET, SIZE };

static bool looks_like_msr(const struct row *row)
{
	return !strcasecmp(row->field[TYPE], "Read") || !strcasecmp(row->field[TYPE], "Write");
}

/* As the published files are named: web_3. */
static int name_device(struct parser *parser, const struct row *row)
{
	char *end;

	if (strlen(row->field[HOSTNAME]) + strlen(row->field[DISK_NUMBER]) + 2 > DEVICE_NAME_BYTES)
		return bad_line(row->lines, "the host's name is too long");
	end = stpcpy(parser->device, row->field[HOSTNAME]);
	*end++ = '_';
	stpcpy(end, row->field[DISK_NUMBER]);
	return 0;
}

static int parse_msr(struct parser *parser, const struct row *row, struct record *record)
{
	if (row_integer(row, TIMESTAMP, "timestamp", &record->time))
		return FAILED;
	if (!looks_like_msr(row))
		return bad_line(row->lines, "the type must be Read or Write, not \"%.40s\"",
				row->field[TYPE]);
	record->operation = tolower((u8)*row->field[TYPE]) == 'r' ? OP_READ : OP_WRITE;
	record->device = parser->device;
	return row_integer(row, OFFSET, "offset", &record->offset) ?:
	       row_integer(row, SIZE, "size", &record->bytes) ?: name_device(parser, row);
}

const struct format msr_format = {
	.name = "msr",
	.tick = 100,
	.columns = { "Timestamp", "Hostname", "DiskNumber", "Type", "Offset", "Size" },
	.split = row_split_csv,
	.recognises = looks_like_msr,
	.parse = parse_msr,
};

/*
 * Storage Performance Council: ASU,LBA,Size,Opcode,Timestamp, and any further fields
 */

enum { ASU, LBA, BYTES, OPCODE, SECONDS };

static bool looks_like_spc(const struct row *row)
{
	return !strcasecmp(row->field[OPCODE], "r") || !strcasecmp(row->field[OPCODE], "w");
}

static int parse_spc(struct parser *parser, const struct row *row, struct record *record)
{
	u64 unit, sector;

	if (row_integer(row, ASU, "ASU", &unit) || row_integer(row, LBA, "LBA", &sector) ||
	    row_integer(row, BYTES, "size", &record->bytes))
		return FAILED;
	if (!looks_like_spc(row))
		return bad_line(row->lines, "the opcode must be R or W, not \"%.40s\"",
				row->field[OPCODE]);
	record->operation = tolower((u8)*row->field[OPCODE]) == 'r' ? OP_READ : OP_WRITE;
	record->offset = sector_bytes(sector);
	record->device = row->field[ASU];
	return row_decimal(row, SECONDS, "timestamp", 9, &record->time);
}

const struct format spc_format = {
	.name = "spc",
	.tick = 1,
	.columns = { "ASU", "LBA", "Size", "Opcode", "Timestamp" },
	.split = row_split_csv,
	.recognises = looks_like_spc,
	.parse = parse_spc,
};
