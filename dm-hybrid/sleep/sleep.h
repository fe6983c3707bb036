/* SPDX-License-Identifier: GPL-2.0 */
/* System sleep: suspend to RAM, and hibernation. */
#ifndef DM_HYBRID_SLEEP_H
#define DM_HYBRID_SLEEP_H

#include <linux/blk_types.h>
#include <linux/percpu-refcount.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

struct hybrid;

enum hy_phase {
	HY_PHASE_AWAKE,
	HY_PHASE_SUSPENDING,
	HY_PHASE_HIBERNATING,	/* until the image is restored, or given up */
	HY_PHASE_RESTORING,	/* this kernel is about to be replaced by an image */
};

struct hy_sleep {
	struct list_head link;

	/* Brings the phase up to the system's. It has done so when the two counts agree. */
	struct work_struct follow;
	u32 asked, followed;

	/* Under h->lock. */
	enum hy_phase phase;		/* unless awake, every write is treated as FUA */
	bool dormant;			/* an image may be about to be restored */
	u32 hits;			/* in flight: they start only while awake, past the gate */

	/* Counts the other bios in the target. It is dead while new ones must wait. */
	struct percpu_ref gate;
	wait_queue_head_t opened;	/* the gate, or followed or writer has changed */

	/* While a loop device below is frozen, the task that writes the image. Under h->lock. */
	struct task_struct *writer;
	u64 stuck_at;			/* its run time when last found stuck, or 0 */
	struct work_struct thaw;

	/* Both run on the disk's worker, which owns the superblock. */
	struct delayed_work mark;
	struct work_struct reload;
};

int hy_sleep_module_init(void);
void hy_sleep_module_exit(void);

/* For the constructor and the destructor. hy_sleep_leave() needs only hy_sleep_init(). */
void hy_sleep_init(struct hybrid *h);
int hy_sleep_join(struct hybrid *h);
void hy_sleep_leave(struct hybrid *h);

/* For resume and postsuspend, with h->control held. */
void hy_sleep_start(struct hybrid *h);
void hy_sleep_stop(struct hybrid *h);

/* May block. If it returns true, call hy_sleep_bio_done() when the bio ends. */
bool hy_sleep_admit(struct hybrid *h, struct bio *bio);

static inline void hy_sleep_bio_done(struct hy_sleep *sleep)
{
	percpu_ref_put(&sleep->gate);
}

/* Someone wants the cache changed, so no image is going to be restored. */
void hy_sleep_rouse(struct hybrid *h);

/* Call before looking at the cache on behalf of userspace, and without h->control. */
static inline void hy_sleep_await_reload(struct hy_sleep *sleep)
{
	flush_work(&sleep->reload);
}

#endif
