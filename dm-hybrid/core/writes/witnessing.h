/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeps the witnesses of format/witness.h true while the device runs. Messages and writes
 * say what is wanted, and the disk's worker brings the superblock into line when it can.
 */
#ifndef DM_HYBRID_WITNESSING_H
#define DM_HYBRID_WITNESSING_H

#include "../format/witness.h"
#include "commit.h"
#include "writeback.h"

#define HY_LEARNED_WITNESSES	8
#define HY_WANTED_WITNESSES	(2 * HY_VOLUMES + HY_LEARNED_WITNESSES)

/* What the superblock is to hold. */
struct hy_wanted {
	struct hy_volume volumes[HY_VOLUMES];
	sector_t learned[HY_LEARNED_WITNESSES];
	u32 nr_learned;
	bool changed, log_moved;
	hy_ms_t log_written;
	bool unread;			/* some wait for the disk to spin */
};

struct hy_witnessing {
	struct hy_cache *cache;
	struct hy_disk *disk;
	struct hy_supers *supers;
	struct hy_writeback *writeback;
	void **pages;			/* for HY_HEAD_SECTORS */

	struct hy_wanted wanted;
	u32 barrier;			/* no write reaches the disk before this update of the superblock */
	struct hy_op op;

	/* An update of the witnesses. */
	bool updating, probed;
	u32 digest;			/* of them, before it */
	u32 position;
	sector_t list[HY_WANTED_WITNESSES];

	/* A request's write that runs into a witness, which goes a piece at a time. */
	struct hy_op *write;
	enum {
		HY_WITNESS_NEXT,
		HY_WITNESS_PLAIN,
		HY_WITNESS_SUMMING,
		HY_WITNESS_ANNOUNCING,
		HY_WITNESS_WRITING,
		HY_WITNESS_FLUSHING,
		HY_WITNESS_FAILING,
	} stage;
	struct hy_piece piece;
	u32 summed;
	int error;
};

/* Takes what is wanted from a superblock that a start has checked. */
void hy_witnesses_load(struct hy_witnessing *witnessing);
void hy_witnesses_note_write(struct hy_witnessing *witnessing, const struct hy_request *write,
			     hy_ms_t now);

/* Whether an update is due. If not yet, may lower *@due. */
bool hy_witnesses_due(struct hy_witnessing *witnessing, hy_ms_t now, hy_ms_t *due);
void hy_witnesses_begin_update(struct hy_witnessing *witnessing);

/* Takes a step of it, while nothing is queued for the disk. Returns whether to probe that first. */
bool hy_witnesses_update(struct hy_witnessing *witnessing, hy_ms_t now);

/* For a read that it has queued. */
void hy_witnesses_read_done(struct hy_witnessing *witnessing);

/*
 * For each copy of a burst, whose data is in @pages: before its first write, which
 * hy_witnesses_allow_writes() must then allow, and after its flush.
 */
void hy_witnesses_announce(struct hy_witnessing *witnessing, const struct hy_copy *copy, void **pages);
void hy_witnesses_conclude(struct hy_witnessing *witnessing, const struct hy_copy *copy, bool ok);

/* For the write that is next for the disk. False if it must wait for the superblock. */
bool hy_witnesses_allow_writes(struct hy_witnessing *witnessing);

/* Takes over a request's write, unless it can simply be sent. */
bool hy_witnesses_take_write(struct hy_witnessing *witnessing, struct hy_op *write);

/* Takes a step of that, and returns whether it has ended, with witnessing->error. */
bool hy_witnesses_write(struct hy_witnessing *witnessing);

#endif
