/* SPDX-License-Identifier: GPL-2.0 */
/* The replacement policies: which segment of the LRU a use puts a slot in. */
#ifndef DM_HYBRID_REPLACEMENT_H
#define DM_HYBRID_REPLACEMENT_H

#include <linux/types.h>

/* One use of a cached block. */
struct hy_use {
	bool write;
	bool repeat;		/* the block was used before */
	bool dirty;
	bool was_protected;
};

struct hy_replacement {
	const char *name;
	/* Whether the use puts the slot in the protected segment. */
	bool (*protects)(const struct hy_use *use);
};

const struct hy_replacement *hy_replacement_get(u32 index);

/* NULL past the last policy. */
const char *hy_replacement_name(u32 index);

#endif
