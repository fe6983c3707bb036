/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What is written back, and how pressing that is.
 *
 * A pass visits every dirty slot once, or those that NV-CLOCK chooses. It
 * gathers them a batch at a time, sorts the batch by block, and copies it in
 * bursts that each end with a flush of the disk.
 */
#ifndef DM_HYBRID_WRITEBACK_H
#define DM_HYBRID_WRITEBACK_H

#include "../buffer/buffer.h"
#include "../files/files.h"
#include "../spindle/disk.h"

/* The time for which the foreground must have left the disk alone, before background work. */
#define HY_QUIET_TIME		100

#define HY_BATCH_SLOTS		4096
#define HY_BURST_SLOTS		256

/* The least wait after a pass that failed. */
#define HY_RETRY_TIME		(10 * HY_MINUTE)

enum hy_urgency {
	HY_URGENCY_NONE,
	HY_URGENCY_SPARE,	/* until the disk is due to stop */
	HY_URGENCY_THOROUGH,	/* worth keeping the disk spinning for */
	HY_URGENCY_FORCED,	/* worth a wake */
};

struct hy_copy {
	hy_block_t block;
	hy_slot_t slot;
};

struct hy_writeback {
	const struct hy_settings *settings;
	struct hy_state *state;
	struct hy_stats *stats;
	struct hy_cache *cache;
	struct hy_spindle *spindle;
	struct hy_files *files;		/* NULL until one has been named */
	struct hy_buffer *buffer;	/* NULL while there is none */

	hy_ms_t retry_at;		/* no wake before this, after a failure */
	u32 failures;			/* passes in a row that have had one */
	bool unflushed;			/* under dirty data, the disk may show what it can still lose */

	enum hy_urgency pass;		/* HY_URGENCY_NONE between passes */
	enum hy_cause cause;
	hy_ms_t pass_began, pass_ended;
	s32 oldest_left;		/* of the slots that this pass leaves dirty */
	bool gave_up;			/* on a slot, in this pass */
	u32 next_group;
	u32 victims;			/* that NV-CLOCK is still to choose, in a pass of its own */
	hy_slot_t hand;			/* NV-CLOCK's */

	/* While a burst runs, what follows is its alone. */
	bool bursting;
	bool sorted;
	s32 burst_began;
	u32 burst_sectors;
	u32 nr_batch, burst_start, position;
	struct hy_copy batch[HY_BATCH_SLOTS];
};

/* urgency.c */

u32 hy_writeback_age(const struct hy_writeback *writeback, hy_ms_t now);
bool hy_writeback_at_limit(const struct hy_writeback *writeback);

/* Whether the dirty data amounts to this fraction of dirty_limit. */
bool hy_writeback_limit_reached(const struct hy_writeback *writeback, u32 parts, u32 whole);

/* Whether @age is half of dirty_max_age or more. */
bool hy_writeback_half_aged(const struct hy_writeback *writeback, u32 age);

/* Whether writes keep off the slots that a drain holds. */
bool hy_writeback_holds_writes(const struct hy_writeback *writeback, hy_ms_t now);

void hy_writeback_drain(struct hy_writeback *writeback, hy_ms_t now, hy_ms_t stay_clean);

enum hy_urgency hy_writeback_urgency(const struct hy_writeback *writeback, hy_ms_t now,
				     enum hy_cause *cause);

/* Whether a burst may run, or go on. If not yet, may lower *@due. */
bool hy_writeback_may_copy(struct hy_writeback *writeback, hy_ms_t now, hy_ms_t *due);

/* When a pass of this urgency may begin. */
hy_ms_t hy_writeback_pass_time(const struct hy_writeback *writeback, enum hy_urgency urgency);

/* writeback.c */

void hy_writeback_init(struct hy_writeback *writeback);

/* Nothing is dirty, whether by write-back or by discards. */
void hy_writeback_all_clean(struct hy_writeback *writeback, hy_ms_t now);

void hy_writeback_begin_pass(struct hy_writeback *writeback, hy_ms_t now, enum hy_urgency urgency,
			     enum hy_cause cause);

/* Does a bounded part of filling the batch, and returns whether more is left. */
bool hy_writeback_gather(struct hy_writeback *writeback, hy_ms_t now);

/* Slow, and needs no lock. */
void hy_writeback_sort(struct hy_writeback *writeback);

/* The next slot to copy, or NULL at the end of the burst. */
const struct hy_copy *hy_writeback_peek(const struct hy_writeback *writeback);

/*
 * Moves past that slot, and returns the sectors to copy, if any. @disk_busy says
 * that a write to its block is in flight on the disk.
 */
u64 hy_writeback_take(struct hy_writeback *writeback, hy_ms_t now, bool disk_busy);

/* One slot of the burst cannot be copied. The pass goes on, and fails at its end. */
void hy_writeback_give_up(struct hy_writeback *writeback, hy_slot_t slot, u64 sectors);

/* @ok says that the burst's other copies are written and flushed. If not, the pass ends. */
void hy_writeback_finish(struct hy_writeback *writeback, hy_ms_t now, bool ok);

/* copier.c: carries out a burst, a chunk at a time so that reads get between. */
struct hy_copier {
	struct hy_writeback *writeback;
	struct hy_disk *disk;
	void **pages;			/* for HY_RUN_BLOCKS; reserved, so it runs when memory is short */

	enum {
		HY_COPIER_GATHERING,
		HY_COPIER_SORTING,
		HY_COPIER_MERGING,
		HY_COPIER_READING,
		HY_COPIER_WRITING,
		HY_COPIER_FLUSHING,
	} stage;
	struct hy_op op;
	u32 blocks;			/* of the burst */
	bool needs_flush, ok;

	/* The chunk. After an error its blocks are tried singly. */
	struct hy_scatter flash, target;
	hy_slot_t slots[HY_RUN_BLOCKS];
	u64 sectors[HY_RUN_BLOCKS];
	bool singly;
	u32 single;
	u32 failures;			/* blocks in a row that this pass has not copied */
	u32 skip;			/* blocks to leave untried */
};

/* For the copying worker, while a burst runs. */
void hy_copier_work(struct hy_copier *copier, hy_ms_t now);

#endif
