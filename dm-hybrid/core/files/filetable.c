// SPDX-License-Identifier: GPL-2.0
/* A bounded table of files. When it is full, a clock chooses the one to drop. */
#include <linux/hash.h>
#include <linux/kernel.h>

#include "filetable.h"

/* The clock takes whatever it has reached after this many steps. */
#define CLOCK_STEPS	256
/* The extents that one call may remove. */
#define REMOVE_STEPS	16
#define WALK_SECTORS	(8 * HY_RUN_BLOCKS * HY_BLOCK_SECTORS)

static u32 bucket(u64 key)
{
	return hash_32((u32)key ^ hash_32(key >> 32, 32), HY_FILE_HASH_BITS);
}

u32 hy_filetable_find(const struct hy_filetable *table, u64 id)
{
	u32 index = table->by_id[bucket(id)];

	while (index && table->file[index].id != id)
		index = table->file[index].id_next;
	return index;
}

/* The link to the folder's first file, or the empty one at the end of its bucket. */
static u32 *folder_link(struct hy_filetable *table, u64 folder)
{
	u32 *link = &table->by_folder[bucket(folder)];

	while (*link && table->file[*link].folder != folder)
		link = &table->file[*link].folder_next;
	return link;
}

static void join_folder(struct hy_filetable *table, u32 index, u64 folder)
{
	struct hy_file *file = &table->file[index];
	u32 *link = folder_link(table, folder);

	file->folder = folder;
	file->folder_next = 0;
	file->after = *link ?: index;
	file->before = *link ? table->file[*link].before : index;
	table->file[file->before].after = index;
	table->file[file->after].before = index;
	if (folder && !*link)
		*link = index;
}

static void leave_folder(struct hy_filetable *table, u32 index)
{
	struct hy_file *file = &table->file[index];
	u32 *link = folder_link(table, file->folder);

	if (*link == index) {
		table->file[file->after].folder_next = file->folder_next;
		*link = file->after == index ? file->folder_next : file->after;
	}
	table->file[file->before].after = file->after;
	table->file[file->after].before = file->before;
}

void hy_filetable_set_folder(struct hy_filetable *table, u32 index, u64 folder)
{
	if (table->file[index].folder == folder)
		return;
	leave_folder(table, index);
	join_folder(table, index, folder);
}

bool hy_filetable_truncate(struct hy_filetable *table, u32 index)
{
	struct hy_file *file = &table->file[index];
	unsigned int steps;

	for (steps = 0; file->first_extent; steps++) {
		u32 extent = file->first_extent;

		if (steps == REMOVE_STEPS)
			return false;
		file->first_extent = table->extents.node[extent].next;
		hy_extents_remove(&table->extents, extent);
	}
	file->nr_extents = 0;
	file->sectors = 0;
	file->blocks = 0;
	return true;
}

bool hy_filetable_remove(struct hy_filetable *table, u32 index)
{
	struct hy_file *file = &table->file[index];
	u32 *link = &table->by_id[bucket(file->id)];

	if (!hy_filetable_truncate(table, index))
		return false;
	while (*link != index)
		link = &table->file[*link].id_next;
	*link = file->id_next;
	leave_folder(table, index);

	*file = (struct hy_file) { .id_next = table->free };
	table->free = index;
	table->count--;
	return true;
}

/* Goes on with a file that is in the way, and returns whether there was one. */
static bool clear_the_way(struct hy_filetable *table)
{
	u32 index = table->emptying;

	if (index && (table->removing ? hy_filetable_remove(table, index) :
					hy_filetable_truncate(table, index)))
		table->emptying = 0;
	return index;
}

/* Looks for a file to drop, other than @keep; if @keep is set, for one that has extents. */
static void turn_clock(struct hy_filetable *table, u32 keep)
{
	u32 steps;

	for (steps = 0; steps < 2 * CLOCK_STEPS && !table->emptying; steps++) {
		struct hy_file *file;

		table->hand = table->hand % table->touched + 1;
		file = &table->file[table->hand];
		if (!hy_file_exists(file) || table->hand == keep || (keep && !file->nr_extents))
			continue;
		if (file->chances && steps < CLOCK_STEPS)
			file->chances--;
		else
			table->emptying = table->hand;
	}
	table->removing = true;
}

u32 hy_filetable_add(struct hy_filetable *table, u64 id, u64 folder)
{
	u32 index;

	if (clear_the_way(table))
		return 0;
	if (table->count == HY_MAX_FILES) {
		turn_clock(table, 0);
		return 0;
	}
	index = table->free ?: ++table->touched;
	table->free = table->file[index].id_next;
	table->count++;

	table->file[index] = (struct hy_file) { .id = id, .id_next = table->by_id[bucket(id)] };
	table->by_id[bucket(id)] = index;
	join_folder(table, index, folder);
	return index;
}

static u64 blocks_added(const struct hy_filetable *table, const struct hy_file *file,
			const struct hy_extent *extent)
{
	const struct hy_extent_node *last = &table->extents.node[file->last_extent];
	struct hy_range range = hy_range_of(extent->start, extent->start + extent->count);

	if (file->nr_extents && hy_block_of(hy_extent_end(last) - 1) == hy_block_of(extent->start))
		range.first++;
	return range.end - range.first;
}

bool hy_filetable_append(struct hy_filetable *table, u32 index, const struct hy_extent *extent)
{
	struct hy_extents *extents = &table->extents;
	struct hy_file *file = &table->file[index];
	u32 node;

	if (clear_the_way(table))
		return false;
	node = hy_extents_find(extents, extent->start, extent->start + extent->count);
	/* A file that shares data with itself needs it fetched only once. */
	if (file->nr_extents == HY_MAX_FILE_EXTENTS || (node && extents->node[node].file == index))
		return true;
	if (node) {
		table->emptying = extents->node[node].file;
		table->removing = false;
		return false;
	}
	if (extents->count == HY_MAX_EXTENTS) {
		turn_clock(table, index);
		return false;
	}

	file->blocks = min_t(u64, file->blocks + blocks_added(table, file, extent), ~0U);
	node = hy_extents_insert(extents, extent, index);
	if (file->nr_extents++)
		extents->node[file->last_extent].next = node;
	else
		file->first_extent = node;
	file->last_extent = node;
	file->sectors += extent->count;
	return true;
}

struct hy_walk hy_walk_start(const struct hy_filetable *table, u32 index)
{
	return (struct hy_walk) { .file = index, .extent = table->file[index].first_extent };
}

bool hy_walk_next(const struct hy_filetable *table, struct hy_walk *walk, struct hy_range *range)
{
	const struct hy_extent_node *node = &table->extents.node[walk->extent];
	sector_t start = max(walk->sector, node->start), end;

	if (!walk->extent || node->file != walk->file || start >= hy_extent_end(node))
		return false;
	end = min_t(sector_t, hy_extent_end(node), start + WALK_SECTORS);
	*range = hy_range_of(start, end);

	walk->sector = end;
	if (end == hy_extent_end(node)) {
		walk->extent = node->next;
		walk->sector = 0;
	}
	return true;
}
