/* SPDX-License-Identifier: GPL-2.0 */
/* A memory of reads that were not cached, to tell when they begin to repeat. */
#ifndef DM_HYBRID_SEEN_H
#define DM_HYBRID_SEEN_H

#include "../map/units.h"

#define HY_SEEN_BLOCKS	4096U

/*
 * An entry has the low bits of a block's number, and a bit for each of its pages
 * that was read. The sample reaches as far back as the cache itself would have.
 */
struct hy_seen {
	u32 recent[HY_SEEN_BLOCKS];
	u32 sample[HY_SEEN_BLOCKS];
};

/*
 * Notes a read of @sectors of @block. Returns 0 if they are new, and otherwise
 * how many repeated blocks this one stands for.
 */
u32 hy_seen_note(struct hy_seen *seen, u32 nr_slots, hy_block_t block, u64 sectors);

#endif
