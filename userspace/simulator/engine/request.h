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

struct request {
	s64 time;		/* nanoseconds */
	sector_t sector, count;
	enum operation operation;
	bool metadata;
	bool durable;		/* a write with FUA */

	/* If @file is set, this is no I/O but news of a file that ends at @sector. */
	bool opens_file;
	const struct placement *file;
};

#endif
