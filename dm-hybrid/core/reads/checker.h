/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads from flash, and their checksums.
 *
 * A request's pages can change at any moment, so no checksum is ever taken from them, and one
 * that they fail proves nothing. A check reads a block into pages of its own instead. It gives
 * the verdict on such a read, serves the reads that cover only part of a page, feeds the buffer,
 * and sums what has been written.
 */
#ifndef DM_HYBRID_CHECKER_H
#define DM_HYBRID_CHECKER_H

#include "../spindle/disk.h"
#include "reads.h"

#define HY_CHECKS	8

struct hy_check {
	bool busy;
	struct hy_io *reader;		/* or NULL, if it only sums */
	struct hy_request piece;	/* within one block */
	u16 changes;			/* of the slot, when the read began */
	bool quiet;			/* and it had no writer */
	bool loads;			/* the buffer is to keep the data */
	u64 stamp;			/* the buffer's, when it began */

	struct hy_op op;
	struct hy_scatter scatter;
	u16 checksums[HY_BLOCK_PAGES];
};

struct hy_checker {
	struct hy_reads *reads;
	struct hy_disk *disk;
	void **pages;			/* a block for each check */

	struct list_head waiting;	/* readers */
	u32 nr_busy;
	struct hy_check checks[HY_CHECKS];

	/* A round goes through the groups that had unsummed slots when it began, a slot at a time. */
	bool summing;			/* a check is doing so */
	bool hurried;			/* by a stop */
	u32 groups_left, group, slots_left;
	hy_ms_t round_ended, deadline;
};

void hy_checker_init(struct hy_checker *checker, void **pages);

/*
 * Sends on a read that has been routed to flash. The second is for the end of the request's own
 * HY_OP_READ or HY_OP_VERIFY. Both return what the caller is to do next, if anything.
 */
struct hy_op *hy_read_from_flash(struct hy_checker *checker, struct hy_io *io);
struct hy_op *hy_read_from_flash_done(struct hy_checker *checker, struct hy_io *io, hy_ms_t now);

/* For the flash's worker. */
void hy_checker_work(struct hy_checker *checker, hy_ms_t now);

#endif
