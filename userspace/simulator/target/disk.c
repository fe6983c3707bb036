// SPDX-License-Identifier: GPL-2.0
/* All that reaches the disk, and the worker that does what policy/schedule.c decides. */
#include "dm-hybrid/policy/files.h"
#include "dm-hybrid/store/format.h"
#include "lib/output.h"
#include "target.h"

#define POLL_INTERVAL	(5 * HY_SECOND)

void disk_kick(struct machine *machine)
{
	clock_soon(&machine->clock, &machine->target->disk_work);
}

void disk_want_flush(struct machine *machine)
{
	machine->target->flush_wanted = true;
	disk_kick(machine);
}

static void probe(struct machine *machine)
{
	bool spins = disk_spins(&machine->disk, machine->clock.now);

	hy_spindle_observe(&machine->target->cache, policy_time(machine),
			   spins ? HY_SPIN_SPINNING : HY_SPIN_STOPPED);
}

static void disk_done(struct machine *machine, struct event *event);

static void serve(struct machine *machine, struct disk_io *io)
{
	struct hy_origin origin = {
		.sector = io->count ? io->sector : HY_NO_SECTOR, .cause = io->cause,
	};
	struct hy_cache *cache = &machine->target->cache;
	hy_ms_t now = policy_time(machine);

	if (hy_spindle_in_doubt(&cache->spindle, now))
		probe(machine);
	hy_spindle_issue(cache, now, &origin);

	io->event = (struct event) { .fire = disk_done };
	clock_set(&machine->clock, &io->event,
		  disk_serve(&machine->disk, machine->clock.now, io->operation, io->sector,
			     io->count));
	disk_kick(machine);
}

static void serve_bulk(struct machine *machine)
{
	struct target *target = machine->target;

	while (target->bulk.first && target->bulk_sectors < HY_BULK_SECTORS) {
		struct disk_io *io = container_of(target->bulk.first, struct disk_io, event);

		queue_remove(&target->bulk, &io->event);
		target->bulk_sectors += io->count;
		serve(machine, io);
	}
}

static void disk_done(struct machine *machine, struct event *event)
{
	struct disk_io *io = container_of(event, struct disk_io, event);
	struct hy_cache *cache = &machine->target->cache;

	hy_spindle_done(cache, policy_time(machine), io->need, io->count);
	if (io->bulk) {
		machine->target->bulk_sectors -= io->count;
		serve_bulk(machine);
	}
	if (!cache->spindle.foreground || io->need == HY_BACKGROUND)
		disk_kick(machine);
	io->done(machine, io);
}

void disk_issue(struct machine *machine, struct disk_io *io, enum hy_cause cause)
{
	io->cause = cause;
	hy_spindle_queue(&machine->target->cache, policy_time(machine), io->need, io->count);
	if (io->bulk) {
		queue_add(&machine->target->bulk, &io->event);
		serve_bulk(machine);
	} else {
		serve(machine, io);
	}
}

static void debt_paid(struct machine *machine, struct disk_io *io)
{
	struct target *target = machine->target;

	target->cache.spindle.paid = target->paying_for;
	target->paying = false;
	queue_fire(machine, &target->flush_covered);
	fills_go_on(machine);
}

/* A flush pays for the writes that had completed when it was issued. */
static void pay_debt(struct machine *machine)
{
	struct target *target = machine->target;

	target->flush_wanted = false;
	target->paying = true;
	target->paying_for = target->cache.spindle.owed;
	swap(target->flush_covered, target->flush_waiters);
	target->debt_flush = (struct disk_io) {
		.operation = OP_FLUSH, .need = HY_BACKGROUND, .done = debt_paid,
	};
	if (hy_spindle_owes(&target->cache.spindle))
		disk_issue(machine, &target->debt_flush, HY_CAUSE_FLUSH);
	else
		debt_paid(machine, &target->debt_flush);
}

static void started(struct machine *machine, struct disk_io *io)
{
	free(io);
}

static void start_disk(struct machine *machine)
{
	struct disk_io *io = need(malloc(sizeof(*io)));

	*io = (struct disk_io) {
		.operation = OP_READ, .count = HY_META_SECTORS, .need = HY_NEEDED, .done = started,
	};
	disk_issue(machine, io, HY_CAUSE_REQUEST);
}

/* Looking too early does no harm, and is cheaper than moving the timer for each request. */
static void look_again(struct machine *machine, s64 when)
{
	struct event *timer = &machine->target->disk_timer;

	if (!timer->position || when < timer->when)
		clock_set(&machine->clock, timer, when);
}

/* Returns false when there is nothing to do, having set the time to look again. */
static bool take_action(struct machine *machine)
{
	struct target *target = machine->target;
	hy_ms_t now = policy_time(machine), due;

	switch (hy_schedule_next(&target->cache, now, &due)) {
	case HY_ACTION_NONE:
		if (target->cache.wants_commit)
			commit_when_due(machine);
		look_again(machine, clamp(due, now + 1, now + POLL_INTERVAL) * MILLISECOND);
		return false;
	case HY_ACTION_PROBE:
		probe(machine);
		break;
	case HY_ACTION_FLUSH:
		pay_debt(machine);
		break;
	case HY_ACTION_AGAIN:
	case HY_ACTION_CHECK_TEST:	/* no trace has a self-test */
		break;
	case HY_ACTION_RANK:
		while (hy_ranking_gather(&target->cache))
			;
		hy_ranking_sort(&target->cache.files->ranking);
		hy_ranking_ready(&target->cache.files->ranking);
		break;
	case HY_ACTION_PREFETCH:
		fill_ahead(machine);
		break;
	case HY_ACTION_WRITEBACK:
		burst_start(machine);
		break;
	case HY_ACTION_START:
		start_disk(machine);
		break;
	case HY_ACTION_STOP:
		disk_stop(&machine->disk, machine->clock.now);
		break;
	}
	return true;
}

/* The module's worker sleeps through a flush. Here, the end of the flush kicks it. */
void disk_work(struct machine *machine, struct event *event)
{
	struct target *target = machine->target;

	while (!target->paying) {
		if (target->flush_wanted)
			pay_debt(machine);
		else if (target->stopping || !take_action(machine))
			return;
	}
}
