// SPDX-License-Identifier: GPL-2.0
/* Asks, stops, starts and flushes all the drives of a stack. */
#include <linux/delay.h>

#include "stack.h"

/* A start returns only once its drive spins, so each needs a thread. */
static struct workqueue_struct *starts;

int hy_stack_module_init(void)
{
	starts = alloc_workqueue("hybrid-start", WQ_UNBOUND | WQ_MEM_RECLAIM, 0);
	return starts ? 0 : -ENOMEM;
}

void hy_stack_module_exit(void)
{
	destroy_workqueue(starts);
}

static struct hy_drive *only_drive(const struct hy_stack *stack)
{
	return list_first_entry(&stack->members, struct hy_member, in_stack)->drive;
}

void hy_stack_identity(const struct hy_stack *stack, char *text, size_t size)
{
	memset(text, 0, size);
	if (!stack->layered)
		hy_drive_identity(only_drive(stack), text, size);
}

/* The core hears of this as its operation's result, so it is news only to other targets. */
static void note_spin(struct hy_member *member, enum hy_spin spin, bool by_target)
{
	spin_lock_irq(&hy_drives_lock);
	hy_drive_look(member->drive);
	hy_drive_note_spin(member->drive, spin, by_target);
	member->spin = spin;
	spin_unlock_irq(&hy_drives_lock);
}

void hy_stack_tell_spin(struct hy_stack *stack, enum hy_spin spin)
{
	struct hy_member *member;
	unsigned long flags;

	spin_lock_irqsave(&hy_drives_lock, flags);
	hy_for_each_spindle(member, stack) {
		hy_drive_note_spin(member->drive, spin, false);
		member->spin = spin;
	}
	spin_unlock_irqrestore(&hy_drives_lock, flags);
}

/* What another target did while a probe waited for its turn must come as that, and not as the answer. */
static bool has_news(const struct hy_member *member)
{
	bool news;

	spin_lock_irq(&hy_drives_lock);
	news = member->spin != member->drive->spin && member->drive->by_target;
	spin_unlock_irq(&hy_drives_lock);
	return news;
}

enum hy_spin hy_stack_probe(struct hy_stack *stack)
{
	struct hy_member *member;
	bool answered = true;
	enum hy_spin spin;

	down_read(&stack->lock);
	hy_for_each_spindle(member, stack) {
		struct hy_drive *drive = member->drive;

		/* Runtime PM tells of that one. */
		if (stack->layered && hy_drive_runtime_suspended(drive))
			continue;
		mutex_lock(&drive->commands);
		spin = hy_drive_can_probe(drive) && !has_news(member) ? hy_drive_probe(drive) : HY_SPIN_UNKNOWN;
		if (spin != HY_SPIN_UNKNOWN)
			note_spin(member, spin, false);
		mutex_unlock(&drive->commands);
		answered &= spin != HY_SPIN_UNKNOWN;
	}
	up_read(&stack->lock);

	spin_lock_irq(&hy_drives_lock);
	spin = answered ? hy_stack_spin(stack) : HY_SPIN_UNKNOWN;
	spin_unlock_irq(&hy_drives_lock);
	return spin;
}

/* The core has no reason to think so of a lone drive that it asks to have stopped or tested. */
static bool sleeps_beside_others(const struct hy_member *member)
{
	return !list_is_singular(&member->stack->members) && READ_ONCE(member->drive->spin) == HY_SPIN_STOPPED;
}

bool hy_stack_stop(struct hy_stack *stack, bool may_probe)
{
	struct hy_member *member;
	bool all = true;

	down_read(&stack->lock);
	hy_for_each_member(member, stack) {
		struct hy_drive *drive = member->drive;
		bool stopped;

		if (!hy_member_can_stop(member) ||
		    (may_probe && READ_ONCE(stack->can_probe) && sleeps_beside_others(member)))
			continue;
		mutex_lock(&drive->commands);
		stopped = hy_drive_stop(drive, may_probe);
		note_spin(member, stopped ? HY_SPIN_STOPPED : HY_SPIN_UNKNOWN, true);
		mutex_unlock(&drive->commands);
		all &= stopped;
	}
	up_read(&stack->lock);
	return all;
}

