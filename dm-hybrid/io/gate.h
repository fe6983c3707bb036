/* SPDX-License-Identifier: GPL-2.0 */
/* Holds bios back while a hibernation image is made, or the index is read again after one. */
#ifndef DM_HYBRID_GATE_H
#define DM_HYBRID_GATE_H

#include <linux/blk_types.h>
#include <linux/percpu-refcount.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

/* How long the devices may take to come to rest. Enough for a spin-up. */
#define HY_QUIESCE_SECONDS	30

struct hy_gate {
	struct percpu_ref inside;	/* counts bios, and is dead while new ones must wait */
	wait_queue_head_t changed;

	/* While a loop device below is frozen, the task that writes the image. Under changed.lock. */
	struct task_struct *writer;
	u64 stuck_at;			/* its run time when last found stuck, or 0 */
	struct work_struct thaw;
};

/* After the first, which cannot fail, the last must be called. */
void hy_gate_init(struct hy_gate *gate);
int hy_gate_prepare(struct hy_gate *gate);
void hy_gate_exit(struct hy_gate *gate);

/* May block. False for a bio that would wait for ever: it is the image's, and needs a loop device. */
bool hy_gate_enter(struct hy_gate *gate, struct bio *bio);

static inline void hy_gate_leave(struct hy_gate *gate)
{
	percpu_ref_put(&gate->inside);
}

static inline void hy_gate_close(struct hy_gate *gate)
{
	percpu_ref_kill(&gate->inside);
}

static inline bool hy_gate_is_empty(struct hy_gate *gate)
{
	return percpu_ref_is_zero(&gate->inside);
}

/* Unless it is open. */
void hy_gate_open(struct hy_gate *gate);

/* The caller is about to write an image, and a loop device below stays frozen meanwhile. */
void hy_gate_watch_writer(struct hy_gate *gate);

#endif
