// SPDX-License-Identifier: GPL-2.0
/* The disk's worker: serves the queue, and carries out what the schedule decides. */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "core.h"

/* The caller's facts about the disk are looked at this often. */
#define POLL_INTERVAL	(5 * HY_SECOND)

static void command(struct hy_core *core, enum hy_op_kind kind)
{
	hy_issue(&core->work, &core->schedule.command, HY_DISK_WORKER, .kind = kind,
		 .device = HY_DISK);
}

static void issue(struct hy_core *core, struct hy_op *op, hy_ms_t now)
{
	struct hy_schedule *schedule = &core->schedule;
	bool requested = op->kind == HY_OP_WRITE && op->io;

	/* Write-back has seen to its witnesses beforehand. */
	if (requested && !hy_witnesses_allow_writes(&core->witnessing))
		return;
	/* md sends a read to the first half of a mirror, unless that is busy. */
	if (op->kind == HY_OP_READ && core->disk.facts.half_asleep && core->spindle.issued)
		return;
	/* So that a wake is not missed. */
	schedule->probed = !schedule->probed && hy_spindle_in_doubt(&core->spindle, now);
	if (schedule->probed) {
		command(core, HY_OP_PROBE);
		return;
	}
	hy_disk_take(&core->disk, op, now);
	schedule->awaits_own = op->owner == HY_DISK_WORKER;
	if (requested && hy_witnesses_take_write(&core->witnessing, op))
		hy_wake(&core->work, HY_DISK_WORKER);
	else
		hy_post(&core->work, HY_DISK_WORKER, op);
}

static void go_on_with_witnessed(struct hy_core *core, hy_ms_t now)
{
	struct hy_witnessing *witnessing = &core->witnessing;
	struct hy_op *write = witnessing->write, *end;

	if (!hy_witnesses_write(witnessing))
		return;
	witnessing->write = NULL;
	end = hy_core_done(core, write, witnessing->error, now);
	if (end)
		hy_post(&core->work, HY_DISK_WORKER, end);
	hy_wake(&core->work, HY_DISK_WORKER);
}

static void paid(struct hy_core *core)
{
	struct hy_io *io;

	core->spindle.paid = core->schedule.paying;
	while ((io = hy_io_take(&core->schedule.covered)))
		hy_commit_for(&core->committer, io);
	hy_retry(&core->work);
	hy_wake(&core->work, HY_DISK_WORKER);
}

/* Crash rule 5: a flush pays for the writes that had completed before it was issued. */
static void pay(struct hy_core *core, hy_ms_t now)
{
	struct hy_schedule *schedule = &core->schedule;

	core->disk.flush_wanted = false;
	list_splice_tail_init(&core->disk.flush_waiters, &schedule->covered);
	schedule->paying = core->spindle.owed;
	if (!hy_spindle_owes(&core->spindle)) {
		paid(core);
		return;
	}
	schedule->transfer = (struct hy_op) {
		.kind = HY_OP_FLUSH,
		.owner = HY_DISK_WORKER,
		.need = HY_BACKGROUND,
		.origin = HY_ORIGIN(HY_CAUSE_FLUSH),
	};
	hy_disk_queue(&core->disk, &schedule->transfer, now);
}

/* A drive may answer a read from its own cache, so it is told to start as well. */
static void start_disk(struct hy_core *core, hy_ms_t now)
{
	core->schedule.transfer = (struct hy_op) {
		.kind = HY_OP_READ,
		.owner = HY_DISK_WORKER,
		.count = HY_PAGE_SECTORS,
		.pages = core->witnessing.pages,
		.start_first = true,
		.need = HY_NEEDED,
		.origin = HY_ORIGIN(HY_CAUSE_REQUEST),
	};
	hy_disk_queue(&core->disk, &core->schedule.transfer, now);
}

static bool is_ranking(const struct hy_core *core)
{
	return core->files && core->files->ranking.stage == HY_RANKING_SORTING;
}

static int sort_ranks(struct hy_op *op)
{
	hy_ranking_sort(&container_of(op, struct hy_core, schedule.command)->files->ranking);
	return 0;
}

static void rank(struct hy_core *core)
{
	if (hy_ranking_gather(core->files, core->reads.for_files.budget))
		hy_wake(&core->work, HY_DISK_WORKER);
	else
		hy_issue(&core->work, &core->schedule.command, HY_DISK_WORKER, .kind = HY_OP_COMPUTE,
			 .compute = sort_ranks);
}

static void prefetch(struct hy_core *core, hy_ms_t now)
{
	struct hy_op *op = &core->schedule.command;

	*op = (struct hy_op) { .owner = HY_DISK_WORKER };
	if (hy_fill_allocate(&core->fills, op, HY_COPY_PAGES))
		hy_post(&core->work, HY_DISK_WORKER, op);
	else
		hy_fill_ahead(&core->fills, op, now);
}

/* @running is -EAGAIN if the disk is busy, and a stop can then wait for another timeout. */
static void note_test(struct hy_core *core, int running, hy_ms_t now)
{
	struct hy_spindle *spindle = &core->spindle;

	if (running < 0)
		hy_spindle_used(spindle, now);
	hy_spindle_note_test(spindle, now, running < 0 ? spindle->testing : running);
	command(core, HY_OP_GUARD_TEST);
	core->schedule.command.count = spindle->testing;
}