int hy_stack_runs_test(struct hy_stack *stack)
{
	struct hy_member *member;
	int answer = 0;

	down_read(&stack->lock);
	hy_for_each_spindle(member, stack) {
		if (answer || !member->drive->sdev || sleeps_beside_others(member))
			continue;
		mutex_lock(&member->drive->commands);
		answer = hy_drive_runs_test(member->drive);
		mutex_unlock(&member->drive->commands);
	}
	up_read(&stack->lock);
	return answer;
}

void hy_stack_hold_for_test(struct hy_stack *stack, bool hold)
{
	struct hy_member *member;

	down_read(&stack->lock);
	hy_for_each_spindle(member, stack) {
		mutex_lock(&member->drive->commands);
		hy_drive_hold_for_test(member->drive, hold && !sleeps_beside_others(member));
		mutex_unlock(&member->drive->commands);
	}
	up_read(&stack->lock);
}

/* If this fails, so will the I/O, and the SCSI layer will try again. */
static void start(struct hy_member *member)
{
	mutex_lock(&member->drive->commands);
	note_spin(member, hy_drive_start(member->drive) ? HY_SPIN_SPINNING : HY_SPIN_UNKNOWN, true);
	mutex_unlock(&member->drive->commands);
}

void hy_member_start(struct work_struct *work)
{
	start(container_of(work, struct hy_member, start));
}

/* Left to themselves, an array's drives would start one by one, as each is reached. */
static bool must_start(const struct hy_member *member, const struct hy_op *op)
{
	int direction = op->kind == HY_OP_READ ? READ : WRITE;
	const struct hy_drive *drive = member->drive;

	if (!drive->sdev || hy_drive_is_missing(drive))
		return false;
	/* After a SCSI stop it would fail the I/O. */
	if (op->start_first || READ_ONCE(drive->needs_start))
		return true;
	return drive->spin == HY_SPIN_STOPPED && !hy_member_is_left_out(member, direction) &&
	       member->role >= (direction == READ ? HY_ROLE_STRIPED : HY_ROLE_MIRRORED);
}

void hy_stack_prepare(struct hy_stack *stack, const struct hy_op *op, u32 stagger_ms)
{
	struct hy_member *member;
	unsigned int count = 0;

	spin_lock_irq(&hy_drives_lock);
	stack->busy = true;
	hy_for_each_member(member, stack) {
		member->starting = must_start(member, op);
		count += member->starting;
	}
	spin_unlock_irq(&hy_drives_lock);
	if (!count)
		return;

	down_read(&stack->lock);
	hy_for_each_member(member, stack) {
		if (!member->starting)
			continue;
		queue_work(starts, &member->start);
		if (--count && stagger_ms)
			msleep(stagger_ms);
	}
	hy_for_each_member(member, stack)
		flush_work(&member->start);
	up_read(&stack->lock);
}

bool hy_stack_may_hide_cache(struct hy_stack *stack)
{
	struct hy_member *member;
	unsigned long flags;
	bool may = false;

	if (!stack->layered)
		return hy_drive_may_hide_cache(only_drive(stack));
	spin_lock_irqsave(&hy_drives_lock, flags);
	hy_for_each_member(member, stack)
		may |= hy_drive_may_hide_cache(member->drive);
	spin_unlock_irqrestore(&hy_drives_lock, flags);
	return may;
}

/* md hears nothing of this flush, so it is sure to distrust only a member that has gone. */
int hy_stack_flush_hidden(struct hy_stack *stack)
{
	struct hy_member *member;
	unsigned int failures = 0, losable = UINT_MAX;

	if (!hy_stack_may_hide_cache(stack))
		return 0;
	down_read(&stack->lock);
	hy_for_each_member(member, stack) {
		if (!hy_drive_flush_hidden(member->drive))
			continue;
		failures++;
		losable = min(losable, hy_drive_is_missing(member->drive) ? READ_ONCE(member->losable) : 0);
	}
	up_read(&stack->lock);
	return failures > losable ? -EIO : 0;
}

int hy_stack_flush(struct hy_stack *stack)
{
	if (!stack->layered)
		return hy_drive_flush(only_drive(stack));
	return blkdev_issue_flush(stack->bdev) ?: hy_stack_flush_hidden(stack);
}

void hy_stack_keep_resumed(struct hy_stack *stack, bool keep)
{
	struct hy_member *member;

	down_read(&stack->lock);
	hy_for_each_member(member, stack) {
		if (member->kept_resumed != keep)
			hy_drive_keep_resumed(member->drive, keep);
		member->kept_resumed = keep;
	}
	up_read(&stack->lock);
}
