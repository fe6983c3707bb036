// SPDX-License-Identifier: GPL-2.0
/*
 * Loads a cache, and recovers it from a crash. The index belongs to this task meanwhile,
 * so the slow parts work on it without the lock.
 */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "core.h"

/* Pages of the table that are read ahead, twice over. */
#define AHEAD_PAGES	512U

enum stage { READ_TABLE, READ_SPARE, MEND, WRITE_TABLE, WRITE_SPARE, READ_CHECKSUMS, DECODE, READ_SECOND, DECODE_AGAIN };

/* The first of the task's pages hold a page of each. */
enum table { SPARE, ENTRIES, CHECKSUMS, SECOND_CHECKSUMS };

static struct hy_core *core_of(struct hy_op *op)
{
	return container_of(op, struct hy_core, task.op);
}

static sector_t place_of(const struct hy_core *core, enum table table)
{
	struct hy_geometry geometry = hy_super_geometry(&core->supers.live);

	if (table == ENTRIES)
		return HY_TABLE_SECTOR;
	return table == SPARE ? hy_spare_plan(&geometry).sector :
				hy_checksums_sector(&geometry, table == SECOND_CHECKSUMS);
}

/* Those that all the tables leave. */
static u32 slots_left(const struct hy_core *core)
{
	struct hy_geometry geometry = hy_super_geometry(&core->supers.live);

	return hy_geometry_shape(&geometry).slots;
}

static bool has_flag(const struct hy_core *core, u32 flag)
{
	return le32_to_cpu(core->supers.live.flags) & flag;
}

/* A start that must record a new disk or size cannot leave the flash alone. */
static int begin(struct hy_core *core, hy_ms_t now)
{
	const struct hy_super *super = &core->supers.live;
	struct hy_task *task = &core->task;

	task->damaged = 0;
	task->copies_differ = false;
	task->differs = core->settings.accept_disk;
	task->dropped = false;
	if (core->state.running)
		return 0;
	core->state.awaits_image = has_flag(core, HY_SUPER_HIBERNATED) &&
				   !hy_super_has_unknown_features(super) &&
				   !core->settings.accept_disk &&
				   le64_to_cpu(super->disk_sectors) == core->cache.disk_sectors;
	hy_supers_flag(&core->supers, HY_SUPER_HIBERNATED, core->state.awaits_image);
	return 0;
}

static int mend_page(struct hy_core *core)
{
	struct hy_task *task = &core->task;
	struct hy_table_page *spare = task->pages[SPARE], *contents = task->pages[ENTRIES];
	const struct hy_super *super = &core->supers.live;

	/* What cannot be read fails its checksums. */
	if (task->errors[0])
		memset(contents, 0, HY_META_BYTES);
	if (task->errors[1])
		memset(spare, 0, HY_META_BYTES);
	if (!hy_entries_mend(contents, hy_super_has_spare(super) ? spare : NULL, task->index,
			     super->uuid, &task->mending))
		return task->errors[0] ?: -EUCLEAN;
	return 0;
}

static int check_page(struct hy_op *op)
{
	struct hy_core *core = core_of(op);
	struct hy_task *task = &core->task;
	int error = mend_page(core);

	task->in_use = !error && hy_entries_in_use(task->pages[ENTRIES]);
	task->wants_second = false;
	return error;
}

static bool has_checksums(const struct hy_core *core)
{
	return core->task.in_use && hy_super_has_checksums(&core->supers.live);
}

static int restore_page(struct hy_core *core, struct hy_sums_found found)
{
	struct hy_task *task = &core->task;
	struct hy_map *map = &core->cache.map;
	struct hy_map_page *page = &map->pages[task->index];

	if (found.lost)
		return task->errors[0] ?: task->errors[1] ?: -EUCLEAN;
	if (!hy_checksums_decode(&core->cache, task->index, core->state.epoch, task->deadline, task->pages[ENTRIES],
				 has_checksums(core) ? task->pages[CHECKSUMS] : NULL))
		return -EUCLEAN;
	page->in_spare = task->mending.spare_in_use;
	if (has_checksums(core)) {
		page->in_second = found.in_second;
		page->in_both = true;
		/* The second copy has not been checked, or else the first is behind. */
		if (hy_page_wants_copy(page))
			hy_ring_add(&map->uncopied, task->index);
	}
	if (task->mending.rewrite || found.damaged)
		hy_map_queue(map, task->index, HY_CHANGE_REMOVALS);
	task->copies_differ |= task->mending.rewrite;
	task->damaged += task->mending.damaged + found.damaged;
	return 0;
}

