// SPDX-License-Identifier: GPL-2.0
/* Brings the cache to rest, for a suspend of the device or of the whole system. */
#include <linux/kernel.h>

#include "core.h"

#define WALK_STEPS	1024

/* What has no checksum after this gets one after the next start. */
#define SUMMING_TIME	HY_SECOND

/* The caller has seen to it that no more can start. A burst has ended before any step runs. */
static int await_background(struct hy_core *core, hy_ms_t now)
{
	if (core->fills.count || core->checker.summing ||
	    core->trimmer.began != HY_NEVER || core->witnessing.updating ||
	    !hy_schedule_is_idle(core) || !hy_supers_idle(&core->supers))
		return HY_STEP_MORE;
	return 0;
}

/* Crash rule 5. */
static int pay_disk(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;

	if (!task->stage++) {
		task->position = core->spindle.owed;
		hy_disk_want_flush(&core->disk, NULL);
	}
	return core->spindle.paid < task->position ? HY_STEP_MORE : 0;
}

static bool may_change_super(const struct hy_core *core)
{
	return core->state.mode == HY_MODE_RW && !core->state.awaits_image;
}

static int update_witnesses(struct hy_core *core, hy_ms_t now)
{
	if (!core->task.stage++) {
		hy_witnesses_begin_update(&core->witnessing);
		hy_wake(&core->work, HY_DISK_WORKER);
	}
	return await_background(core, now);
}

static int finish_summing(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;

	if (!task->stage++) {
		task->deadline = now + SUMMING_TIME;
		hy_wake(&core->work, HY_FLASH_WORKER);
	}
	core->checker.hurried = core->cache.map.unsummed.count && now < task->deadline &&
				core->state.mode == HY_MODE_RW;
	return core->checker.hurried || core->checker.summing ? HY_STEP_MORE : 0;
}

static int save_checksums(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;

	if (!task->ops)
		task->count = core->cache.map.loose.count;
	if (!task->count-- || !core->cache.map.loose.count)
		return 0;
	hy_sums_save_group(&core->cache, HY_SAVE_ALL, core->buffer);
	return hy_step_pause(core);
}

static int copy_checksums(struct hy_core *core, hy_ms_t now)
{
	return !core->state.awaits_image && hy_map_queue_copies(&core->cache.map) ? hy_step_pause(core) : 0;
}

/* Rewriting dirty sectors wears the flash, but changes no entry. */
static int note_wear(struct hy_core *core, hy_ms_t now)
{
	struct hy_map *map = &core->cache.map;
	u32 *group = &core->task.index, end = min(*group + WALK_STEPS, map->nr_groups);

	for (; *group < end; ++*group)
		if (map->groups[*group].wear != map->groups[*group].saved_wear)
			hy_map_mark_changed(map, to_slot(*group * HY_GROUP_SLOTS));
	return end < map->nr_groups ? hy_step_pause(core) : 0;
}

static int set_flag(struct hy_core *core, u32 flag, bool set, hy_ms_t now)
{
	if (!core->task.stage && !hy_supers_flag(&core->supers, flag, set) &&
	    !hy_usage_changed(&core->stats, &core->supers.live))
		return 0;
	return hy_step_update_super(core, now);
}

/* Crash rule 8: the next start need not flush the disk. */
static int mark_flushed(struct hy_core *core, hy_ms_t now)
{
	return set_flag(core, HY_SUPER_DISK_FLUSHED, true, now);
}

const struct hy_step hy_task_stop[] = {
	{ await_background },
	{ pay_disk },
	{ update_witnesses, may_change_super },
	{ finish_summing, may_change_super },
	{ save_checksums },
	{ note_wear },
	{ hy_step_commit },
	{ copy_checksums },
	{ hy_step_commit, hy_table_has_changed },
	{ mark_flushed, may_change_super },
	{}
};

const struct hy_step hy_task_settle[] = {
	{ await_background },
	{ pay_disk },
	{ save_checksums },
	{ hy_step_commit },
	{ copy_checksums },
	{ hy_step_commit, hy_table_has_changed },
	{}
};

/* The mark tells the next start to write nothing. Safety does not depend on it. */
static int mark_phase(struct hy_core *core, hy_ms_t now)
{
	if (core->task.stage || core->state.mode == HY_MODE_RW)
		return set_flag(core, HY_SUPER_HIBERNATED,
				core->state.phase == HY_PHASE_HIBERNATING, now);
	return 0;
}

static int give_up_image(struct hy_core *core, hy_ms_t now)
{
	hy_core_give_up_image(core, now);
	return 0;
}

static int await_super(struct hy_core *core, hy_ms_t now)
{
	return hy_supers_idle(&core->supers) ? 0 : HY_STEP_MORE;
}

const struct hy_step hy_task_mark[] = {
	{ give_up_image },
	{ mark_phase },
	{ await_super },
	{}
};
