// SPDX-License-Identifier: GPL-2.0
/* MSR Cambridge: Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime */
#include <linux/string.h>

#include "format.h"

enum { TIMESTAMP, HOSTNAME, DISK_NUMBER, TYPE, OFFSET, SIZE };

static bool recognises(const struct row *row)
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

static int parse(struct parser *parser, const struct row *row, struct record *record)
{
	if (row_integer(row, TIMESTAMP, "timestamp", &record->time))
		return FAILED;
	if (!recognises(row))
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
	.recognises = recognises,
	.parse = parse,
};
