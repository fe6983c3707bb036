// SPDX-License-Identifier: GPL-2.0
/*
 * PB-PDC is the module's own counting and ranking, carried out at the end of each period.
 * Plain PDC, its baseline, knows only how often a file is used: it is the same ranking
 * with every request counted as a read.
 */
#include "dm-hybrid/policy/files.h"
#include "dm-hybrid/store/format.h"
#include "files/map.h"
#include "output/report.h"
#include "placement.h"

void store_create(struct file_store *store, const struct machine *machine, bool by_pattern)
{
	u32 nr_slots = machine->flash_sectors / HY_BLOCK_SECTORS;
	struct hy_cache *cache = &store->cache;

	store->by_pattern = by_pattern;
	store->map_memory = need(calloc(1, hy_map_bytes(nr_slots)));
	cache->settings = machine->setup->settings;
	cache->settings.file_policy = HY_FILES_PB_PDC;
	hy_cache_init(cache, store->map_memory, nr_slots, HY_MAX_DISK_SECTORS, 0);
	hy_files_attach(cache, need(calloc(1, hy_files_bytes(cache))));
	/* The papers move files whatever that costs. */
	cache->prefetch.files.budget = nr_slots;
}

void store_destroy(struct file_store *store)
{
	free(store->cache.files);
	free(store->map_memory);
}

void store_add_file(struct file_store *store, const struct placement *file)
{
	hy_files_define(&store->cache, file->id, file->folder, 0, 0);
	hy_files_append(&store->cache, file->id, file->extents, file->count);
}

bool store_is_on_flash(const struct file_store *store, sector_t sector)
{
	const struct hy_filetable *table = &store->cache.files->table;
	u32 extent = hy_files_extent_at(&store->cache, sector);

	return extent && table->file[table->extents.node[extent].file].resident;
}

/* Nothing waits for a move, but it keeps both drives busy. */
static void move_file(struct machine *machine, s64 now, const struct hy_filetable *table,
		      const struct hy_file *file)
{
	const struct hy_extent_node *node;
	u32 extent;

	for (extent = file->first_extent; extent; extent = node->next) {
		node = &table->extents.node[extent];
		disk_serve(&machine->disk, now, file->resident ? OP_READ : OP_WRITE, node->start,
			   node->count);
		flash_serve(&machine->flash, now, file->resident ? OP_WRITE : OP_READ, node->count);
	}
}

static void end_period(struct file_store *store, struct machine *machine, s64 now)
{
	struct hy_files *files = store->cache.files;
	struct hy_ranking *ranking = &files->ranking;
	const struct hy_rank *rank;
	struct hy_range range;
	bool leaves;

	while (hy_ranking_gather(&store->cache))
		;
	hy_ranking_sort(ranking);
	hy_ranking_ready(ranking);
	while (hy_ranking_next(&store->cache, &range, &leaves))
		;
	for (rank = ranking->rank; rank < ranking->rank + ranking->count; rank++) {
		const struct hy_file *file = &files->table.file[rank->file];

		if (file->resident != rank->resident) {
			move_file(machine, now, &files->table, file);
			store->moves++;
		}
	}
}

s64 store_serve(struct file_store *store, struct machine *machine, s64 now,
		const struct request *request)
{
	const struct hy_request counted = {
		.sector = request->sector,
		.count = request->count,
		.write = store->by_pattern && request->operation == OP_WRITE,
	};
	struct hy_cache *cache = &store->cache;
	u32 period = cache->files->period;
	s64 done;

	if (store_is_on_flash(store, request->sector))
		done = flash_serve(&machine->flash, now, request->operation, request->count);
	else
		done = disk_serve(&machine->disk, now, request->operation, request->sector,
				  request->count);
	hy_files_count(cache, hy_files_extent_at(cache, request->sector), &counted);
	if (cache->files->period != period)
		end_period(store, machine, now);
	return done;
}
