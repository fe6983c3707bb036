/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What is written back, and how pressing that is.
 *
 * A pass takes the generations that there are when it begins, oldest first. Each goes to the disk
 * in one burst, sorted by block, or in several if it is larger than the room in RAM.
 */
#ifndef DM_HYBRID_WRITEBACK_H
#define DM_HYBRID_WRITEBACK_H

#include "../buffer/buffer.h"
#include "../spindle/disk.h"

/* The time for which the foreground must have left the disk alone, before background work. */
#define HY_QUIET_TIME		100

/* The most room that write-back is given: 64 MiB. */
#define HY_BURST_SLOTS		2048U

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
	u64 sectors;
	bool padding;		/* a clean block, which completes a stripe */
};

struct hy_writeback {
	const struct hy_settings *settings;
	struct hy_state *state;
	struct hy_stats *stats;
	struct hy_cache *cache;
	struct hy_spindle *spindle;
	struct hy_buffer *buffer;	/* NULL while there is none */

	u64 flash_errors;		/* those that a pass has followed */
	hy_ms_t retry_at;		/* no wake before this, after a failure */
	u32 failures;			/* passes in a row that have had one */
	bool unflushed;			/* under dirty data, the disk may show what it can still lose */
	s32 credit;			/* blocks written back, that have let no write in yet */
	u32 price;			/* of the last write that had to wait for some */

	enum hy_urgency pass;		/* HY_URGENCY_NONE between passes */
	enum hy_cause cause;
	hy_ms_t pass_began, pass_ended;
	bool rescuing;			/* it follows an error of the flash, or a broken burst */
	u16 last;			/* the generation with which it ends */
	u32 victims;			/* that NV-CLOCK is still to choose */
	hy_slot_t hand;			/* NV-CLOCK's */

	/* While a burst runs, what follows is its alone. */
	bool bursting;
	bool awaited;			/* by a task */
	hy_ms_t burst_began;
	struct hy_stripes stripes;
	u32 next_group, nr_copies, nr_padding;
	struct hy_copy copies[HY_BURST_SLOTS];
};

/* urgency.c */

u32 hy_writeback_age(const struct hy_writeback *writeback, hy_ms_t now);
bool hy_writeback_at_limit(const struct hy_writeback *writeback);

/* It is time to wake the disk, so that no write at the limit waits for that. */
bool hy_writeback_near_limit(const struct hy_writeback *writeback);

/* Whether the dirty data amounts to this fraction of dirty_limit: in its slots, or in any way. */
bool hy_writeback_slots_reached(const struct hy_writeback *writeback, u32 parts, u32 whole);
bool hy_writeback_limit_reached(const struct hy_writeback *writeback, u32 parts, u32 whole);

/*
 * For a write that would make one more slot dirty: to flash, wait for write-back, or fail.
 * A @rationed one belongs on the disk, or would add to what is too much already.
 */
enum hy_way hy_writeback_admit(struct hy_writeback *writeback, const struct hy_request *write, bool rationed,
			       hy_ms_t now);

/* Whether a run that could go to the disk should be rationed until it may. */
bool hy_writeback_is_worth_waiting(const struct hy_writeback *writeback, u64 run_sectors);

/* So many blocks have been written to the disk. */
void hy_writeback_earn(struct hy_writeback *writeback, u32 blocks);

/* Scattered writes are using up what it earns, one for each block. */
bool hy_writeback_sets_pace(const struct hy_writeback *writeback);

void hy_writeback_drain(struct hy_writeback *writeback, hy_ms_t now, hy_ms_t stay_clean);

enum hy_urgency hy_writeback_urgency(const struct hy_writeback *writeback, hy_ms_t now,
				     enum hy_cause *cause);

/* Whether a burst may begin. If not yet, may lower *@due. */
bool hy_writeback_may_copy(struct hy_writeback *writeback, hy_ms_t now, hy_ms_t *due);

/* Whether a burst that has begun is to wait for the foreground. It then lowers *@due. */
bool hy_writeback_yields(struct hy_writeback *writeback, hy_ms_t now, hy_ms_t *due);

/* When a pass of this urgency may begin. */
hy_ms_t hy_writeback_pass_time(const struct hy_writeback *writeback, enum hy_urgency urgency);

/* writeback.c */

/* The slots of room for a cache of this size, on a machine with this much RAM. */
u32 hy_writeback_room(u32 nr_slots, u64 ram_bytes);

void hy_writeback_init(struct hy_writeback *writeback);

/* Nothing is dirty, whether by write-back or by discards. */
void hy_writeback_all_clean(struct hy_writeback *writeback, hy_ms_t now);

/* Something must be dirty. Begins a pass too, if need be. */
void hy_writeback_begin_burst(struct hy_writeback *writeback, hy_ms_t now, enum hy_urgency urgency,
			      enum hy_cause cause);

/* Does a bounded part of listing the burst's copies, and returns whether more is left. */
bool hy_writeback_gather(struct hy_writeback *writeback);

/* @ok says that the burst's slots are clean. If not, the pass ends. */
void hy_writeback_end_burst(struct hy_writeback *writeback, hy_ms_t now, bool ok);

/* stripes.c. Puts the copies in the order of their writing. Slow, and needs no lock. */
void hy_writeback_sort(struct hy_writeback *writeback);

/* How many of the sorted copies from @first on are best written in one go, within HY_RUN_BLOCKS. */
u32 hy_stripes_band(const struct hy_writeback *writeback, u32 first);

/* Adds padding for the band that begins at *@position, and moves that past it. */
void hy_stripes_pad(struct hy_writeback *writeback, u32 *position);

/* Call once padding has been read. If its slot has been written to meanwhile, it is left out. */
bool hy_padding_is_stale(struct hy_writeback *writeback, struct hy_copy *copy);
void hy_padding_release(struct hy_writeback *writeback);

#endif
