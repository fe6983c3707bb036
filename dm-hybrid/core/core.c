// SPDX-License-Identifier: GPL-2.0
/* Ties the parts together, and gives each worker its work. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "core.h"

/* If nothing is written for this long, a hibernation image is taken to have been given up. */
#define IMAGE_TIME	(10 * HY_MINUTE)

/* All that one part knows of another is set here. */
void hy_core_link(struct hy_core *core)
{
	core->cache.settings = &core->settings;
	core->cache.state = &core->state;
	core->cache.stats = &core->stats;
	core->cache.work = &core->work;
	core->trimmer.cache = &core->cache;
	core->spindle.settings = &core->settings;
	core->spindle.stats = &core->stats;
	core->disk.spindle = &core->spindle;
	core->disk.state = &core->state;
	core->disk.work = &core->work;
	core->reads.settings = &core->settings;
	core->reads.stats = &core->stats;
	core->reads.cache = &core->cache;
	core->reads.spindle = &core->spindle;
	core->checker.reads = &core->reads;
	core->checker.disk = &core->disk;
	core->fills.reads = &core->reads;
	core->fills.disk = &core->disk;
	core->writeback.settings = &core->settings;
	core->writeback.state = &core->state;
	core->writeback.stats = &core->stats;
	core->writeback.cache = &core->cache;
	core->writeback.spindle = &core->spindle;
	core->copier.writeback = &core->writeback;
	core->copier.committer = &core->committer;
	core->copier.witnessing = &core->witnessing;
	core->copier.disk = &core->disk;
	core->scrubber.cache = &core->cache;
	core->scrubber.disk = &core->disk;
	core->writes.settings = &core->settings;
	core->writes.stats = &core->stats;
	core->writes.cache = &core->cache;
	core->writes.spindle = &core->spindle;
	core->writes.reads = &core->reads;
	core->writes.writeback = &core->writeback;
	core->supers.state = &core->state;
	core->supers.work = &core->work;
	core->supers.spindle = &core->spindle;
	core->committer.state = &core->state;
	core->committer.cache = &core->cache;
	core->committer.reads = &core->reads;
	core->committer.disk = &core->disk;
	core->committer.supers = &core->supers;
	core->committer.trimmer = &core->trimmer;
	core->witnessing.cache = &core->cache;
	core->witnessing.disk = &core->disk;
	core->witnessing.supers = &core->supers;
	core->witnessing.writeback = &core->writeback;

	core->reads.files = core->files;
	core->reads.buffer = core->buffer;
	core->writeback.buffer = core->buffer;
	if (core->files)
		core->files->settings = &core->settings;
}

void hy_core_reserve(struct hy_core *core, void **pages, u32 slots)
{
	core->copier.pages = pages;
	core->cache.generations.room = slots;
}

void hy_core_init(struct hy_core *core, void **pages, hy_ms_t now)
{
	hy_core_reserve(core, pages, HY_RUN_BLOCKS);
	core->task.pages = pages;
	core->scrubber.pages = pages;
	core->committer.pages = pages + HY_COPY_PAGES;
	hy_checker_init(&core->checker, core->committer.pages + HY_COMMIT_PAGES);
	core->witnessing.pages = core->checker.pages + HY_CHECKS * HY_BLOCK_PAGES;
	core->supers.page = pages + HY_CORE_PAGES - 1;

	hy_core_link(core);
	hy_work_init(&core->work);
	hy_disk_init(&core->disk);
	hy_committer_init(&core->committer);
	INIT_LIST_HEAD(&core->fills.all);
	INIT_LIST_HEAD(&core->schedule.covered);
	core->trimmer.began = HY_NEVER;
	core->trimmer.due = HY_NEVER;
	core->pause.kind = HY_OP_PAUSE;
	core->task.verdict = HY_FORMAT_BLANK;
	hy_core_reset(core, now);
}

void hy_core_reset(struct hy_core *core, hy_ms_t now)
{
	core->state.mode = HY_MODE_INACTIVE;
	core->state.awaits_image = false;
	core->state.drain = HY_DRAIN_NONE;
	core->state.stay_clean_until = HY_LONG_AGO;
	core->supers.error = 0;
	memset(&core->stats, 0, sizeof(core->stats));
	core->writeback.flash_errors = 0;
	hy_spindle_init(&core->spindle, now);
	hy_prefetch_forget(&core->reads);
	if (core->task.verdict == HY_FORMAT_OK)
		hy_usage_load(&core->stats, &core->spindle.spindown.wakes, core->state.epoch, now,
			      &core->supers.live);
}

void hy_core_empty(struct hy_core *core, void *memory, struct hy_shape shape, sector_t disk_sectors,
		   hy_ms_t now)
{
	hy_cache_init(&core->cache, memory, shape, disk_sectors, now);
	hy_writeback_init(&core->writeback);
	hy_scrub_cancel(&core->scrubber);
	hy_prefetch_abandon(&core->reads);
	core->reads.wear = (struct hy_wear) {};
	core->committer.loose_left = 0;
	core->checker.groups_left = 0;
	core->checker.slots_left = 0;
	core->cache.checksum_seed = hy_checksum_seed(core->supers.live.uuid);
	core->cache.data_sector = hy_super_geometry(&core->supers.live).data_sector;
}

