// SPDX-License-Identifier: GPL-2.0
/* Finds lost wake-ups at once, before a later request or the disk worker's poll can hide them. */
#include "machine.h"
#include "wakeups.h"

/* Crash rule 5. */
#define PAYMENT_MS	500
/* The longest pause in a drain, which is well short of the poll. */
#define DRAIN_MS	HY_SECOND

#define never_left(condition, what)	require(!(condition), "lost wake-up: %s", what)

/* Write-back starts at once for a write that waits for it. */
static void check_requests(struct hy_core *core)
{
	struct part *part = list_first_entry_or_null(&machine.parts, struct part, link);

	require(!part, "lost wake-up: a request for sector %llu is left waiting", part->io.request.sector);
}

/* With nothing to do, being asked changes nothing. */
static void ask_unprompted(struct hy_core *core, enum hy_worker worker)
{
	hy_ms_t due;

	require(!hy_core_next(core, worker, now(), &due) && !(core->work.signals & HY_WORKER_BITS),
		"lost wake-up: worker %d has work, and was not signalled", worker);
	require(due >= machine.workers[worker].due,
		"lost wake-up: worker %d needs an earlier timer, and was not signalled", worker);
}

/* It is not asked, since it may find work that does not mind waiting for its poll. */
static void check_disk_worker(struct hy_core *core)
{
	const struct hy_spindle *spindle = &core->spindle;
	hy_ms_t due = machine.workers[HY_DISK_WORKER].due;

	never_left(spindle->foreground || spindle->background, "the disk's queue is not served");
	never_left(core->disk.flush_wanted, "the disk is not flushed");
	never_left(core->witnessing.updating, "the witnesses are left half updated");
	if (hy_is_resting(&core->state))
		return;
	never_left(due == HY_NEVER, "the disk is not polled");
	never_left(spindle->wake_wanted, "the disk is not started");
	never_left(hy_spindle_owes(spindle) && due > spindle->foreground_done + PAYMENT_MS,
		   "the disk's debt is not paid in time");
	never_left(core->state.drain == HY_DRAIN_RUNNING && core->cache.map.nr_dirty &&
		   !core->writeback.bursting &&
		   due > now() + DRAIN_MS, "a drain stands still");
}

void check_wakeups(void)
{
	struct hy_core *core = machine.core;
	enum hy_worker worker;

	never_left(core->task.step, "a task is left waiting");
	never_left(core->fills.count, "a fill is left waiting");
	/* It polls while it leaves the disk to the foreground. */
	never_left(core->writeback.bursting && machine.workers[HY_COPY_WORKER].due > now() + HY_QUIET_TIME,
		   "write-back is left waiting");
	never_left(core->checker.nr_busy, "a check is left waiting");
	never_left(core->scrubber.busy, "a scrub is left waiting");
	check_requests(core);
	check_disk_worker(core);
	for (worker = 0; worker < HY_WORKERS; worker++)
		if (worker != HY_DISK_WORKER && (worker != HY_COPY_WORKER || !core->writeback.bursting))
			ask_unprompted(core, worker);
	if (core->state.mode != HY_MODE_RW || hy_is_resting(&core->state))
		return;
	never_left(core->cache.map.changed.count && machine.workers[HY_COMMIT_WORKER].due == HY_NEVER,
		   "a changed entry is never committed");
	never_left(core->cache.map.uncopied.count && machine.workers[HY_COMMIT_WORKER].due == HY_NEVER,
		   "checksums are never copied");
	never_left(core->cache.map.unsummed.count && machine.workers[HY_FLASH_WORKER].due == HY_NEVER,
		   "written data is never summed");
	never_left(core->buffer && core->buffer->nr_unclean &&
		   machine.workers[HY_FLASH_WORKER].due == HY_NEVER,
		   "a dirty page never leaves the buffer");
}
