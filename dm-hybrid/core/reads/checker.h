/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads from flash, and the transfers that go through the core's own pages.
 *
 * A request's pages can change at any moment, so a checksum that they fail proves nothing. A check
 * works on one block at a time, in pages of its own. It gives the verdict on such a read, serves
 * the reads and writes that cover only part of a page or got no memory, feeds the buffer, and sums
 * the data that has no checksum.
 */
#ifndef DM_HYBRID_CHECKER_H
#define DM_HYBRID_CHECKER_H

#include "../cache/sums.h"
#include "../spindle/disk.h"
#include "reads.h"

#define HY_CHECKS	8

struct hy_check {
	bool busy;
	struct hy_io *io;		/* or NULL, if it only sums */
	struct hy_request piece;	/* within one block */
	u8 locked;			/* its pages, unless it is a write, which has its own */
	bool merged;			/* the write's data is in */
	u64 mended;			/* sectors that came from the disk, and are written along */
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

	struct list_head waiting;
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

/* Takes any request that has been routed to flash, and returns NULL. */
struct hy_op *hy_checker_take(struct hy_checker *checker, struct hy_io *io);

/* For the flash's worker. May return a write that has ended, with its result in its operation. */
struct hy_io *hy_checker_work(struct hy_checker *checker, hy_ms_t now);

#endif
