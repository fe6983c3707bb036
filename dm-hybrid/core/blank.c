// SPDX-License-Identifier: GPL-2.0
/*
 * What a flash holds, what blank flash is, and the ways from it to a cache and back. Each way
 * has one write that decides: that of a superblock in which HY_SUPER_RETIRED has changed.
 */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "core.h"

/* The part of the trimming that a format waits for. */
#define FORMAT_TRIM_TIME	(HY_SECOND / 2)

static int read_label(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;

	if (!task->ops)
		return hy_step_issue(core, HY_OP_READ, HY_FLASH, 0, HY_META_SECTORS);
	memcpy(&task->label, *task->pages, HY_META_BYTES);
	task->verdict = hy_label_check(&task->label);
	return task->op.result;
}

static bool may_have_supers(const struct hy_core *core)
{
	return core->task.verdict == HY_FORMAT_OK || core->task.verdict == HY_FORMAT_BLANK;
}

static int read_supers(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;

	if (task->ops && task->op.result) {
		memset(*task->pages, 0, HY_META_BYTES);
		task->count++;
	}
	if (task->ops)
		memcpy(&task->copies[task->ops - 1], *task->pages, HY_META_BYTES);
	if (task->ops < HY_SUPER_COPIES)
		return hy_step_issue(core, HY_OP_READ, HY_FLASH, HY_SUPER_SECTOR(task->ops),
				     HY_META_SECTORS);
	/* With no label, either place could hold a signature. */
	return task->count >= (task->verdict == HY_FORMAT_OK ? HY_SUPER_COPIES : 1) ? -EIO : 0;
}

static int choose_super(struct hy_core *core, hy_ms_t now)
{
	unsigned int *newest = &core->supers.newest;
	struct hy_task *task = &core->task;

	if (task->verdict == HY_FORMAT_BLANK) {
		if (hy_super_choose_unlabelled(task->copies, task->flash_sectors, newest) &&
		    !hy_super_is_retired(&task->copies[*newest]))
			task->verdict = HY_FORMAT_NO_LABEL;
		return 0;
	}
	task->verdict = hy_super_choose(task->copies, &task->label, task->flash_sectors, newest);
	if (task->verdict == HY_FORMAT_OK && hy_super_is_retired(&task->copies[*newest]))
		task->verdict = HY_FORMAT_BLANK;
	if (task->verdict == HY_FORMAT_OK) {
		core->supers.live = task->copies[*newest];
		task->needs_repair = memcmp(&task->copies[0], &task->copies[1], HY_META_BYTES);
	}
	return 0;
}

const struct hy_step hy_task_examine[] = {
	{ read_label, NULL, HY_CANNOT_READ_FLASH },
	{ read_supers, may_have_supers, HY_CANNOT_READ_FLASH },
	{ choose_super, may_have_supers },
	{}
};

/* Under our label, it is a format or a retirement that was cut short. */
static bool may_be_foreign(const struct hy_core *core)
{
	return !core->task.seen_blank && hy_label_check(&core->task.label) != HY_FORMAT_OK;
}

static const struct hy_super *retired_super(const struct hy_task *task)
{
	unsigned int newest;

	return hy_super_choose_unlabelled(task->copies, task->flash_sectors, &newest) ?
	       &task->copies[newest] : NULL;
}

static int check_supers_blank(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;
	unsigned int copy;

	for (copy = 0; copy < HY_SUPER_COPIES; copy++) {
		const struct hy_super *super = &task->copies[copy];

		/* One of ours may be torn. */
		if (retired_super(task) && !memcmp(super->magic, HY_SUPER_MAGIC, HY_MAGIC_BYTES))
			continue;
		task->foreign = HY_SUPER_SECTOR(copy);
		if (memchr_inv(super, 0, sizeof(*super)))
			return -EEXIST;
	}
	return 0;
}

static bool edges_must_be_blank(const struct hy_core *core)
{
	const struct hy_super *retired = retired_super(&core->task);

	return may_be_foreign(core) && (!retired || le32_to_cpu(retired->flags) & HY_SUPER_WIPED);
}

static int check_edges_blank(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;
	u32 offset;

	if (task->op.result)
		return task->op.result;
	for (offset = 0; offset < task->op.count; offset++) {
		task->foreign = task->op.sector + offset;
		if (memchr_inv(hy_sector_data(task->pages, offset), 0, HY_SECTOR_BYTES))
			return -EEXIST;
	}
	for (; task->index < HY_EDGES; task->index++) {
		struct hy_edge edge = hy_edge(task->index, task->flash_sectors);
		sector_t sector = max_t(sector_t, edge.start, task->op.sector + task->op.count);

		if (sector < edge.end)
			return hy_step_issue(core, HY_OP_READ, HY_FLASH, sector,
					     min_t(sector_t, edge.end - sector, HY_BLOCK_SECTORS));
	}
	task->seen_blank = true;
	return 0;
}

const struct hy_step hy_task_check_blank[] = {
	{ check_supers_blank, may_be_foreign },
	{ check_edges_blank, edges_must_be_blank },
	{}
};

/*
 * Marks the flash as ours, with no cache yet. The other copy is spared, since it may
 * be what says so now. This one is zero past its first sector, and so cannot be
 * torn on flash that has none.
 */
