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

struct placement;

/* What watch would tell the target. */
enum news {
	NEWS_PLACE,
	NEWS_OPEN,
	NEWS_PLAY,
	NEWS_HOARD,	/* a pass, over the file and all that are earlier in the map */
};

struct request {
	s64 time;		/* nanoseconds */
	sector_t sector, count;
	enum operation operation;
	bool metadata;
	bool durable;		/* a write with FUA */

	/* If @file is set, this is no I/O but news of a file that ends at @sector. */
	enum news news;
	const struct placement *file;
};

#endif
