/* SPDX-License-Identifier: GPL-2.0 */
/* Carries out one burst of write-back. */
#ifndef DM_HYBRID_COPIER_H
#define DM_HYBRID_COPIER_H

#include "witnessing.h"

struct hy_copier {
	struct hy_writeback *writeback;
	struct hy_committer *committer;
	struct hy_witnessing *witnessing;
	struct hy_disk *disk;
	void **pages;			/* for the room; reserved, so it runs when memory is short */

	/* Each but the first two goes through the burst's copies. */
	enum hy_copier_stage {
		HY_COPIER_GATHERING,
		HY_COPIER_SORTING,
		HY_COPIER_PADDING,
		HY_COPIER_HURRYING,
		HY_COPIER_SETTLING,
		HY_COPIER_READING,
		HY_COPIER_PREPARING,
		HY_COPIER_COMMITTING,
		HY_COPIER_WRITING,
		HY_COPIER_FLUSHING,
		HY_COPIER_ENDING,
	} stage;
	u32 position;
	u32 commit;			/* that it waits for */
	bool ok;
	bool incomplete;		/* it leaves out sectors that have been written again */

	/* The chunk that is in flight, if it has blocks. */
	struct hy_op op;
	struct hy_scatter chunk;
	u16 checksums[HY_RUN_BLOCKS * HY_BLOCK_PAGES];
	u32 singly_until;		/* after an error, blocks are read one by one up to here */
};

/* For the copying worker, while a burst runs. */
void hy_copier_work(struct hy_copier *copier, hy_ms_t now);

#endif
