// SPDX-License-Identifier: GPL-2.0
/*
 * Loop devices are frozen until a hibernation image has been written, so it cannot go through
 * one. Behind dm-crypt nothing marks its bios, and a file system's must not be failed in their
 * place. So whatever could be the image waits outside, and is failed only if the writer stands
 * still meanwhile.
 */
#include <linux/bio.h>
#include <linux/sched/task.h>

#include "gate.h"

/* Even a task that is stuck on a bio runs now and then, to appease the hung task check. */
#define STUCK_NS_A_SECOND	NSEC_PER_MSEC

void hy_gate_open(struct hy_gate *gate)
{
	if (percpu_ref_is_dying(&gate->inside))
		percpu_ref_resurrect(&gate->inside);
	wake_up_all(&gate->changed);
}

void hy_gate_watch_writer(struct hy_gate *gate)
{
	spin_lock_irq(&gate->changed.lock);
	if (!gate->writer) {
		WRITE_ONCE(gate->writer, get_task_struct(current));
		gate->stuck_at = 0;
		/* This is thawed together with the loop devices' workers. */
		queue_work(system_freezable_wq, &gate->thaw);
	}
	spin_unlock_irq(&gate->changed.lock);
}

static void thaw(struct work_struct *work)
{
	struct hy_gate *gate = container_of(work, struct hy_gate, thaw);
	struct task_struct *writer;

	spin_lock_irq(&gate->changed.lock);
	writer = gate->writer;
	WRITE_ONCE(gate->writer, NULL);
	wake_up_all_locked(&gate->changed);
	spin_unlock_irq(&gate->changed.lock);
	put_task_struct(writer);
}

/* These others wait in the loop device, where they hold up no thread that the image needs. */
static bool may_be_image(struct bio *bio)
{
	return bio_has_data(bio) && !(bio->bi_opf & (REQ_META | REQ_PRIO | REQ_BACKGROUND));
}

static u64 runtime(const struct task_struct *task)
{
	return READ_ONCE(task->se.sum_exec_runtime);
}

/* Waits until the loop devices run again. False if the image is what keeps them frozen. */
static bool await_thaw(struct hy_gate *gate)
{
	bool stuck;

	spin_lock_irq(&gate->changed.lock);
	while (gate->writer && gate->writer != current && runtime(gate->writer) != gate->stuck_at) {
		/* Once it has been stuck, it is not waiting for some other disk to spin up. */
		unsigned int seconds = gate->stuck_at ? 1 : HY_QUIESCE_SECONDS;
		u64 before = runtime(gate->writer);

		spin_unlock_irq(&gate->changed.lock);
		wait_event_timeout(gate->changed, !READ_ONCE(gate->writer), seconds * HZ);
		spin_lock_irq(&gate->changed.lock);
		if (gate->writer && runtime(gate->writer) - before < seconds * STUCK_NS_A_SECOND)
			gate->stuck_at = runtime(gate->writer);
	}
	stuck = gate->writer;
	spin_unlock_irq(&gate->changed.lock);
	return !stuck;
}

bool hy_gate_enter(struct hy_gate *gate, struct bio *bio)
{
	for (;;) {
		if (unlikely(!percpu_ref_tryget_live(&gate->inside)))
			wait_event(gate->changed, percpu_ref_tryget_live(&gate->inside));
		if (likely(!READ_ONCE(gate->writer)) || !may_be_image(bio))
			return true;
		hy_gate_leave(gate);
		if (!await_thaw(gate))
			return false;
	}
}

/* Whoever closes the gate polls for this, because it must give up after a while. */
static void emptied(struct percpu_ref *inside)
{
}

void hy_gate_init(struct hy_gate *gate)
{
	init_waitqueue_head(&gate->changed);
	INIT_WORK(&gate->thaw, thaw);
}

int hy_gate_prepare(struct hy_gate *gate)
{
	return percpu_ref_init(&gate->inside, emptied, PERCPU_REF_ALLOW_REINIT, GFP_KERNEL);
}

void hy_gate_exit(struct hy_gate *gate)
{
	flush_work(&gate->thaw);
	percpu_ref_exit(&gate->inside);
}