/* Asking would wake a disk that has stopped. */
static void ask_of_test(struct hy_core *core, hy_ms_t now)
{
	core->schedule.checking_test = false;
	if (core->spindle.spin == HY_SPIN_STOPPED)
		note_test(core, 0, now);
	else
		command(core, HY_OP_ASK_TEST);
}

static void act(struct hy_core *core, enum hy_action action, hy_ms_t now)
{
	switch (action) {
	case HY_ACTION_NONE:
		return;
	case HY_ACTION_AGAIN:
	case HY_ACTION_WRITEBACK:
		break;
	case HY_ACTION_PROBE:
		command(core, HY_OP_PROBE);
		break;
	case HY_ACTION_FLUSH:
		pay(core, now);
		break;
	case HY_ACTION_RANK:
		rank(core);
		break;
	case HY_ACTION_PREFETCH:
		prefetch(core, now);
		break;
	case HY_ACTION_START:
		start_disk(core, now);
		break;
	case HY_ACTION_CHECK_TEST:
		core->schedule.checking_test = true;
		if (core->spindle.can_probe)
			command(core, HY_OP_PROBE);
		else
			ask_of_test(core, now);
		break;
	case HY_ACTION_STOP:
		command(core, HY_OP_STOP);
		break;
	}
	hy_wake(&core->work, HY_DISK_WORKER);
}

static void follow_schedule(struct hy_core *core, hy_ms_t now)
{
	hy_ms_t *due = &core->work.due[HY_DISK_WORKER], next;
	enum hy_drain drain = core->state.drain;

	if (core->state.mode == HY_MODE_RW && hy_supers_idle(&core->supers) &&
	    hy_usage_is_due(&core->stats, &core->supers.live))
		hy_supers_update(&core->supers);
	/* A drain is not done before the witnesses are durable. */
	if (!hy_supers_reached(&core->supers, core->witnessing.barrier))
		return;

	if (hy_witnesses_due(&core->witnessing, now, due)) {
		hy_witnesses_begin_update(&core->witnessing);
		hy_wake(&core->work, HY_DISK_WORKER);
		return;
	}

	act(core, hy_schedule_next(core, now, &next), now);
	*due = min3(*due, next, now + POLL_INTERVAL);
	if (core->state.drain != drain) {
		hy_cache_commit_soon(&core->cache);
		hy_signal(&core->work, HY_SIGNAL_EVENT);
	}
}

static void update_witnesses(struct hy_core *core, hy_ms_t now)
{
	if (hy_witnesses_update(&core->witnessing, now))
		command(core, HY_OP_PROBE);
	hy_wake(&core->work, HY_DISK_WORKER);
}

void hy_schedule_work(struct hy_core *core, hy_ms_t now)
{
	const struct hy_schedule *schedule = &core->schedule;
	struct hy_op *next = hy_disk_peek(&core->disk);

	/* Crash rule 7: a flush that succeeds proves nothing while an earlier one may yet fail. */
	if (schedule->command.pending || schedule->awaits_own || core->disk.flushing)
		return;
	if (core->witnessing.write)
		go_on_with_witnessed(core, now);
	else if (is_ranking(core))
		rank(core);
	else if (core->disk.flush_wanted && !schedule->transfer.pending)
		pay(core, now);
	else if (next)
		issue(core, next, now);
	else if (core->witnessing.updating)
		update_witnesses(core, now);
	else if (!hy_is_resting(&core->state))
		follow_schedule(core, now);
	else if (!list_empty(&core->work.stalled) && !core->writeback.bursting)
		hy_writeback_begin_burst(&core->writeback, now, HY_URGENCY_FORCED, HY_CAUSE_WRITE);
	else if (core->state.awaits_image && core->state.running &&
		 hy_time_has_come(&core->work, HY_DISK_WORKER, core->image_due, now))
		hy_core_give_up_image(core, now);
}

void hy_schedule_done(struct hy_core *core, struct hy_op *op, hy_ms_t now)
{
	struct hy_schedule *schedule = &core->schedule;

	if (op != &schedule->command && !core->witnessing.write) {
		schedule->awaits_own = false;
		if (op == &core->witnessing.op)
			hy_witnesses_read_done(&core->witnessing);
		else if (op->kind == HY_OP_FLUSH)
			paid(core);
	}
	switch (op->kind) {
	case HY_OP_PROBE:
		core->spindle.probed = now;
		if (op->result != HY_SPIN_UNKNOWN)
			hy_spindle_observe(&core->spindle, now, op->result);
		if (schedule->checking_test)
			ask_of_test(core, now);
		break;
	case HY_OP_ASK_TEST:
		note_test(core, op->result, now);
		break;
	case HY_OP_STOP:
		if (op->result)
			hy_spindle_stop_failed(&core->spindle, now);
		break;
	case HY_OP_ALLOCATE:
		hy_fill_ahead(&core->fills, op, now);
		break;
	case HY_OP_COMPUTE:
		hy_ranking_ready(&core->files->ranking);
		hy_signal(&core->work, HY_SIGNAL_PROGRESS);
		break;
	default:
		break;
	}
}

bool hy_schedule_is_idle(const struct hy_core *core)
{
	const struct hy_schedule *schedule = &core->schedule;

	/* Requests may keep the worker flushing, and what waits for that says so. */
	return !schedule->command.pending && !is_ranking(core) &&
	       !(schedule->transfer.pending && schedule->transfer.start_first);
}
