/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A target's disk or flash, with the drives under it, through md and device-mapper. These are the
 * means to learn and change their power state. When to use them is up to the core.
 */
#ifndef DM_HYBRID_STACK_H
#define DM_HYBRID_STACK_H

#include "drive.h"

/* When a drive is needed along with the others. Under several layers, the last of these counts. */
enum hy_role {
	HY_ROLE_ALONE,
	HY_ROLE_MIRRORED,	/* for a write */
	HY_ROLE_STRIPED,	/* for a read too, since its neighbours are fetched */
};

/* A drive is stopped only when no target on it objects. */
enum hy_vote {
	HY_VOTE_NONE,
	HY_VOTE_SPIN,
	HY_VOTE_STOP,
};

/* A drive's place in a stack. */
struct hy_member {
	struct list_head in_stack, on_drive;
	struct hy_stack *stack;
	struct hy_drive *drive;
	struct work_struct start;
	bool starting, kept_resumed, surveyed;

	/* Under hy_drives_lock. */
	enum hy_role role;
	unsigned int losable;		/* so many members its array can do without */
	bool writes_late;		/* md goes on writing to it after a write has ended */
	enum hy_spin spin;		/* this and the next two: the drive's, as last seen from here */
	u32 foreign_uses;
	unsigned long sectors[2];
	unsigned long left_out[2];	/* sectors that were read or written without it */
};

struct hy_stack {
	struct block_device *bdev;
	bool layered;			/* or else its one member never changes */
	struct delayed_work survey;
	unsigned long own[2];		/* sectors that the disk's worker has read and written of late */
	enum hy_vote vote;

	/* Either this or hy_drives_lock keeps the members as they are. */
	struct rw_semaphore lock;
	struct list_head members;

	/* Under hy_drives_lock. */
	bool busy;			/* requests of the target's may be at the drives */
	bool can_stop, can_probe;
	struct hy_stripes stripes;
};

#define hy_for_each_member(member, stack)	list_for_each_entry(member, &(stack)->members, in_stack)

static inline bool hy_member_can_stop(const struct hy_member *member)
{
	return hy_drive_stop_method(member->drive) != HY_STOP_NONE && !hy_drive_is_missing(member->drive);
}

/* Beside drives that can be stopped, one that cannot, such as an SSD, says nothing of the state. */
static inline struct hy_member *hy_spindle_after(const struct hy_stack *stack, const struct list_head *link)
{
	while ((link = link->next) != &stack->members) {
		struct hy_member *member = list_entry((struct list_head *)link, struct hy_member, in_stack);

		if (!READ_ONCE(stack->can_stop) || hy_member_can_stop(member))
			return member;
	}
	return NULL;
}

#define hy_for_each_spindle(member, stack) \
	for (member = hy_spindle_after(stack, &(stack)->members); member; \
	     member = hy_spindle_after(stack, &(member)->in_stack))

/* survey.c. After the first, which takes zeroes and cannot fail, the last must be called. */
void hy_stack_init(struct hy_stack *stack);
int hy_stack_open(struct hy_stack *stack, struct block_device *bdev);
void hy_stack_exit(struct hy_stack *stack);

/* stack.c */
int hy_stack_module_init(void);
void hy_stack_module_exit(void);
void hy_member_start(struct work_struct *work);

/* Of the drive, if nothing lies between; or an empty string. */
void hy_stack_identity(const struct hy_stack *stack, char *text, size_t size);

/* For the disk's worker. Each does for all the drives what drive.h has for one. */
enum hy_spin hy_stack_probe(struct hy_stack *stack);
bool hy_stack_stop(struct hy_stack *stack, bool may_probe);
int hy_stack_runs_test(struct hy_stack *stack);
void hy_stack_hold_for_test(struct hy_stack *stack, bool hold);

/* Call before I/O. Starts the drives that @op needs, @stagger_ms apart, and waits for them. */
void hy_stack_prepare(struct hy_stack *stack, const struct hy_op *op, u32 stagger_ms);

int hy_stack_flush(struct hy_stack *stack);
int hy_stack_flush_hidden(struct hy_stack *stack);
void hy_stack_keep_resumed(struct hy_stack *stack, bool keep);

/* Neither these nor the rest block. */
bool hy_stack_may_hide_cache(struct hy_stack *stack);
void hy_stack_tell_spin(struct hy_stack *stack, enum hy_spin spin);

/* facts.c. An array that has lost a member is not missing. */
bool hy_stack_is_missing(const struct hy_stack *stack);

/* All of them only if @idle, which says that nothing of the target's is at the disk. With interrupts off. */
struct hy_disk_facts hy_stack_facts(struct hy_stack *stack, bool idle);

/* Spinning if any is, and stopped if all are. This and the next need hy_drives_lock. */
enum hy_spin hy_stack_spin(const struct hy_stack *stack);

/* As a spare is, or for reads one half of a mirror. */
bool hy_member_is_left_out(const struct hy_member *member, int direction);

#endif
