// SPDX-License-Identifier: GPL-2.0
/* Storage Performance Council: ASU,LBA,Size,Opcode,Timestamp, and any further fields */
#include <string.h>

#include "format.h"

enum { ASU, LBA, SIZE, OPCODE, TIMESTAMP };

static bool recognises(const struct row *row)
{
	return !strcasecmp(row->field[OPCODE], "r") || !strcasecmp(row->field[OPCODE], "w");
}

static int parse(struct parser *parser, const struct row *row, struct record *record)
{
	u64 unit, sector;

	if (row_integer(row, ASU, "ASU", &unit) || row_integer(row, LBA, "LBA", &sector) ||
	    row_integer(row, SIZE, "size", &record->bytes))
		return FAILED;
	if (!recognises(row))
		return bad_line(row->lines, "the opcode must be R or W, not \"%.40s\"",
				row->field[OPCODE]);
	record->operation = tolower((u8)*row->field[OPCODE]) == 'r' ? OP_READ : OP_WRITE;
	record->offset = sector_bytes(sector);
	record->device = row->field[ASU];
	return row_decimal(row, TIMESTAMP, "timestamp", 9, &record->time);
}

const struct format spc_format = {
	.name = "spc",
	.tick = 1,
	.columns = { "ASU", "LBA", "Size", "Opcode", "Timestamp" },
	.split = row_split_csv,
	.recognises = recognises,
	.parse = parse,
};