static int claim(struct hy_core *core, hy_ms_t now)
{
	struct hy_supers *supers = &core->supers;
	struct hy_geometry geometry = hy_super_geometry(&supers->live);
	struct hy_super *mark = *core->task.pages;

	if (core->task.ops)
		return core->task.op.result;
	hy_super_init(mark, supers->live.uuid, &geometry, le32_to_cpu(supers->live.sector_bytes));
	mark->flags = cpu_to_le32(HY_SUPER_RETIRED);
	hy_super_seal(mark);
	core->task.seen_blank = false;
	supers->newest = !supers->newest;
	return hy_step_issue(core, HY_OP_WRITE, HY_FLASH, HY_SUPER_SECTOR(supers->newest),
			     HY_META_SECTORS);
}

static int write_label(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;

	if (task->ops)
		return task->op.result;
	if (hy_super_is_retired(&core->supers.live))
		memset(&task->label, 0, HY_META_BYTES);
	else
		hy_label_init(&task->label, core->supers.live.uuid);
	memcpy(*task->pages, &task->label, HY_META_BYTES);
	return hy_step_issue(core, HY_OP_WRITE, HY_FLASH, 0, HY_META_SECTORS);
}

static int seal_empty_pages(struct hy_op *op)
{
	struct hy_core *core = container_of(op, struct hy_core, task.op);
	struct hy_task *task = &core->task;
	u32 i;

	for (i = 0; i < task->count; i++) {
		memset(task->pages[i], 0, HY_META_BYTES);
		hy_entries_seal(task->pages[i], task->index + i, core->supers.live.uuid);
	}
	return 0;
}

static int write_empty(struct hy_core *core, sector_t table)
{
	u32 pages = hy_super_geometry(&core->supers.live).table_pages;
	struct hy_task *task = &core->task;

	if (task->op.result)
		return task->op.result;
	if (task->op.kind == HY_OP_COMPUTE)
		return hy_step_issue(core, HY_OP_WRITE, HY_TABLE,
				     table + (sector_t)task->index * HY_META_SECTORS,
				     task->count * HY_META_SECTORS);
	task->index += task->count;
	task->count = min(pages - task->index, HY_RUN_BLOCKS * HY_BLOCK_PAGES);
	return task->count ? hy_step_compute(core, seal_empty_pages) : 0;
}

static int empty_table(struct hy_core *core, hy_ms_t now)
{
	return write_empty(core, HY_TABLE_SECTOR);
}

/* The checksums need no emptying, since they are written before any entry is. */
int hy_step_empty_spare(struct hy_core *core, hy_ms_t now)
{
	struct hy_geometry geometry = hy_super_geometry(&core->supers.live);

	core->supers.live.optional_features |= cpu_to_le32(HY_FEATURE_SPARE | HY_FEATURE_CHECKSUMS);
	return write_empty(core, hy_spare_plan(&geometry).sector);
}

static int begin_new(struct hy_core *core, hy_ms_t now)
{
	hy_supers_flag(&core->supers, HY_SUPER_DISK_FLUSHED, true);
	hy_witnesses_load(&core->witnessing);
	core->start = HY_START_NEW;
	return 0;
}

/* The rest is left to the background. */
static int trim_briefly(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;

	if (core->trimmer.op.pending)
		return HY_STEP_MORE;
	if (!task->stage++)
		task->deadline = now + FORMAT_TRIM_TIME;
	hy_trim_end_run(&core->trimmer);
	if (now >= task->deadline || !hy_trim_is_useful(&core->trimmer))
		return 0;
	hy_trim_run(&core->trimmer, HY_COPY_WORKER);
	return HY_STEP_MORE;
}

const struct hy_step hy_task_format[] = {
	{ hy_step_record_disk },
	{ hy_step_flush_disk, NULL, HY_CANNOT_READ_DISK },
	{ hy_step_read_head, NULL, HY_CANNOT_READ_DISK },
	{ hy_step_check_witnesses },
	{ begin_new },
	/* What makes it blank may be in the flash's cache only. */
	{ hy_step_flush_flash, NULL, HY_CANNOT_WRITE_FLASH },
	{ claim, NULL, HY_CANNOT_WRITE_FLASH },
	{ hy_step_flush_flash, NULL, HY_CANNOT_WRITE_FLASH },
	{ write_label, NULL, HY_CANNOT_WRITE_FLASH },
	{ hy_step_flush_flash, NULL, HY_CANNOT_WRITE_FLASH },
	{ empty_table, NULL, HY_CANNOT_WRITE_FLASH },
	{ hy_step_empty_spare, NULL, HY_CANNOT_WRITE_FLASH },
	{ hy_step_update_super, NULL, HY_CANNOT_WRITE_FLASH },
	{ trim_briefly },
	{}
};

static int mark_retired(struct hy_core *core, hy_ms_t now)
{
	hy_supers_flag(&core->supers, HY_SUPER_RETIRED | HY_SUPER_WIPED, true);
	return hy_step_update_super(core, now);
}

static int zero_edges(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;

	while (!task->op.result && task->index < HY_EDGES) {
		struct hy_edge edge = hy_edge(task->index++, task->flash_sectors);

		if (edge.start < edge.end)
			return hy_step_issue(core, HY_OP_ZERO, HY_FLASH, edge.start,
					     edge.end - edge.start);
	}
	return task->op.result;
}

const struct hy_step hy_task_retire[] = {
	{ mark_retired },
	{ zero_edges },
	{ hy_step_flush_flash },
	{ write_label },
	{ hy_step_flush_flash },
	{}
};
