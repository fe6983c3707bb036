// SPDX-License-Identifier: GPL-2.0
/* The workers, and what wakes them. */
#include <linux/blkdev.h>
#include <linux/mm.h>
#include <linux/vmalloc.h>

#include "engine.h"
#include "trace.h"

static void print_log(struct hy_engine *engine)
{
	struct hy_work *work = &engine->core.work;
	const struct hy_line *line;

	for (line = work->lines; line < work->lines + work->nr_lines; line++) {
		if (line->level == HY_INFO)
			DMINFO("%s: %s", hy_name(engine), line->text);
		else if (line->level == HY_WARNING)
			DMWARN("%s: %s", hy_name(engine), line->text);
		else if (line->level == HY_ERROR)
			DMERR("%s: %s", hy_name(engine), line->text);
		else
			DMERR_LIMIT("%s: %s", hy_name(engine), line->text);
	}
	work->nr_lines = 0;
}

void hy_act_on_signals(struct hy_engine *engine, u32 signals)
{
	const struct hy_committer *committer = &engine->core.committer;
	unsigned long workers = signals & HY_WORKER_BITS;
	unsigned int worker;

	lockdep_assert_held(&engine->lock);
	for_each_set_bit(worker, &workers, HY_WORKERS)
		mod_delayed_work(engine->threads[worker].queue, &engine->threads[worker].work, 0);
	if (signals & BIT(HY_SIGNAL_PROGRESS))
		wake_up_all(&engine->progress);
	if (signals & BIT(HY_SIGNAL_EVENT))
		schedule_work(&engine->event);
	if (signals & BIT(HY_SIGNAL_LOG))
		print_log(engine);
	if (signals & BIT(HY_SIGNAL_COMMIT))
		trace_hybrid_commit(engine->ti, committer->error ?: (int)committer->written,
				    committer->nr_covered);
	if (signals & BIT(HY_SIGNAL_BURST))
		trace_hybrid_writeback(engine->ti, engine->core.writeback.nr_copies, engine->core.copier.ok);
}

static void send_event(struct work_struct *work)
{
	dm_table_event(container_of(work, struct hy_engine, event)->ti->table);
}

void hy_sense(struct hy_engine *engine)
{
	struct hy_disk_facts facts = hy_stack_facts(&engine->disk, !engine->core.spindle.issued);

	lockdep_assert_held(&engine->lock);
	facts.flash_missing = hy_stack_is_missing(&engine->flash);
	hy_disk_sense(&engine->core.disk, &facts, hy_now());
}

/* By the total, which clearing the counters leaves alone. */
static void trace_wake(struct hy_engine *engine)
{
	const struct hy_stats *stats = &engine->core.stats;
	const struct hy_wake *latest = hy_stats_wake(stats, stats->wakes - 1);
	u64 wakes = hy_stats_totals(stats).wakes;

	if (latest && wakes != engine->wakes_traced)
		trace_hybrid_wake(engine->ti, &latest->origin);
	engine->wakes_traced = wakes;
}

static enum hy_vote vote(const struct hy_core *core)
{
	if (hy_is_resting(&core->state))
		return HY_VOTE_NONE;
	return core->spindle.ready_to_stop ? HY_VOTE_STOP : HY_VOTE_SPIN;
}

/* With nothing to do, sets the time to ask again. */
static struct hy_op *next_op(struct hy_thread *thread)
{
	struct hy_engine *engine = thread->engine;
	enum hy_worker worker = thread - engine->threads;
	struct hy_core *core = &engine->core;
	hy_ms_t now, due;
	struct hy_op *op;

	hy_lock(engine);
	if (worker == HY_DISK_WORKER)
		hy_sense(engine);
	else if (worker == HY_FLASH_WORKER && core->buffer)
		hy_buffer_stock(core->buffer);
	else if (worker == HY_COMMIT_WORKER)
		core->state.epoch = hy_epoch();

	now = hy_now();
	op = hy_core_next(core, worker, now, &due);
	if (!op && due != HY_NEVER)
		queue_delayed_work(thread->queue, &thread->work,
				   msecs_to_jiffies(min_t(hy_ms_t, due - now, HY_DAY)) + 1);
	if (worker == HY_DISK_WORKER) {
		trace_wake(engine);
		WRITE_ONCE(engine->disk.vote, vote(core));
	}
	op = hy_carry_out_locked(engine, op);
	hy_unlock(engine);
	return op;
}

