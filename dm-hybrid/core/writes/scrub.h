/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A scrub verifies each slot on flash, and then the disk under each clean one, by the same
 * checksums. Where only one of the two is right, it mends the other.
 */
#ifndef DM_HYBRID_SCRUB_H
#define DM_HYBRID_SCRUB_H

#include "writeback.h"

enum hy_scrub_state {
	HY_SCRUB_NONE,
	HY_SCRUB_RUNNING,
	HY_SCRUB_STOPPED,	/* by a loss, a failure or a message; it can go on from next */
	HY_SCRUB_DONE,
};

struct hy_scrubbed {
	hy_slot_t slot;
	u64 sectors;
	u64 bad_on_flash;
	u16 checksums[HY_BLOCK_PAGES];
};

struct hy_scrubber {
	struct hy_cache *cache;
	struct hy_disk *disk;
	void **pages;			/* for HY_RUN_BLOCKS */

	enum hy_scrub_state state;
	u32 next;			/* the first slot that is not done */
	u32 singly_until, page;		/* after an error, it goes page by page up to that slot */
	u32 failures[2];		/* in a row, of the flash and of the disk */
	hy_ms_t ended, due;		/* the last batch, and the next try */

	/* Since it last began. */
	u64 checked_sectors;
	u32 disk_repairs, flash_repairs;
	u32 nr_lost;
	struct hy_copy lost[HY_RUN_BLOCKS];

	/* The batch, whose slots are in use. */
	bool busy;
	enum { HY_SCRUB_FLASH, HY_SCRUB_DISK, HY_SCRUB_MENDING } stage;
	u32 past;			/* the slot after it */
	struct hy_scrubbed batch[HY_RUN_BLOCKS];
	struct hy_op op;
	struct hy_scatter scatter;
	u16 found[HY_RUN_BLOCKS * HY_BLOCK_PAGES];
};

/* False if one is running. */
bool hy_scrub_begin(struct hy_scrubber *scrubber, u32 first_slot);
void hy_scrub_cancel(struct hy_scrubber *scrubber);

/* For the copying worker. No burst or task may take a step while it is busy. */
void hy_scrub_work(struct hy_scrubber *scrubber, hy_ms_t now);

#endif
