// SPDX-License-Identifier: GPL-2.0
/* Runs a task, and gives its steps their operations. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "core.h"

static void move_to(struct hy_core *core, const struct hy_step *step)
{
	while (step->is_needed && !step->is_needed(core))
		step++;
	memset_startat(&core->task, 0, op);
	core->task.step = step;
	hy_wake(&core->work, HY_COPY_WORKER);
}

void hy_task_begin(struct hy_core *core, const struct hy_step *steps)
{
	core->writeback.awaited = core->writeback.bursting;
	move_to(core, steps);
}

void hy_task_work(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;
	const struct hy_step *step = task->step;

	if (!step || task->op.pending)
		return;
	task->result = step->run ? step->run(core, now) : 0;
	if (task->result == HY_STEP_MORE)
		return;
	if (step->run && !task->result) {
		move_to(core, step + 1);
		return;
	}
	if (step->failure)
		hy_log(&core->work, HY_ERROR, "%s", step->failure);
	task->step = NULL;
	hy_wake(&core->work, HY_DISK_WORKER);
	hy_signal(&core->work, HY_SIGNAL_PROGRESS);
}

int hy_step_issue(struct hy_core *core, enum hy_op_kind kind, enum hy_device device,
		  sector_t sector, u32 count)
{
	core->task.ops++;
	hy_issue(&core->work, &core->task.op, HY_COPY_WORKER, .kind = kind, .device = device,
		 .sector = sector, .count = count, .pages = core->task.pages);
	return HY_STEP_MORE;
}

int hy_step_compute(struct hy_core *core, int (*compute)(struct hy_op *op))
{
	hy_step_issue(core, HY_OP_COMPUTE, HY_FLASH, 0, 0);
	core->task.op.compute = compute;
	return HY_STEP_MORE;
}

int hy_step_pause(struct hy_core *core)
{
	return hy_step_issue(core, HY_OP_PAUSE, HY_FLASH, 0, 0);
}

/* With no @count, it is a flush. The data comes after the first block of pages. */
int hy_step_read_disk(struct hy_core *core, sector_t sector, u32 count, hy_ms_t now)
{
	core->task.ops++;
	core->task.op = (struct hy_op) {
		.kind = count ? HY_OP_READ : HY_OP_FLUSH,
		.owner = HY_COPY_WORKER,
		.sector = sector,
		.count = count,
		.pages = core->task.pages + HY_BLOCK_PAGES,
		.need = count ? HY_NEEDED : HY_BACKGROUND,
		.origin = HY_ORIGIN(HY_CAUSE_REQUEST),
	};
	hy_disk_queue(&core->disk, &core->task.op, now);
	return HY_STEP_MORE;
}

int hy_step_flush_disk(struct hy_core *core, hy_ms_t now)
{
	return core->task.ops ? core->task.op.result : hy_step_read_disk(core, 0, 0, now);
}

int hy_step_flush_flash(struct hy_core *core, hy_ms_t now)
{
	return core->task.ops ? core->task.op.result :
				hy_step_issue(core, HY_OP_FLUSH, HY_FLASH, 0, 0);
}

int hy_step_commit(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;

	if (!task->stage++)
		task->index = hy_commit_all(&core->committer);
	return (s32)(core->cache.commits_ended - task->index) < 0 ? HY_STEP_MORE :
								    core->committer.error;
}

bool hy_table_has_changed(const struct hy_core *core)
{
	return core->cache.map.changed.count;
}

int hy_step_update_super(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;

	if (!task->stage++)
		task->index = hy_supers_update(&core->supers);
	return hy_supers_reached(&core->supers, task->index) ? core->supers.error : HY_STEP_MORE;
}
