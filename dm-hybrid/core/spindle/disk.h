/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The disk's queue. All that reaches the disk goes through it and the disk's worker: a
 * submitter may sleep for a whole spin-up, and nothing that flash can serve may wait for that.
 */
#ifndef DM_HYBRID_DISK_H
#define DM_HYBRID_DISK_H

#include "../common/work.h"
#include "spindle.h"

#define HY_WRITE_BUCKETS	1024

enum hy_health {
	HY_HEALTH_OK,
	HY_HEALTH_ERRORS,
	HY_HEALTH_MISSING,
};

/* Of RAID-5 or 6, in blocks; zeroes for anything else. */
struct hy_stripes {
	u32 chunk;			/* a power of two */
	u32 width;			/* the chunks of data in a stripe, 2 to HY_RUN_BLOCKS */
	u32 skew;			/* how far into a stripe the disk begins */
};

/* What the caller can see without asking the disk. */
struct hy_disk_facts {
	bool missing, flash_missing;
	bool can_probe, can_stop;

	/* These are needed only while nothing is issued to the disk. */
	bool used_by_others;		/* since the last call */
	bool shows_others;		/* such use would be seen */
	bool suspended;			/* by runtime PM */
	bool stops_when_suspended, will_suspend;
	bool may_have_begun_test;
	bool wanted_by_others;		/* another pair, or md, has not finished with it */
	bool partly_asleep;		/* a write would wake a drive */
	bool half_asleep;		/* so would a second read at once, since it is a mirror */
	enum hy_spin news;		/* unless unknown: its state has changed unseen */
	bool news_of_neighbour;		/* and another pair did that */
	struct hy_stripes stripes;
};

struct hy_disk {
	struct hy_spindle *spindle;
	struct hy_state *state;
	struct hy_work *work;

	struct list_head queue;
	struct list_head bulk;		/* long runs of writes, which go after those */
	u32 bulk_sectors;		/* of them, issued and not done */

	/* Requests that write past the cache, by the MiB in which they begin. */
	struct list_head writes[HY_WRITE_BUCKETS];
	u32 nr_writes;

	struct list_head flush_waiters;	/* for a flush that has not begun */
	bool flush_wanted;
	bool flushing;			/* a flush has been taken, and is not done */

	struct hy_disk_facts facts;	/* the latest */
	enum hy_health health, flash_health;
};

void hy_disk_init(struct hy_disk *disk);

/* @op has its need and the cause of its origin. */
void hy_disk_queue(struct hy_disk *disk, struct hy_op *op, hy_ms_t now);

/* The same, for a request that has been routed to the disk. */
void hy_disk_send(struct hy_disk *disk, struct hy_io *io, hy_ms_t now);

/* The operation that is next, or NULL. It stays so until it is taken. */
struct hy_op *hy_disk_peek(struct hy_disk *disk);
void hy_disk_take(struct hy_disk *disk, struct hy_op *op, hy_ms_t now);
void hy_disk_done(struct hy_disk *disk, struct hy_op *op, hy_ms_t now);

/* A bit for each of HY_RUN_BLOCKS blocks from @first, set if a request is writing it. */
u32 hy_disk_writing(const struct hy_disk *disk, hy_block_t first);

/* Has the disk flushed, if it is owed that. @waiter, if any, then goes on to a commit. */
void hy_disk_want_flush(struct hy_disk *disk, struct hy_io *waiter);

static inline enum hy_health hy_health_of(bool missing, u64 errors)
{
	if (missing)
		return HY_HEALTH_MISSING;
	return errors ? HY_HEALTH_ERRORS : HY_HEALTH_OK;
}

/* Runtime PM and other users of the disk give no notice, so call this every few seconds. */
void hy_disk_sense(struct hy_disk *disk, const struct hy_disk_facts *facts, hy_ms_t now);

/* The disk may have been started unseen: has it asked at once, or else forgets its state. */
void hy_disk_doubt(struct hy_disk *disk, hy_ms_t now);

/* The whole machine goes to sleep, or that is @over. */
void hy_disk_system_sleep(struct hy_disk *disk, bool over, hy_ms_t now);

#endif
