// SPDX-License-Identifier: GPL-2.0
/* What is known of the drives without asking them: runtime PM, I/O counters, and other targets. */
#include <linux/part_stat.h>
#include <linux/pm_runtime.h>
#include <scsi/scsi_device.h>

#include "../compat.h"
#include "stack.h"

/* After a write, md marks its array clean, and clears its bitmap in three rounds of 5 s. */
#define LATE_WRITE_TIME		(20 * HZ)
#define LATE_WRITE_SECTORS	HY_MIB_SECTORS

/* Longer than a throttled resync pauses. */
#define QUIET_TIME		(2 * HZ)

#define LEFT_OUT_SECTORS	(16 * HY_MIB_SECTORS)

bool hy_drive_is_missing(const struct hy_drive *drive)
{
	return test_bit(GD_DEAD, &drive->bdev->bd_disk->state) ||
	       (drive->sdev && !scsi_device_online(drive->sdev));
}

bool hy_drive_runtime_suspended(const struct hy_drive *drive)
{
	return drive->sdev && pm_runtime_suspended(&drive->sdev->sdev_gendev);
}

static bool stops_when_suspended(const struct hy_drive *drive)
{
	return drive->sdev && hy_sdev_stops_when_suspended(drive->sdev);
}

/*
 * Runtime PM flushes a disk before it suspends it, which wakes some drives. So
 * where it is on, it must be the one to stop the disk. Where it is off, it holds
 * a reference that makes this fail.
 */
int hy_drive_runtime_stop(struct hy_drive *drive)
{
	int result;

	if (!stops_when_suspended(drive))
		return -EOPNOTSUPP;
	result = pm_runtime_suspend(&drive->sdev->sdev_gendev);
	if (result >= 0)
		return 0;
	return result == -EBUSY ? result : -EOPNOTSUPP;
}

void hy_drive_keep_resumed(struct hy_drive *drive, bool keep)
{
	if (drive->sdev && keep)
		pm_runtime_get_sync(&drive->sdev->sdev_gendev);
	else if (drive->sdev)
		pm_runtime_put_autosuspend(&drive->sdev->sdev_gendev);
}

bool hy_stack_is_missing(const struct hy_stack *stack)
{
	if (stack->layered)
		return test_bit(GD_DEAD, &stack->bdev->bd_disk->state);
	return hy_drive_is_missing(list_first_entry(&stack->members, struct hy_member, in_stack)->drive);
}

void hy_drive_note_spin(struct hy_drive *drive, enum hy_spin spin, bool by_target)
{
	lockdep_assert_held(&hy_drives_lock);
	if (spin == drive->spin)
		return;
	if (drive->spin == HY_SPIN_STOPPED && spin == HY_SPIN_SPINNING) {
		drive->wakes++;
		drive->woken = ktime_get_real_seconds();
	}
	drive->stops += spin == HY_SPIN_STOPPED && by_target;
	drive->by_target = by_target;
	WRITE_ONCE(drive->spin, spin);
}

/* A layer's flushes upset the count of commands, so only asking tells of a self-test after them. */
static void note_writes(struct hy_drive *drive, bool layered, bool more_to_come)
{
	set_bit(0, &drive->foreign_unflushed);
	if (layered)
		WRITE_ONCE(drive->asked_of_test, false);
	if (more_to_come)
		drive->settled = get_jiffies_64() + LATE_WRITE_TIME;
}

/* With no request of any target's at the drive, what its counters leave unexplained is others' use. */
static void note_others(struct hy_drive *drive)
{
	long read = drive->unexplained[READ], written = drive->unexplained[WRITE];
	bool late = time_before64(get_jiffies_64(), drive->settled) && read <= 0 && written <= LATE_WRITE_SECTORS;
	const struct hy_member *member;

	memset(drive->unexplained, 0, sizeof(drive->unexplained));
	if (read <= 0 && written <= 0)
		return;
	list_for_each_entry(member, &drive->members, on_drive) {
		if (written > 0)
			note_writes(drive, member->stack->layered, member->writes_late && !late);
		if (member->writes_late && !late)
			drive->quiet = get_jiffies_64() + QUIET_TIME;
	}
	drive->foreign_uses += !late;
}

/* Sectors, because merging changes the number of requests. */
void hy_drive_look(struct hy_drive *drive)
{
	unsigned long sectors[] = {
		[READ] = part_stat_read(drive->bdev, sectors[STAT_READ]),
		[WRITE] = part_stat_read(drive->bdev, sectors[STAT_WRITE]) +
			  part_stat_read(drive->bdev, sectors[STAT_DISCARD]),
	};
	const struct hy_member *member;
	bool busy = false;
	int direction;

	list_for_each_entry(member, &drive->members, on_drive)
		busy |= member->stack->busy;
	for (direction = READ; direction <= WRITE; direction++) {
		if (sectors[direction] != drive->sectors[direction])
			hy_drive_note_spin(drive, HY_SPIN_SPINNING, busy);
		drive->unexplained[direction] += sectors[direction] - drive->sectors[direction];
		drive->sectors[direction] = sectors[direction];
	}
	if (!busy)
		note_others(drive);
	if (hy_drive_runtime_suspended(drive) && stops_when_suspended(drive))
		hy_drive_note_spin(drive, HY_SPIN_STOPPED, false);
}

