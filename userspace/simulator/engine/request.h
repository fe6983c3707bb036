/* SPDX-License-Identifier: GPL-2.0 */
/* What a trace asks of a machine. */
#ifndef SIMULATOR_REQUEST_H
#define SIMULATOR_REQUEST_H

#include <linux/types.h>

enum operation {
	OP_READ,
	OP_WRITE,
	OP_FLUSH,
	OP_DISCARD,
	OPERATIONS,
};

struct request {
	s64 time;		/* nanoseconds */
	sector_t sector, count;
	enum operation operation;
	bool metadata;
	bool durable;		/* a write with FUA */
};

static inline bool ranges_overlap(sector_t start, sector_t count, sector_t other_start,
				  sector_t other_count)
{
	return start < other_start + other_count && other_start < start + count;
}

#endif
