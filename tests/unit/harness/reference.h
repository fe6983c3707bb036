/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The contents of both devices and of the table, and what the user may expect
 * of them. A sector's data is a stamp, which names that sector and is larger
 * for each later write.
 */
#ifndef DM_HYBRID_TEST_REFERENCE_H
#define DM_HYBRID_TEST_REFERENCE_H

#include "fixture.h"

/* Small, so that requests meet, and few enough slots for one table page. */
#define REFERENCE_SLOTS		96U
#define REFERENCE_BLOCKS	128U
#define REFERENCE_SECTORS	(REFERENCE_BLOCKS * HY_BLOCK_SECTORS)

struct reference {
	struct fixture *f;
	u32 disk[REFERENCE_SECTORS];
	u32 flash[REFERENCE_SLOTS * HY_BLOCK_SECTORS];
	/* The least stamp that a sector may show: now, after this commit, after a crash. */
	u32 written[REFERENCE_SECTORS], flushing[REFERENCE_SECTORS], flushed[REFERENCE_SECTORS];
	/* A crash leaves any mix of these two. */
	struct hy_table_page durable, committing;
};

static inline u32 stamp(u32 sector, u32 version)
{
	return version * REFERENCE_SECTORS + sector;
}

static inline u32 *flash_at(struct reference *reference, hy_slot_t slot, u32 sector)
{
	return &reference->flash[at(from_slot(slot), hy_offset_in_block(sector))];
}

void reference_init(struct reference *reference, struct fixture *f);
void reference_discard(struct reference *reference, u32 sector, u32 count);
void reference_begin_commit(struct reference *reference);
void reference_end_commit(struct reference *reference);

/* Fails unless @data is what a read of @sector may return. */
void check_read(struct reference *reference, u32 sector, u32 data);

/* Fails if a crash at this moment would break the promise for @block. */
void check_crash(struct reference *reference, u32 block);

#endif
