// SPDX-License-Identifier: GPL-2.0
/* Counts reads and writes for each file. Halving is put off until a file is next looked at. */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "files.h"

#define MAX_COUNT	0xffffU
/* A run goes on across what the page cache already has. */
#define RUN_SLACK	256U

size_t hy_files_bytes(u32 nr_slots)
{
	return sizeof(struct hy_files) + nr_slots * sizeof(u16);
}

void hy_files_init(struct hy_files *files, const struct hy_settings *settings, u32 nr_slots)
{
	files->settings = settings;
	files->round = 1;
	files->nr_slots = nr_slots;
	files->nr_hints = nr_slots;
}

/* The paper only ranks. Here a file is hot from a count on, and write-hot if it is both. */
static enum hy_heat heat_of_counts(const struct hy_settings *settings, const struct hy_file *file)
{
	if (file->count[1] >= settings->hot_writes)
		return HY_HEAT_WRITE;
	return file->count[0] >= settings->hot_reads ? HY_HEAT_READ : HY_HEAT_COLD;
}

/* Moves wait for a wake, so what a period's end found must outlast its halving. */
enum hy_heat hy_file_heat(const struct hy_settings *settings, const struct hy_file *file)
{
	return max_t(u32, heat_of_counts(settings, file), file->last_heat);
}

static void halve(struct hy_file *file, u32 times)
{
	file->count[0] = times < 16 ? file->count[0] >> times : 0;
	file->count[1] = times < 16 ? file->count[1] >> times : 0;
}

struct hy_file *hy_files_get(struct hy_files *files, u32 index)
{
	struct hy_file *file = &files->table.file[index];
	u32 periods = files->period - file->period;

	if (periods) {
		halve(file, periods - 1);
		file->last_heat = heat_of_counts(files->settings, file);
		halve(file, 1);
		file->period = files->period;
	}
	return file;
}

static void keep_in_table(const struct hy_settings *settings, struct hy_file *file)
{
	file->chances = hy_file_heat(settings, file) == HY_HEAT_COLD ? 1 : 4;
}

int hy_files_define(struct hy_files *files, u64 id, u64 folder, u32 reads, u32 writes)
{
	struct hy_filetable *table = &files->table;
	u32 index = hy_filetable_find(table, id);
	struct hy_file *file;

	if (index) {
		hy_filetable_set_folder(table, index, folder);
		return hy_filetable_truncate(table, index) ? 0 : -EAGAIN;
	}
	index = hy_filetable_add(table, id, folder);
	if (!index)
		return -EAGAIN;
	file = &table->file[index];
	file->period = files->period;
	file->count[0] = min(reads, MAX_COUNT);
	file->count[1] = min(writes, MAX_COUNT);
	if (hy_file_heat(files->settings, file) != HY_HEAT_COLD)
		keep_in_table(files->settings, file);
	return 0;
}

int hy_files_append(struct hy_files *files, u64 id, const struct hy_extent *extent)
{
	u32 index = hy_filetable_find(&files->table, id);

	if (!index)
		return -ENOENT;
	if (!hy_filetable_append(&files->table, index, extent))
		return -EAGAIN;
	files->table.file[index].round = 0;
	hy_reading_file_changed(files, index);
	return 0;
}

int hy_files_open(struct hy_files *files, u64 id, hy_ms_t now)
{
	u32 index = hy_filetable_find(&files->table, id);

	if (!index)
		return -ENOENT;
	keep_in_table(files->settings, hy_files_get(files, index));
	hy_reading_open(files, index, now);
	return 0;
}

int hy_files_forget(struct hy_files *files, u64 id)
{
	u32 index = hy_filetable_find(&files->table, id);

	if (!index)
		return -ENOENT;
	return hy_filetable_remove(&files->table, index) ? 0 : -EAGAIN;
}

u32 hy_files_extent_at(const struct hy_files *files, sector_t sector)
{
	if (!files || files->settings->file_policy == HY_FILES_OFF)
		return 0;
	return hy_extents_find(&files->table.extents, sector, sector + 1);
}

u32 hy_files_extent_in(struct hy_files *files, hy_slot_t slot, sector_t sector)
{
	/* HY_NO_SLOT has no hint. */
	if (!files || files->settings->file_policy == HY_FILES_OFF ||
	    from_slot(slot) >= files->nr_hints)
		return hy_files_extent_at(files, sector);
	return hy_extents_at(&files->table.extents, sector, &files->hints[from_slot(slot)]);
}

static void count_run(struct hy_files *files, u32 extent, const struct hy_request *request)
{
	const struct hy_extent_node *nodes = files->table.extents.node;
	struct hy_file *file = hy_files_get(files, nodes[extent].file);
	sector_t end = request->sector + request->count;
	u32 *run_end = &file->run_end[request->write];
	u32 next = nodes[extent].next;

	if ((!*run_end || (u32)request->sector - *run_end > RUN_SLACK) &&
	    file->count[request->write] < MAX_COUNT)
		file->count[request->write]++;

	/* Where extents adjoin, a request can run on into the next. */
	if (end < hy_extent_end(&nodes[extent]) ||
	    (next && nodes[next].start == hy_extent_end(&nodes[extent])))
		*run_end = end;
	else if (next)
		*run_end = nodes[next].start;
	else
		*run_end = request->write ? end : 0;
	keep_in_table(files->settings, file);
}

void hy_files_count(struct hy_files *files, u32 extent, const struct hy_request *request)
{
	if (!files)
		return;
	if (extent)
		count_run(files, extent, request);
	if (files->settings->file_policy & HY_FILES_PB_PDC &&
	    ++files->period_requests >= files->settings->period_requests) {
		files->period_requests = 0;
		files->period++;
	}
}

bool hy_files_belongs_on_disk(struct hy_files *files, u32 extent)
{
	if (!extent || !(files->settings->file_policy & HY_FILES_PB_PDC))
		return false;
	return hy_file_heat(files->settings,
			    hy_files_get(files, files->table.extents.node[extent].file)) ==
	       HY_HEAT_WRITE;
}
