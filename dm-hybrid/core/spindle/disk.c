// SPDX-License-Identifier: GPL-2.0
/* The disk's queue, what the disk is owed, and what others show of its state. */
#include <linux/errno.h>

#include "disk.h"

/* At most this much of a long run of writes is at the disk, so reads and flushes get between. */
#define BULK_SECTORS	8192

void hy_disk_init(struct hy_disk *disk)
{
	unsigned int bucket;

	INIT_LIST_HEAD(&disk->queue);
	INIT_LIST_HEAD(&disk->bulk);
	INIT_LIST_HEAD(&disk->flush_waiters);
	for (bucket = 0; bucket < HY_WRITE_BUCKETS; bucket++)
		INIT_LIST_HEAD(&disk->writes[bucket]);
}

void hy_disk_queue(struct hy_disk *disk, struct hy_op *op, hy_ms_t now)
{
	op->device = HY_DISK;
	op->pending = true;
	op->queued = true;
	hy_spindle_queue(disk->spindle, now, op);
	list_add_tail(&op->link, op->bulk ? &disk->bulk : &disk->queue);
	hy_wake(disk->work, HY_DISK_WORKER);
}

static u32 bucket_of(hy_block_t block, int step)
{
	return (from_block(block) / HY_RUN_BLOCKS + step) % HY_WRITE_BUCKETS;
}

void hy_disk_send(struct hy_disk *disk, struct hy_io *io, hy_ms_t now)
{
	const struct hy_request *request = &io->request;
	struct hy_op *op = hy_io_step(io, request->write ? HY_OP_WRITE : HY_OP_READ, HY_DISK);

	op->need = request->need;
	op->bulk = request->sequential;
	op->origin.cause = request->cause;
	op->origin.sector = request->sector;
	if (request->write) {
		list_add(&io->writing, &disk->writes[bucket_of(hy_block_of(request->sector), 0)]);
		disk->nr_writes++;
	}
	hy_disk_queue(disk, op, now);
}

static u32 blocks_written(const struct hy_request *write, hy_block_t first)
{
	struct hy_range range = hy_range_of(write->sector, write->sector + write->count);
	s64 start = max_t(s64, range.first - from_block(first), 0);
	s64 end = min_t(s64, range.end - from_block(first), HY_RUN_BLOCKS);

	return start < end ? BIT_ULL(end) - BIT_ULL(start) : 0;
}

/* No request is longer than a run, so only three buckets can reach into one. */
u32 hy_disk_writing(const struct hy_disk *disk, hy_block_t first)
{
	const struct hy_io *io;
	u32 blocks = 0;
	int step;

	for (step = -1; step <= 1 && disk->nr_writes; step++)
		list_for_each_entry(io, &disk->writes[bucket_of(first, step)], writing)
			blocks |= blocks_written(&io->request, first);
	return blocks;
}

struct hy_op *hy_disk_peek(struct hy_disk *disk)
{
	bool bulk = list_empty(&disk->queue) && disk->bulk_sectors < BULK_SECTORS;

	return list_first_entry_or_null(bulk ? &disk->bulk : &disk->queue, struct hy_op, link);
}

void hy_disk_take(struct hy_disk *disk, struct hy_op *op, hy_ms_t now)
{
	list_del(&op->link);
	disk->flushing = op->kind == HY_OP_FLUSH;
	if (op->bulk)
		disk->bulk_sectors += op->count;
	hy_spindle_issue(disk->spindle, now, &op->origin);
}

void hy_disk_done(struct hy_disk *disk, struct hy_op *op, hy_ms_t now)
{
	struct hy_spindle *spindle = disk->spindle;

	op->queued = false;
	disk->flushing &= op->kind != HY_OP_FLUSH;
	if (op->bulk)
		disk->bulk_sectors -= op->count;
	/* Crash rule 5. Even a failed write may have left sectors in the disk's cache. */
	if (op->kind == HY_OP_WRITE && op->io) {
		list_del(&op->io->writing);
		disk->nr_writes--;
		spindle->owed++;
		if (disk->work->copy_waits)
			hy_wake(disk->work, HY_COPY_WORKER);
	}
	/*
	 * Crash rule 7. Write-back's copies just stay dirty, but a write that went straight to the
	 * disk may be lost. At once, before another flush can succeed and be taken to cover it.
	 */
	if (op->kind == HY_OP_FLUSH && op->result && (hy_spindle_owes(spindle) || disk->nr_writes))
		hy_fail(disk->state, disk->work, HY_FAULT_DISK, "a flush of the disk");

	spindle->stats->disk_errors += !!op->result;
	hy_spindle_done(spindle, now, op->need, op->count);
	/* Writes must not be drawn to a disk that may be gone. One with a bad sector is not. */
	if (op->result && op->result != -ENODATA)
		spindle->spin = HY_SPIN_UNKNOWN;
	if (!spindle->foreground || op->need == HY_BACKGROUND || op->bulk || disk->facts.half_asleep)
		hy_wake(disk->work, HY_DISK_WORKER);
}

