// SPDX-License-Identifier: GPL-2.0
/*
 * NVCache's file prefetch, and PB-PDC.
 *
 * Both papers put the most read files on flash, whole, in place of colder ones.
 * NVCache ages every count by one after a round that copied. PB-PDC halves them
 * each period instead, and first moves the write-hot files to the disk.
 */
#include <linux/kernel.h>
#include <linux/sort.h>

#include "files.h"

#define GATHER_FILES	256

void hy_ranking_round(struct hy_ranking *ranking)
{
	if (ranking->stage != HY_RANKING_SORTING)
		ranking->stage = HY_RANKING_WANTED;
}

static enum hy_verdict_on_file judge(const struct hy_settings *settings,
				     const struct hy_file *file)
{
	bool pb_pdc = settings->file_policy & HY_FILES_PB_PDC;

	if (pb_pdc && hy_file_heat(settings, file) == HY_HEAT_WRITE)
		return HY_FILE_TO_DISK;
	/* A player's every read is a run. Its file is fetched when it starts again. */
	if (file->played)
		return HY_FILE_LEFT_ALONE;
	/* One that is on flash already stays until a hotter one needs its place. */
	if (file->resident || file->count[0] >= settings->hot_reads ||
	    (pb_pdc && hy_file_heat(settings, file) == HY_HEAT_READ))
		return HY_FILE_TO_FLASH;
	return HY_FILE_LEFT_ALONE;
}

static void gather_file(struct hy_files *files, u32 budget, u32 index)
{
	struct hy_ranking *ranking = &files->ranking;
	struct hy_file *file = hy_files_get(files, index);
	enum hy_verdict_on_file verdict;

	if (ranking->copied && files->settings->file_policy & HY_FILES_NVCACHE && file->count[0])
		file->count[0]--;
	verdict = judge(files->settings, file);
	/* One that this wake cannot copy must not take the place of others. */
	if (verdict == HY_FILE_TO_FLASH && !file->resident &&
	    file->blocks > budget)
		return;
	if (verdict != HY_FILE_LEFT_ALONE)
		ranking->rank[ranking->count++] = (struct hy_rank) {
			.blocks = file->blocks,
			.file = index,
			.reads = file->count[0],
			.verdict = verdict,
			.resident = file->resident,
		};
}

bool hy_ranking_gather(struct hy_files *files, u32 budget)
{
	const struct hy_filetable *table = &files->table;
	struct hy_ranking *ranking = &files->ranking;
	u32 end;

	if (ranking->stage != HY_RANKING_SORTING) {
		ranking->stage = HY_RANKING_SORTING;
		ranking->next_file = 1;
		ranking->count = 0;
		ranking->room = div_u64((u64)files->nr_slots * files->settings->file_share, 100);
	}
	end = min(ranking->next_file + GATHER_FILES, table->touched + 1);
	for (; ranking->next_file < end; ranking->next_file++)
		if (hy_file_exists(&table->file[ranking->next_file]))
			gather_file(files, budget, ranking->next_file);
	return ranking->next_file <= table->touched;
}

/* A tie goes to the file that is on flash already. */
static int compare_ranks(const void *left, const void *right)
{
	const struct hy_rank *a = left, *b = right;

	return a->verdict - b->verdict ?: b->reads - a->reads ?: b->resident - a->resident ?:
	       a->file - b->file;
}

void hy_ranking_sort(struct hy_ranking *ranking)
{
	struct hy_rank *rank, *end = ranking->rank + ranking->count;
	u32 room = ranking->room;

	sort(ranking->rank, ranking->count, sizeof(*rank), compare_ranks, NULL);
	for (rank = ranking->rank; rank < end; rank++) {
		if (rank->verdict != HY_FILE_TO_FLASH)
			continue;
		if (rank->blocks <= room)
			room -= rank->blocks;
		else
			rank->verdict = rank->resident ? HY_FILE_DISPLACED : HY_FILE_LEFT_ALONE;
	}
	sort(ranking->rank, ranking->count, sizeof(*rank), compare_ranks, NULL);
}

void hy_ranking_ready(struct hy_ranking *ranking)
{
	ranking->stage = HY_RANKING_MOVING;
	ranking->copied = false;
	ranking->position = 0;
	ranking->walk.extent = 0;
}

/* Returns false after the last file. */
static bool next_file(struct hy_files *files, u32 budget)
{
	struct hy_filetable *table = &files->table;
	struct hy_ranking *ranking = &files->ranking;
	const struct hy_rank *rank = &ranking->rank[ranking->position];
	struct hy_file *file;

	ranking->walk.extent = 0;
	if (ranking->position == ranking->count || rank->verdict == HY_FILE_LEFT_ALONE)
		return false;
	ranking->position++;

	file = &table->file[rank->file];
	if (!hy_file_exists(file))
		return true;
	/*
	 * A file is copied whole or not at all. One that is there already needs no
	 * more, and if it is no longer read, the LRU may wear it away.
	 */
	if (rank->verdict == HY_FILE_TO_FLASH &&
	    (rank->resident ? !rank->reads : rank->blocks > budget))
		return true;
	file->resident = rank->verdict == HY_FILE_TO_FLASH;
	ranking->walk = hy_walk_start(table, rank->file);
	return true;
}

bool hy_ranking_next(struct hy_files *files, u32 budget, struct hy_range *range, bool *leaves)
{
	struct hy_ranking *ranking = &files->ranking;

	*range = (struct hy_range) {};
	*leaves = false;
	if (ranking->stage != HY_RANKING_MOVING)
		return false;
	if (hy_walk_next(&files->table, &ranking->walk, range))
		*leaves = ranking->rank[ranking->position - 1].verdict != HY_FILE_TO_FLASH;
	else if (!next_file(files, budget))
		ranking->stage = HY_RANKING_IDLE;
	return ranking->stage == HY_RANKING_MOVING;
}
