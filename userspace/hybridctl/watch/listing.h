/* SPDX-License-Identifier: GPL-2.0 */
/* The target's table of files. */
#ifndef HYBRIDCTL_WATCH_LISTING_H
#define HYBRIDCTL_WATCH_LISTING_H

#include "device/hybrid.h"

enum heat {
	HEAT_NONE,
	HEAT_READ,
	HEAT_WRITE,
};

struct listed {
	u64 id;
	u32 reads, writes;
	enum heat heat;
	u64 kib, cached_kib;
};

/* Starts as all zeroes. The caller frees @items. */
struct listing {
	struct listed *items;
	size_t count;
};

/* Reports nothing. Returns 0, or -errno and an empty listing. */
int listing_read(struct listing *listing, const struct hybrid *hybrid);

#endif
