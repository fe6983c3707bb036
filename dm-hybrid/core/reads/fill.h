/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A fill reads from the disk into pages of its own, answers the reads that wait for it,
 * and stores the data on flash. A reader's pages could change under that write; these
 * cannot.
 */
#ifndef DM_HYBRID_FILL_H
#define DM_HYBRID_FILL_H

#include "checker.h"

enum hy_fill_kind {
	HY_FILL_MISS,
	HY_FILL_PREFETCH,
	HY_FILL_MOVE,
};

struct hy_fill_plan {
	/* What to read: at most HY_RUN_BLOCKS blocks. */
	sector_t start, end;
	/* What to store of each block, the first being that of start. */
	u64 sectors[HY_RUN_BLOCKS];
	enum hy_fill_kind kind;
	struct hy_request demand;	/* HY_FILL_MISS: the read that missed */
	enum hy_purpose purpose;	/* HY_FILL_PREFETCH */
	u8 list;			/* HY_FILL_MOVE and HY_FOR_FETCH: where the block was */
};

static inline u32 hy_fill_blocks(const struct hy_fill_plan *plan)
{
	return from_block(hy_block_of(plan->end - 1)) - from_block(hy_block_of(plan->start)) + 1;
}

static inline hy_block_t hy_fill_block(const struct hy_fill_plan *plan, u32 index)
{
	return hy_block_after(hy_block_of(plan->start), index);
}

static inline bool hy_fill_was_asked_for(const struct hy_fill_plan *plan)
{
	return plan->purpose == HY_FOR_PIN || plan->purpose == HY_FOR_FETCH || plan->purpose == HY_FOR_HOARD;
}

/* What to log if a fill that is ahead of need wakes the disk. */
static inline enum hy_cause hy_fill_cause(const struct hy_fill_plan *plan)
{
	return hy_fill_was_asked_for(plan) ? HY_CAUSE_REQUEST : HY_CAUSE_PREFETCH;
}

/* admit.c. Plans the fill for a read that missed. False if nothing of it is to be cached. */
bool hy_admit_miss(struct hy_reads *reads, const struct hy_request *miss, hy_ms_t now,
		   struct hy_fill_plan *plan);

/* Plans a fill ahead of need, after HY_SEARCH_FOUND. It may find none. */
bool hy_admit_ahead(struct hy_reads *reads, struct hy_fill_plan *plan);

/* The sectors of [@start, @end) that the fill is to store: whether any, and whether all. */
bool hy_fill_takes_any(const struct hy_fill_plan *plan, sector_t start, sector_t end);
bool hy_fill_takes_all(const struct hy_fill_plan *plan, sector_t start, sector_t end);

/*
 * Ends a read where the fill that has its start does. A fill of its own would go
 * back for the block that they share, and so cost a sequential reader a turn of the disk.
 */
void hy_fill_clip(const struct hy_fill_plan *plan, struct hy_request *read);

/* Leaves out [@start, @end), or what another fill takes. */
void hy_fill_cancel(struct hy_fill_plan *plan, sector_t start, sector_t end);
void hy_fill_yield(struct hy_fill_plan *plan, const struct hy_fill_plan *other);

/* Whether a commit should free slots before the fill is stored. */
bool hy_admit_short_of_slots(const struct hy_reads *reads, const struct hy_fill_plan *plan);

/*
 * Finds a slot for block @index and keeps it busy; the plan's sectors are cut to
 * those that are to be written. With none left, returns HY_NO_SLOT.
 */
hy_slot_t hy_admit_begin(struct hy_reads *reads, struct hy_fill_plan *plan, u32 index,
			 hy_ms_t now);

/* @checksums are those of these sectors alone, or NULL after an error. */
void hy_admit_end(struct hy_reads *reads, hy_slot_t slot, u64 sectors, const u16 *checksums);

/* For every plan, stored or not. Returns whether the schedule should be asked again. */
bool hy_admit_done(struct hy_reads *reads, const struct hy_fill_plan *plan);

struct hy_fills {
	struct hy_reads *reads;
	struct hy_disk *disk;

	struct list_head all;
	u32 count, pages;
};

/* fill.c. Makes @op ask for the memory of a fill. False if there are too many. */
bool hy_fill_allocate(struct hy_fills *fills, struct hy_op *op, u32 pages);

/*
 * Sends on a read that has been routed to the disk. After HY_OP_ALLOCATE, the second goes on.
 * Both return what the caller is to do next, if anything.
 */
struct hy_op *hy_read_from_disk(struct hy_fills *fills, struct hy_io *io, hy_ms_t now);
struct hy_op *hy_read_allocated(struct hy_fills *fills, struct hy_io *io, hy_ms_t now);

/* Fetches ahead into what @allocation got, if anything. */
void hy_fill_ahead(struct hy_fills *fills, const struct hy_op *allocation, hy_ms_t now);

/* Call before a read is routed. */
void hy_fills_clip(struct hy_fills *fills, struct hy_request *read);

/* Takes the range from every fill. True if one is writing some of it to flash. */
bool hy_fills_cancel(struct hy_fills *fills, sector_t start, sector_t end);

/* Keeps the fills that are under way from pinning a block of the range when they land. */
void hy_fills_cancel_pins(struct hy_fills *fills, sector_t start, sector_t end);

/* For the flash's worker. */
void hy_fills_work(struct hy_fills *fills, hy_ms_t now);

#endif
