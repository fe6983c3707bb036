// SPDX-License-Identifier: GPL-2.0
/* Counts reads and writes for each file. Halving is put off until a file is next looked at. */
#include <linux/kernel.h>

#include "cache.h"
#include "files.h"

#define MAX_COUNT	0xffffU
/* A run goes on across what the page cache already has. */
#define RUN_SLACK	256U

size_t hy_files_bytes(const struct hy_cache *cache)
{
	return sizeof(struct hy_files) + cache->map.nr_slots * sizeof(u16);
}

void hy_files_attach(struct hy_cache *cache, void *memory)
{
	cache->files = memory;
	cache->files->round = 1;
	cache->files->nr_hints = cache->map.nr_slots;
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

struct hy_file *hy_files_get(struct hy_cache *cache, u32 index)
{
	struct hy_file *file = &cache->files->table.file[index];
	u32 periods = cache->files->period - file->period;

	if (periods) {
		halve(file, periods - 1);
		file->last_heat = heat_of_counts(&cache->settings, file);
		halve(file, 1);
		file->period = cache->files->period;
	}
	return file;
}

static void keep_in_table(const struct hy_settings *settings, struct hy_file *file)
{
	file->chances = hy_file_heat(settings, file) == HY_HEAT_COLD ? 1 : 4;
}

void hy_files_define(struct hy_cache *cache, u64 id, u64 folder, u32 reads, u32 writes)
{
	struct hy_filetable *table = &cache->files->table;
	u32 index = hy_filetable_find(table, id);

	if (index) {
		hy_filetable_truncate(table, index);
		hy_filetable_set_folder(table, index, folder);
	} else {
		index = hy_filetable_add(table, id, folder);
		table->file[index].period = cache->files->period;
		table->file[index].count[0] = min(reads, MAX_COUNT);
		table->file[index].count[1] = min(writes, MAX_COUNT);
		if (hy_file_heat(&cache->settings, &table->file[index]) != HY_HEAT_COLD)
			keep_in_table(&cache->settings, &table->file[index]);
	}
}

bool hy_files_append(struct hy_cache *cache, u64 id, const struct hy_extent *extents, u32 count)
{
	struct hy_filetable *table = &cache->files->table;
	u32 index = hy_filetable_find(table, id), i;

	if (!index)
		return false;
	for (i = 0; i < count; i++)
		hy_filetable_append(table, index, &extents[i]);
	table->file[index].round = 0;
	hy_reading_file_changed(cache, index);
	return true;
}

bool hy_files_open(struct hy_cache *cache, u64 id, hy_ms_t now)
{
	u32 index = hy_filetable_find(&cache->files->table, id);

	if (!index)
		return false;
	keep_in_table(&cache->settings, hy_files_get(cache, index));
	hy_reading_open(cache, index, now);
	return true;
}

bool hy_files_forget(struct hy_cache *cache, u64 id)
{
	u32 index = hy_filetable_find(&cache->files->table, id);

	if (index)
		hy_filetable_remove(&cache->files->table, index);
	return index;
}

u32 hy_files_extent_at(const struct hy_cache *cache, sector_t sector)
{
	if (!cache->files || cache->settings.file_policy == HY_FILES_OFF)
		return 0;
	return hy_extents_find(&cache->files->table.extents, sector, sector + 1);
}

u32 hy_files_extent_in(struct hy_cache *cache, hy_slot_t slot, sector_t sector)
{
	struct hy_files *files = cache->files;

	/* HY_NO_SLOT has no hint. */
	if (!files || cache->settings.file_policy == HY_FILES_OFF ||
	    from_slot(slot) >= files->nr_hints)
		return hy_files_extent_at(cache, sector);
	return hy_extents_at(&files->table.extents, sector, &files->hints[from_slot(slot)]);
}

static void count_run(struct hy_cache *cache, u32 extent, const struct hy_request *request)
{
	const struct hy_extent_node *nodes = cache->files->table.extents.node;
	struct hy_file *file = hy_files_get(cache, nodes[extent].file);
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
	keep_in_table(&cache->settings, file);
}

void hy_files_count(struct hy_cache *cache, u32 extent, const struct hy_request *request)
{
	struct hy_files *files = cache->files;

	/* A backup reads every file, and makes none of them hot. */
	if (!files || hy_prefetch_scanning(cache, cache->last_request))
		return;
	if (extent)
		count_run(cache, extent, request);
	if (cache->settings.file_policy & HY_FILES_PB_PDC &&
	    ++files->period_requests >= cache->settings.period_requests) {
		files->period_requests = 0;
		files->period++;
	}
}

bool hy_files_belongs_on_disk(struct hy_cache *cache, u32 extent)
{
	if (!extent || !(cache->settings.file_policy & HY_FILES_PB_PDC))
		return false;
	return hy_file_heat(&cache->settings,
			    hy_files_get(cache, cache->files->table.extents.node[extent].file)) ==
	       HY_HEAT_WRITE;
}
