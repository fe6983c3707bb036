/* SPDX-License-Identifier: GPL-2.0 */
/* What a trace format provides. A new one is a file, and a line in formats[]. */
#ifndef SIMULATOR_FORMAT_H
#define SIMULATOR_FORMAT_H

#include "dm-hybrid/map/units.h"
#include "engine/request.h"
#include "output/report.h"
#include "row.h"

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

extern const struct format blkparse_format, fio_format, msr_format, native_format, spc_format;

#endif
