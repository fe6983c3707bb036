// SPDX-License-Identifier: GPL-2.0
/*
 * Finds out at a start whether the disk is as the cache left it: by the witnesses,
 * and where none vouches for clean data, by comparing that with the disk.
 */
#include <linux/kernel.h>
#include <linux/sort.h>
#include <linux/string.h>

#include "core.h"

/* A boot waits for this. What has not been compared by then is dropped. */
#define COMPARE_TIME	(10 * HY_SECOND)
#define GATHER_STEPS	256

enum stage { BEGIN_LIST, GATHER, NEXT_BLOCK, READ_DISK, COMPARE };

/* Where hy_step_read_disk() leaves its data. */
static void *disk_data(const struct hy_task *task, u32 offset)
{
	return hy_sector_data(task->pages, HY_BLOCK_SECTORS + offset);
}

int hy_step_read_head(struct hy_core *core, hy_ms_t now)
{
	struct hy_super *super = &core->supers.live;
	struct hy_task *task = &core->task;

	if (!task->ops)
		return hy_step_read_disk(core, 0, HY_HEAD_SECTORS, now);
	if (task->op.result)
		return task->op.result;
	hy_witnesses_adopt(super);
	hy_volumes_recognise(super, disk_data(task, 0), disk_data(task, HY_BTRFS_SUPER_SECTOR));
	hy_volumes_witnessed(super, task->witnessed);
	return 0;
}

/* Follows that, and renews the sums in the live superblock. */
int hy_step_check_witnesses(struct hy_core *core, hy_ms_t now)
{
	struct hy_super *super = &core->supers.live;
	struct hy_task *task = &core->task;
	sector_t witness = hy_witness_next(super, task->position);
	bool in_head = witness < HY_HEAD_SECTORS;

	if (witness == HY_NO_WITNESS)
		return 0;
	if (!in_head && task->op.kind == HY_OP_PAUSE)
		return hy_step_read_disk(core, witness, HY_WITNESS_SECTORS, now);

	if (task->op.result) {
		/* One bad sector must not keep the device from starting. */
		hy_witness_forget(super, witness);
		memset(task->witnessed, 0, sizeof(task->witnessed));
	} else if (!hy_witness_renew(super, witness, disk_data(task, in_head ? witness : 0))) {
		task->differs = true;
	}
	task->position = witness + HY_WITNESS_SECTORS;
	return hy_step_pause(core);
}

static void drop(struct hy_core *core, hy_slot_t slot)
{
	hy_cache_evict(&core->cache, slot);
	core->task.dropped = true;
}

static int by_number(const void *a, const void *b)
{
	u32 first = from_block(*(const hy_block_t *)a), second = from_block(*(const hy_block_t *)b);

	return (first > second) - (first < second);
}

static int sort_blocks(struct hy_op *op)
{
	struct hy_task *task = container_of(op, struct hy_task, op);

	sort(task->compared, task->count, sizeof(*task->compared), by_number, NULL);
	return 0;
}

static int gather(struct hy_core *core)
{
	struct hy_task *task = &core->task;
	unsigned int steps;

	for (steps = 0; steps < GATHER_STEPS && task->slot != HY_NO_SLOT; steps++) {
		const struct hy_slot *cached = hy_map_slot(&core->cache.map, task->slot);
		hy_slot_t slot = task->slot;

		task->slot = cached->older;
		if (hy_slot_is_dirty(cached) ||
		    hy_volumes_cover(task->witnessed, cached->block, cached->valid))
			continue;
		if (task->count < HY_MOST_COMPARED)
			task->compared[task->count++] = cached->block;
		else
			drop(core, slot);
	}
	if (task->slot != HY_NO_SLOT)
		return hy_step_pause(core);
	task->stage = NEXT_BLOCK;
	return hy_step_compute(core, sort_blocks);
}

/* Every clean version of a block is compared. */
static int next_block(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;

	if (task->slot != HY_NO_SLOT)
		task->slot = hy_map_older(&core->cache.map, task->slot);
	if (task->slot == HY_NO_SLOT && task->position == task->count) {
		task->stage = BEGIN_LIST;
		return hy_step_pause(core);
	}
	if (task->slot == HY_NO_SLOT)
		task->slot = hy_map_find(&core->cache.map, task->compared[task->position++]);
	if (hy_map_slot(&core->cache.map, task->slot)->state != HY_SLOT_CLEAN)
		return hy_step_pause(core);
	if (now > task->deadline) {
		drop(core, task->slot);
		return hy_step_pause(core);
	}
	task->stage = READ_DISK;
	return hy_step_issue(core, HY_OP_READ, HY_FLASH, hy_slot_sector(&core->cache, task->slot),
			     HY_BLOCK_SECTORS);
}

/* A copy that the flash has damaged says nothing of the disk. */
static bool is_damaged(struct hy_core *core, hy_slot_t slot)
{
	const struct hy_slot *cached = hy_map_slot(&core->cache.map, slot);
	u16 found[HY_BLOCK_PAGES];
	u64 damaged;

	hy_checksum_block(core->cache.checksum_seed, hy_block_start(cached->block), cached->valid,
			  core->task.pages, found);
	damaged = hy_sums_verify(&core->cache, slot, cached->valid, found);
	if (damaged) {
		hy_sums_note_damage(&core->cache, slot, damaged, false);
		core->stats.flash_errors++;
	}
	return damaged;
}

static int compare_block(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;
	const struct hy_slot *cached = hy_map_slot(&core->cache.map, task->slot);
	sector_t start = hy_block_start(cached->block);
	u32 i, count = hy_sectors_in_block(start, core->cache.disk_sectors - start);

	if (task->op.result) {
		drop(core, task->slot);
	} else if (task->stage == READ_DISK) {
		task->stage = COMPARE;
		return hy_step_read_disk(core, start, count, now);
	}
	for (i = 0; i < count; i++)
		if (cached->valid & BIT_ULL(i) &&
		    memcmp(disk_data(task, i), hy_sector_data(task->pages, i), HY_SECTOR_BYTES))
			break;
	if (i < count && is_damaged(core, task->slot))
		drop(core, task->slot);
	else
		task->differs |= i < count;
	task->stage = NEXT_BLOCK;
	return hy_step_pause(core);
}

/* The most valuable first, which is also what a change is likeliest to touch. */
int hy_step_compare(struct hy_core *core, hy_ms_t now)
{
	struct hy_task *task = &core->task;

	if (!task->ops)
		task->deadline = now + COMPARE_TIME;
	if (task->differs)
		return 0;
	switch (task->stage) {
	case BEGIN_LIST:
		if (task->index == HY_RANKED_LISTS)
			return 0;
		task->slot = core->cache.slru.lists[hy_list_by_worth(task->index++)].newest;
		task->count = 0;
		task->position = 0;
		task->stage = GATHER;
		fallthrough;
	case GATHER:
		return gather(core);
	case NEXT_BLOCK:
		return next_block(core, now);
	default:
		return compare_block(core, now);
	}
}