static int decode_page(struct hy_op *op)
{
	struct hy_core *core = core_of(op);
	struct hy_task *task = &core->task;

	if (task->errors[0])
		memset(task->pages[CHECKSUMS], 0, HY_META_BYTES);
	task->wants_second = has_checksums(core) && !hy_checksums_suffice(task->pages[CHECKSUMS], task->pages[ENTRIES],
									  task->index, core->cache.checksum_seed);
	return task->wants_second ? 0 : restore_page(core, (struct hy_sums_found) {});
}

static int decode_with_second(struct hy_op *op)
{
	struct hy_core *core = core_of(op);
	struct hy_task *task = &core->task;

	if (task->errors[1])
		memset(task->pages[SECOND_CHECKSUMS], 0, HY_META_BYTES);
	return restore_page(core, hy_checksums_mend(task->pages[CHECKSUMS], task->pages[SECOND_CHECKSUMS],
						    task->pages[ENTRIES], task->index, core->cache.checksum_seed));
}

static int remake_page(struct hy_op *op)
{
	struct hy_core *core = core_of(op);
	struct hy_task *task = &core->task;
	int error = mend_page(core);

	memcpy(task->pages[SPARE], task->pages[ENTRIES], HY_META_BYTES);
	hy_entries_keep_dirty(task->pages[SPARE]);
	hy_entries_seal(task->pages[SPARE], task->index, core->supers.live.uuid);
	return error;
}

static int transfer_page(struct hy_core *core, enum hy_op_kind kind, enum table table, u32 ahead)
{
	hy_step_issue(core, kind, HY_TABLE,
		      place_of(core, table) + (sector_t)core->task.index * HY_META_SECTORS,
		      HY_META_SECTORS);
	core->task.op.offset = table * HY_META_SECTORS;
	core->task.op.ahead = ahead * HY_META_SECTORS;
	return HY_STEP_MORE;
}

static int refuse_table(struct hy_core *core, int error)
{
	hy_log(&core->work, HY_ERROR,
	       "%s, in page %u, which may list dirty data; see \"hybridctl check\"",
	       error == -EUCLEAN ? "the mapping table is damaged" : "cannot read the mapping table",
	       core->task.index);
	return error;
}

/* Only pages that are in use have any, so reading ahead follows those. */
static int read_checksums(struct hy_core *core, u32 left)
{
	struct hy_task *task = &core->task;
	bool ahead = task->index >= task->position;

	if (ahead)
		task->position = task->index + AHEAD_PAGES;
	return transfer_page(core, HY_OP_READ, CHECKSUMS, ahead ? min(left - 1, 2 * AHEAD_PAGES) : 0);
}

static int walk_table(struct hy_core *core, bool repair, hy_ms_t now)
{
	const struct hy_map *map = &core->cache.map;
	struct hy_task *task = &core->task;
	const struct hy_mending *found = &task->mending;
	int result = task->op.result;

	if (task->op.kind == HY_OP_WRITE && result) {
		hy_log(&core->work, HY_ERROR, HY_CANNOT_WRITE_FLASH);
		return result;
	}
	for (;;) {
		u32 left = hy_table_pages(map->nr_entries) - task->index;
		u32 ahead = repair || task->index % AHEAD_PAGES ? 0 : min(left - 1, 2 * AHEAD_PAGES);

		switch (task->stage++) {
		case READ_TABLE:
			if (!left)
				return 0;
			if (!repair || map->changed.queued[task->index])
				return transfer_page(core, HY_OP_READ, ENTRIES, ahead);
			/* The load has queued every such page. */
			task->stage = READ_TABLE;
			task->index++;
			return hy_step_pause(core);
		case READ_SPARE:
			task->errors[0] = result;
			if (hy_super_has_spare(&core->supers.live))
				return transfer_page(core, HY_OP_READ, SPARE, ahead);
			break;
		case MEND:
			task->errors[1] = result;
			task->deadline = now;
			return hy_step_compute(core, repair ? remake_page : check_page);
		case WRITE_TABLE:
			if (result)
				return refuse_table(core, result);
			if (repair && found->taken)
				return transfer_page(core, HY_OP_WRITE, ENTRIES, 0);
			break;
		case WRITE_SPARE:
			if (repair && found->rewrite)
				return transfer_page(core, HY_OP_WRITE, SPARE, 0);
			break;
		case READ_CHECKSUMS:
			if (!repair && has_checksums(core))
				return read_checksums(core, left);
			break;
		case DECODE:
			task->errors[0] = result;
			if (!repair)
				return hy_step_compute(core, decode_page);
			break;
		case READ_SECOND:
			if (task->wants_second)
				return transfer_page(core, HY_OP_READ, SECOND_CHECKSUMS, 0);
			break;
		case DECODE_AGAIN:
			task->errors[1] = result;
			if (task->wants_second)
				return hy_step_compute(core, decode_with_second);
			break;
		default:
			if (result)
				return refuse_table(core, result);
			task->stage = READ_TABLE;
			task->index++;
		}
	}
}

