/* SPDX-License-Identifier: GPL-2.0 */
/* A replacement policy: which segment of the LRU a use puts a slot in, and which slot goes. */
#ifndef DM_HYBRID_REPLACEMENT_H
#define DM_HYBRID_REPLACEMENT_H

#include "../map/units.h"

struct hy_cache;

/* One use of a cached block. */
struct hy_use {
	bool write;
	bool repeat;		/* the block was used before */
	bool dirty;
	bool was_protected;
};

struct hy_replacement {
	/* Whether the use puts the slot in the protected segment. */
	bool (*protects)(const struct hy_use *use);
	/* No use takes a slot out of it again, so most hits need not ask. */
	bool keeps_protecting;

	/*
	 * A slot in use to evict next, or HY_NO_SLOT; NULL takes hy_slru_oldest().
	 * It runs under the target's lock, so it must not search far.
	 */
	hy_slot_t (*victim)(const struct hy_cache *cache);
};

/* By the number that the tunable holds. */
extern const struct hy_replacement * const hy_replacements[];

/* NULL past the last policy. */
const char *hy_replacement_name(u32 index);

#endif