void hy_core_inherit(struct hy_core *core, struct hy_core *old)
{
	core->stats = old->stats;
	core->spindle = old->spindle;
	core->disk.facts = old->disk.facts;
	core->reads = old->reads;
	core->reads.wear = (struct hy_wear) {};
	core->state.drain = old->state.drain;
	core->state.stay_clean_until = old->state.stay_clean_until;
	core->witnessing.wanted = old->witnessing.wanted;
	core->writeback.flash_errors = old->writeback.flash_errors;
	core->start = old->start;
	swap(core->files, old->files);
	if (core->files)
		core->files->nr_slots = core->cache.map.nr_slots;
	hy_core_link(old);
	hy_core_link(core);
	hy_prefetch_abandon(&core->reads);
}

void hy_core_inherit_index(struct hy_core *core, const struct hy_core *old)
{
	core->cache.map = old->cache.map;
	core->cache.slru = old->cache.slru;
	core->cache.data_sector = old->cache.data_sector;
	core->cache.checksum_seed = old->cache.checksum_seed;
	core->cache.generations = old->cache.generations;
}

void hy_core_resume(struct hy_core *core, hy_ms_t now)
{
	core->state.running = true;
	core->image_due = now + IMAGE_TIME;
	hy_core_carry_on(core, now);
}

/* Each worker is asked once more, and then sets no timer. */
void hy_core_suspend(struct hy_core *core)
{
	core->state.running = false;
	hy_wake_all(&core->work);
}

bool hy_core_is_still(const struct hy_core *core)
{
	return !core->work.awake && !core->fills.count && !core->spindle.issued &&
	       !core->writeback.bursting && !core->checker.nr_busy && !core->scrubber.busy &&
	       hy_supers_idle(&core->supers) && core->committer.stage == HY_COMMIT_IDLE;
}

/* These three may share their pages, so each waits until the one that has begun has ended. */
static void copy_work(struct hy_core *core, hy_ms_t now)
{
	if (core->scrubber.busy)
		hy_scrub_work(&core->scrubber, now);
	if (!core->scrubber.busy && core->writeback.bursting)
		hy_copier_work(&core->copier, now);
	if (core->scrubber.busy || core->writeback.bursting)
		return;
	hy_task_work(core, now);
	if (!core->task.step)
		hy_scrub_work(&core->scrubber, now);
}

static void run(struct hy_core *core, enum hy_worker worker, hy_ms_t now)
{
	switch (worker) {
	case HY_FLASH_WORKER:
		hy_requests_work(core, now);
		break;
	case HY_COMMIT_WORKER:
		hy_commit_work(&core->committer, now);
		break;
	case HY_DISK_WORKER:
		hy_schedule_work(core, now);
		break;
	case HY_COPY_WORKER:
		copy_work(core, now);
		break;
	default:
		hy_trim_work(&core->trimmer, now);
	}
}

/* A task may be waiting for anything that the other workers do. */
static void prompt_task(struct hy_core *core, enum hy_worker worker)
{
	if (core->task.step && worker != HY_COPY_WORKER)
		hy_wake(&core->work, HY_COPY_WORKER);
}

struct hy_op *hy_core_next(struct hy_core *core, enum hy_worker worker, hy_ms_t now, hy_ms_t *due)
{
	struct hy_work *work = &core->work;
	struct hy_op *op;

	work->awake |= BIT(worker);
	if (list_empty(&work->ready[worker])) {
		work->signals &= ~BIT(worker);
		work->due[worker] = HY_NEVER;
		run(core, worker, now);
		prompt_task(core, worker);
	}
	op = list_first_entry_or_null(&work->ready[worker], struct hy_op, link);
	if (op) {
		list_del(&op->link);
		return op;
	}
	if (work->signals & BIT(worker))
		return &core->pause;

	work->awake &= ~BIT(worker);
	*due = core->state.running ? max(work->due[worker], now + 1) : HY_NEVER;
	/* The device may be taken apart once they all sleep. */
	if (hy_is_resting(&core->state) && !work->awake)
		hy_signal(work, HY_SIGNAL_PROGRESS);
	return NULL;
}

struct hy_op *hy_core_done(struct hy_core *core, struct hy_op *op, int result, hy_ms_t now)
{
	if (op == &core->pause)
		return NULL;
	op->pending = false;
	op->result = result;
	if (op->queued)
		hy_disk_done(&core->disk, op, now);
	if (op->io && op == &op->io->op)
		return hy_request_done(core, op->io, now);
	hy_wake(&core->work, op->owner);
	if (op->owner == HY_DISK_WORKER)
		hy_schedule_done(core, op, now);
	return NULL;
}
