/* SPDX-License-Identifier: GPL-2.0 */
/* The bios that the target is given. */
#ifndef DM_HYBRID_REQUESTS_H
#define DM_HYBRID_REQUESTS_H

#include "engine.h"

/* Kept with each. */
struct hy_bio {
	struct hy_io io;
	struct bvec_iter iter;	/* as it was sent, so that a failed read can be sent again */

	/* While a write is on its way to flash, the bio shows a copy of its pages. */
	struct bio_vec *original, *copy;
	struct bio_vec single;	/* the copy, if that is one page */

	enum {
		HY_BIO_HELD,	/* the core has it, or has ended it */
		HY_BIO_SENT,	/* to a drive, for its operation */
		HY_BIO_HIT,	/* to the flash, with no operation */
	} stage;
	bool hit;		/* it took the short way, and is not counted by the gate */
};

static inline struct bio *hy_bio_of(struct hy_io *io)
{
	return dm_bio_from_per_bio_data(container_of(io, struct hy_bio, io), sizeof(struct hy_bio));
}

/* Whether the operation is done by sending the request's own bio. */
static inline bool hy_op_is_bio(const struct hy_op *op)
{
	return op->io && op == &op->io->op &&
	       (op->kind == HY_OP_READ || op->kind == HY_OP_WRITE || op->kind == HY_OP_FLUSH);
}

/* Points that bio where the operation says. False if it has been ended instead, for lack of memory. */
bool hy_aim_bio(struct hy_engine *engine, const struct hy_op *op);

/* Compares what it has read from flash with the checksums. Returns 0 or -EILSEQ. */
int hy_verify_bio(struct hy_engine *engine, struct bio *bio);

/* The target's .map and .end_io. Its private pointer is the engine. */
int hy_map(struct dm_target *ti, struct bio *bio);
int hy_end_io(struct dm_target *ti, struct bio *bio, blk_status_t *status);

#endif