/* What a layer made of the target's requests is not known, so all that happened meanwhile counts as theirs. */
static void account(struct hy_member *member)
{
	const struct hy_stack *stack = member->stack;
	struct hy_drive *drive = member->drive;
	int direction;

	hy_drive_look(drive);
	if (stack->layered && drive->unexplained[WRITE] > 0)
		note_writes(drive, true, member->writes_late);
	for (direction = READ; direction <= WRITE; direction++) {
		unsigned long left_out = min(member->left_out[direction] + stack->own[direction],
					     (unsigned long)LEFT_OUT_SECTORS);

		member->left_out[direction] = member->sectors[direction] == drive->sectors[direction] ? left_out : 0;
		member->sectors[direction] = drive->sectors[direction];
		if (stack->layered)
			drive->unexplained[direction] = 0;
		else
			drive->unexplained[direction] -= stack->own[direction];
	}
	member->spin = drive->spin;
}

bool hy_member_is_left_out(const struct hy_member *member, int direction)
{
	return member->left_out[direction] == LEFT_OUT_SECTORS;
}

enum hy_spin hy_stack_spin(const struct hy_stack *stack)
{
	enum hy_spin spin = HY_SPIN_STOPPED;
	const struct hy_member *member;

	hy_for_each_spindle(member, stack) {
		if (member->drive->spin == HY_SPIN_SPINNING)
			return HY_SPIN_SPINNING;
		if (member->drive->spin == HY_SPIN_UNKNOWN)
			spin = HY_SPIN_UNKNOWN;
	}
	return spin;
}

/* A target that has yet to hear of a wake has not had its turn. */
static bool is_wanted_by_others(const struct hy_member *member)
{
	const struct hy_drive *drive = member->drive;
	const struct hy_member *other;

	list_for_each_entry(other, &drive->members, on_drive) {
		enum hy_vote vote = READ_ONCE(other->stack->vote);

		if (other != member && (other->stack->busy || vote == HY_VOTE_SPIN ||
					(vote == HY_VOTE_STOP && other->spin != drive->spin)))
			return true;
	}
	return time_before64(get_jiffies_64(), max(drive->settled, drive->quiet));
}

static void add_facts(struct hy_member *member, struct hy_disk_facts *facts)
{
	struct hy_drive *drive = member->drive;
	bool beside_others = !list_is_singular(&member->stack->members);

	facts->can_probe &= hy_drive_can_probe(drive);
	facts->used_by_others |= member->foreign_uses != drive->foreign_uses;
	facts->shows_others &= !!blk_queue_io_stat(bdev_get_queue(drive->bdev));
	facts->suspended &= hy_drive_runtime_suspended(drive);
	facts->stops_when_suspended &= stops_when_suspended(drive);
	facts->will_suspend |= drive->sdev && pm_runtime_autosuspend_expiration(&drive->sdev->sdev_gendev);
	facts->wanted_by_others |= is_wanted_by_others(member);
	if (!beside_others || drive->spin != HY_SPIN_STOPPED) {
		facts->may_have_begun_test |= hy_drive_may_have_begun_test(drive);
	} else if (!hy_member_is_left_out(member, WRITE)) {
		facts->partly_asleep = true;
		facts->half_asleep |= member->role == HY_ROLE_MIRRORED;
	}
	if (member->spin != drive->spin) {
		facts->news = hy_stack_spin(member->stack);
		facts->news_of_neighbour |= drive->by_target;
	}
}

struct hy_disk_facts hy_stack_facts(struct hy_stack *stack, bool idle)
{
	struct hy_disk_facts facts = { .missing = hy_stack_is_missing(stack) };
	struct hy_member *member;

	if (!idle)
		return facts;
	spin_lock(&hy_drives_lock);
	if (stack->busy)
		hy_for_each_member(member, stack)
			account(member);
	stack->busy = false;
	memset(stack->own, 0, sizeof(stack->own));
	hy_for_each_member(member, stack) {
		hy_drive_look(member->drive);
		facts.can_stop |= hy_member_can_stop(member);
	}
	WRITE_ONCE(stack->can_stop, facts.can_stop);

	facts.can_probe = true;
	facts.shows_others = true;
	facts.suspended = true;
	facts.stops_when_suspended = true;
	facts.stripes = stack->stripes;
	hy_for_each_spindle(member, stack)
		add_facts(member, &facts);
	WRITE_ONCE(stack->can_probe, facts.can_probe);
	hy_for_each_member(member, stack) {
		member->spin = member->drive->spin;
		member->foreign_uses = member->drive->foreign_uses;
	}
	spin_unlock(&hy_drives_lock);
	return facts;
}