/* It writes nothing, since the start may yet be refused. */
static int load_table(struct hy_core *core, hy_ms_t now)
{
	return walk_table(core, false, now);
}

static bool copies_differ(const struct hy_core *core)
{
	return core->task.copies_differ;
}

/* A copy that is bad or of another commit is mended by itself, so that no commit risks the only good one. */
static int repair_table(struct hy_core *core, hy_ms_t now)
{
	return walk_table(core, true, now);
}

static int tidy_map(struct hy_op *op)
{
	hy_alloc_tidy(&core_of(op)->cache.map);
	return 0;
}

static int end_table(struct hy_core *core, hy_ms_t now)
{
	u32 damaged = core->task.damaged;

	if (!core->task.ops)
		return hy_step_compute(core, tidy_map);
	if (damaged)
		hy_log(&core->work, HY_WARNING,
		       "repairing the mapping table (bad sectors: %u), which costs at most %u KiB of clean data",
		       damaged, damaged * HY_SECTOR_ENTRIES * HY_BLOCK_KIB);
	if (core->cache.map.nr_dirty)
		core->cache.generations.begun |= has_flag(core, HY_SUPER_RECOVERING);
	else
		hy_supers_flag(&core->supers, HY_SUPER_RECOVERING, false);
	core->stats.table_repairs += damaged;
	core->stats.flash_errors += damaged;
	return 0;
}

static bool checks_disk(const struct hy_core *core)
{
	return !core->task.held && !core->settings.accept_disk;
}

/* Crash rule 8: after a kernel crash, the disk shows writes that it could still lose. */
static bool disk_may_be_unflushed(const struct hy_core *core)
{
	return checks_disk(core) && !has_flag(core, HY_SUPER_DISK_FLUSHED);
}

static bool disk_has_changed(const struct hy_core *core)
{
	return core->task.differs;
}

/* What a hibernated system has in RAM is as stale as the cache, and cannot be dropped. */
static int refuse_changed_disk(struct hy_core *core, hy_ms_t now)
{
	const char *cause = "the disk was changed without the cache, or is another disk";
	const struct hy_map *map = &core->cache.map;

	if (core->settings.accept_disk ||
	    !(map->nr_dirty || core->state.awaits_image || core->state.running))
		return 0;
	if (map->nr_dirty)
		hy_log(&core->work, HY_ERROR,
		       "%s; give accept_disk on to write the %llu KiB of dirty data over it, or drop them with \"hybridctl recover --discard-dirty\"",
		       cause, (map->dirty_sectors + 1) / 2);
	else
		hy_log(&core->work, HY_ERROR,
		       "%s, while the system was hibernated; boot with noresume, and give accept_disk on",
		       cause);
	return -EINVAL;
}

/* The disk may differ anywhere, and hold other volumes. */
static int drop_clean(struct hy_core *core, hy_ms_t now)
{
	if (hy_cache_drop_clean(&core->cache, &core->task.index))
		return hy_step_pause(core);
	memset(core->supers.live.volumes, 0, sizeof(core->supers.live.volumes));
	hy_log(&core->work, HY_INFO,
	       "the disk was used without the cache, whose clean data is dropped");
	return 0;
}

static int end_check(struct hy_core *core, hy_ms_t now)
{
	const struct hy_task *task = &core->task;

	if (checks_disk(core) || task->differs) {
		core->start = task->differs ? HY_START_CHANGED :
			      task->dropped ? HY_START_PARTIAL : HY_START_WARM;
		hy_witnesses_load(&core->witnessing);
	}
	return 0;
}