void hy_disk_want_flush(struct hy_disk *disk, struct hy_io *waiter)
{
	if (waiter)
		list_add_tail(&waiter->op.link, &disk->flush_waiters);
	disk->flush_wanted = true;
	hy_wake(disk->work, HY_DISK_WORKER);
}

static void note_health(struct hy_disk *disk, const char *device, enum hy_health *noted,
			enum hy_health health)
{
	if (health == *noted)
		return;
	if (health == HY_HEALTH_MISSING)
		hy_log(disk->work, HY_ERROR,
		       "the %s is gone; stop the device, and start it when that is back", device);
	*noted = health;
	hy_signal(disk->work, HY_SIGNAL_EVENT);
}

static void follow_others(struct hy_disk *disk, const struct hy_disk_facts *facts, hy_ms_t now)
{
	struct hy_spindle *spindle = disk->spindle;
	bool was_suspended = disk->facts.suspended;

	if (facts->used_by_others) {
		hy_spindle_observe(spindle, now, HY_SPIN_SPINNING);
		hy_spindle_used(spindle, now);
	}
	if (facts->news != HY_SPIN_UNKNOWN && facts->news_of_neighbour)
		hy_spindle_follow_neighbour(spindle, now, facts->news);
	else if (facts->news != HY_SPIN_UNKNOWN)
		hy_spindle_observe(spindle, now, facts->news);
	if (facts->stops_when_suspended && (facts->suspended || was_suspended))
		hy_spindle_observe(spindle, now,
				   facts->suspended ? HY_SPIN_STOPPED : HY_SPIN_SPINNING);
	/* Here runtime PM sends a flush and no stop, and the flush wakes some drives. */
	else if (facts->suspended && !was_suspended)
		hy_spindle_observe(spindle, now, HY_SPIN_UNKNOWN);
	if (facts->missing)
		hy_spindle_observe(spindle, now, HY_SPIN_UNKNOWN);
}

void hy_disk_sense(struct hy_disk *disk, const struct hy_disk_facts *facts, hy_ms_t now)
{
	struct hy_spindle *spindle = disk->spindle;
	const struct hy_stats *stats = spindle->stats;
	/* Power commands pass even a quiesced queue, so none is sent while the system sleeps. */
	bool reachable = !facts->suspended && !facts->missing && disk->state->phase == HY_PHASE_AWAKE;

	note_health(disk, "disk", &disk->health, hy_health_of(facts->missing, stats->disk_errors));
	note_health(disk, "flash", &disk->flash_health,
		    hy_health_of(facts->flash_missing, stats->flash_errors));
	if (spindle->issued)
		return;

	follow_others(disk, facts, now);
	disk->facts = *facts;
	spindle->can_probe = reachable && facts->can_probe && spindle->settings->power_probe;
	spindle->can_stop = reachable && facts->can_stop &&
			    (spindle->sleep_wanted || facts->shows_others);
	spindle->may_have_begun_test = reachable && facts->may_have_begun_test;
	spindle->stops_unasked = facts->will_suspend;
	spindle->partly_asleep = facts->partly_asleep;
}

void hy_disk_doubt(struct hy_disk *disk, hy_ms_t now)
{
	struct hy_spindle *spindle = disk->spindle;

	if (!spindle->settings->power_probe || !disk->facts.can_probe)
		hy_spindle_observe(spindle, now, HY_SPIN_UNKNOWN);
	spindle->probed = HY_LONG_AGO;
	spindle->known = HY_LONG_AGO;
}

void hy_disk_system_sleep(struct hy_disk *disk, bool over, hy_ms_t now)
{
	struct hy_spindle *spindle = disk->spindle;

	if (over) {
		/* The time for which the whole machine slept belongs to no state of the disk. */
		spindle->metered = now;
		/* Resuming spins most disks up, and their idle time starts there. */
		hy_spindle_used(spindle, now);
	} else {
		hy_spindle_meter(spindle, now);
	}
	spindle->can_probe = false;
	spindle->can_stop = false;
	hy_disk_doubt(disk, now);
}