static void work(struct work_struct *item)
{
	struct hy_thread *thread = container_of(item, struct hy_thread, work.work);
	struct blk_plug plug;
	struct hy_op *op;

	blk_start_plug(&plug);
	while ((op = next_op(thread))) {
		/* Transfers in a row are merged, but none waits behind other work. */
		if (op->kind != HY_OP_READ && op->kind != HY_OP_WRITE) {
			blk_finish_plug(&plug);
			blk_start_plug(&plug);
		}
		while (op)
			op = hy_carry_out(thread->engine, thread, op);
		cond_resched();
	}
	blk_finish_plug(&plug);
}

int hy_run_task(struct hy_engine *engine, const struct hy_step *steps)
{
	struct hy_core *core = &engine->core;
	int result;

	might_sleep();
	hy_lock(engine);
	hy_task_begin(core, steps);
	hy_wait(engine, !core->task.step && (core->state.running || !core->work.awake));
	result = core->task.result;
	hy_unlock(engine);
	return result;
}

void hy_engine_init(struct hy_engine *engine, struct dm_target *ti)
{
	struct hy_thread *thread;

	engine->ti = ti;
	spin_lock_init(&engine->lock);
	init_waitqueue_head(&engine->progress);
	INIT_WORK(&engine->event, send_event);
	mutex_init(&engine->buffer_change);
	hy_gate_init(&engine->gate);
	hy_stack_init(&engine->disk);
	hy_stack_init(&engine->flash);
	for (thread = engine->threads; thread < engine->threads + HY_WORKERS; thread++) {
		thread->engine = engine;
		INIT_DELAYED_WORK(&thread->work, work);
	}
	hy_settings_init(&engine->core.settings);
	hy_core_init(&engine->core, engine->pages, hy_now());
}

static int open_thread(struct hy_engine *engine, enum hy_worker worker, const char *job)
{
	struct hy_thread *thread = &engine->threads[worker];

	thread->queue = alloc_ordered_workqueue("hybrid-%s/%s", WQ_MEM_RECLAIM, job, hy_name(engine));
	if (!thread->queue)
		return -ENOMEM;
	return bioset_init(&thread->bios, BIO_POOL_SIZE, 0, BIOSET_NEED_BVECS);
}

int hy_engine_open(struct hy_engine *engine, struct block_device *disk, struct block_device *flash)
{
	return hy_stack_open(&engine->disk, disk) ?: hy_stack_open(&engine->flash, flash) ?:
	       hy_alloc_pages(engine->pages, HY_CORE_PAGES, GFP_KERNEL) ?:
	       open_thread(engine, HY_FLASH_WORKER, "flash") ?:
	       open_thread(engine, HY_COMMIT_WORKER, "commit") ?:
	       open_thread(engine, HY_DISK_WORKER, "disk") ?:
	       open_thread(engine, HY_COPY_WORKER, "copy") ?:
	       open_thread(engine, HY_TRIM_WORKER, "trim") ?:
	       hy_table_open(engine) ?: hy_gate_prepare(&engine->gate) ?: hy_buffer_init(engine);
}

int hy_engine_reserve(struct hy_engine *engine, u32 nr_slots)
{
	u32 room = hy_writeback_room(nr_slots, (u64)totalram_pages() << PAGE_SHIFT);
	u32 count = room * HY_BLOCK_PAGES, i;
	void **pages;

	engine->reserve = vmalloc(count * (HY_PAGE_BYTES + sizeof(*pages)));
	if (!engine->reserve)
		return -ENOMEM;
	pages = engine->reserve + count * HY_PAGE_BYTES;
	for (i = 0; i < count; i++)
		pages[i] = engine->reserve + i * HY_PAGE_BYTES;
	hy_core_reserve(&engine->core, pages, room);
	return 0;
}

/* Writes nothing: by now a newer table may own the flash. */
void hy_engine_exit(struct hy_engine *engine)
{
	struct hy_thread *thread;
	u32 i;

	hy_shrinker_remove(&engine->shrinker);
	hy_lock(engine);
	hy_wait(engine, !engine->core.work.awake);
	hy_unlock(engine);
	for (thread = engine->threads; thread < engine->threads + HY_WORKERS; thread++)
		cancel_delayed_work_sync(&thread->work);
	for (thread = engine->threads; thread < engine->threads + HY_WORKERS; thread++) {
		if (thread->queue)
			destroy_workqueue(thread->queue);
		bioset_exit(&thread->bios);
	}
	flush_work(&engine->event);

	hy_buffer_destroy(engine->core.buffer);
	hy_gate_exit(&engine->gate);
	hy_table_close(engine);
	hy_stack_exit(&engine->disk);
	hy_stack_exit(&engine->flash);
	hy_free_pages(engine->pages, HY_CORE_PAGES);
	for (i = 0; i < ARRAY_SIZE(engine->idle_copies); i++)
		if (engine->idle_copies[i])
			__free_page(engine->idle_copies[i]);
	vfree(engine->reserve);
	kvfree(engine->core.files);
}