int hy_step_record_disk(struct hy_core *core, hy_ms_t now)
{
	if (*core->task.disk_id)
		memcpy(core->supers.live.disk_id, core->task.disk_id, HY_DISK_ID_BYTES);
	core->supers.live.disk_sectors = cpu_to_le64(core->cache.disk_sectors);
	/* The entries of format 1 are valid as they stand, so this is all of its migration. */
	core->supers.live.version = cpu_to_le32(HY_FORMAT_VERSION);
	return 0;
}

/* A cache that lacks the further tables gets them, unless that needs slots which are dirty. */
static bool adds_tables(const struct hy_core *core)
{
	const struct hy_map *map = &core->cache.map;
	u32 group;

	if (hy_super_has_checksums(&core->supers.live) || core->state.awaits_image)
		return false;
	for (group = slots_left(core) / HY_GROUP_SLOTS;
	     group < map->nr_slots / HY_GROUP_SLOTS; group++)
		if (map->groups[group].dirty)
			return false;
	return true;
}

static int evict_last_slots(struct hy_core *core, hy_ms_t now)
{
	if (!core->task.ops)
		core->task.index = slots_left(core);
	return hy_cache_drop_clean(&core->cache, &core->task.index) ? hy_step_pause(core) : 0;
}

static int shrink_map(struct hy_op *op)
{
	struct hy_core *core = core_of(op);
	struct hy_map *map = &core->cache.map;
	u32 group, used;

	hy_map_shrink(map, slots_left(core));
	hy_alloc_tidy(map);
	/* The next commit writes their spares, and notes that they have no checksums yet. */
	for (group = 0; group < map->nr_groups; group++)
		for (used = ~map->groups[group].free; used; used &= used - 1)
			hy_map_mark_changed(map, to_slot(group * HY_GROUP_SLOTS + __ffs(used)));
	return 0;
}

static int give_up_last_slots(struct hy_core *core, hy_ms_t now)
{
	return core->task.ops ? 0 : hy_step_compute(core, shrink_map);
}

/* While an image is awaited, that is left until the wait ends. */
static bool super_is_behind(const struct hy_core *core)
{
	const struct hy_super *super = &core->supers.live;

	return !core->state.awaits_image &&
	       (core->task.needs_repair || hy_super_has_unknown_features(super) ||
		memcmp(super, &core->task.copies[core->supers.newest], HY_META_BYTES));
}

static int update_super(struct hy_core *core, hy_ms_t now)
{
	if (core->task.needs_repair)
		hy_log(&core->work, HY_WARNING,
		       "one superblock was damaged or behind, and is rewritten");
	core->task.needs_repair = false;
	return hy_step_update_super(core, now);
}

const struct hy_step hy_task_load[] = {
	{ begin },
	{ load_table },
	{ end_table },

	{ hy_step_flush_disk, disk_may_be_unflushed, HY_CANNOT_READ_DISK },
	{ hy_step_read_head, checks_disk, HY_CANNOT_READ_DISK },
	{ hy_step_check_witnesses, checks_disk },
	{ hy_step_compare, checks_disk },

	{ refuse_changed_disk, disk_has_changed },
	{ drop_clean, disk_has_changed },
	{ hy_step_flush_disk, disk_has_changed, HY_CANNOT_READ_DISK },
	{ hy_step_read_head, disk_has_changed, HY_CANNOT_READ_DISK },
	{ hy_step_check_witnesses, disk_has_changed },
	{ end_check },

	/* The other flush of crash rule 8. */
	{ hy_step_flush_flash, NULL, HY_CANNOT_WRITE_FLASH },
	{ repair_table, copies_differ },
	{ evict_last_slots, adds_tables },
	{ hy_step_commit, hy_table_has_changed, HY_CANNOT_WRITE_FLASH },
	{ give_up_last_slots, adds_tables },
	{ hy_step_empty_spare, adds_tables, HY_CANNOT_WRITE_FLASH },
	{ hy_step_commit, hy_table_has_changed, HY_CANNOT_WRITE_FLASH },

	{ hy_step_record_disk },
	{ update_super, super_is_behind, HY_CANNOT_WRITE_FLASH },
	{}
};
