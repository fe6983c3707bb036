// SPDX-License-Identifier: GPL-2.0
/* What is read next is most often the rest of this file, or another beside it. */
#include "files.h"

/* A folder is of interest for this long after it was last read in. */
#define INTEREST	(5 * HY_MINUTE)
#define LAP_STEPS	64

/* A reader of tags stops short of this block of a file. */
#define PLAYING_BLOCK	3
/* A gap that is further in than this is left to the streams. */
#define NEAR_BLOCKS	256
/* After so many jumps, the rest of a folder is no likelier than any other file. */
#define SHUFFLE_JUMPS	3

#define for_each_reading(each, files) \
	for ((each) = (files)->readings.reading; \
	     (each) < (files)->readings.reading + HY_READINGS; (each)++)

/* The file's entry may have gone to another since. */
static bool is_current(const struct hy_files *files, const struct hy_reading *reading)
{
	const struct hy_file *file = &files->table.file[reading->file];

	return reading->file && hy_file_exists(file) && file->id == reading->id;
}

static bool in_folder_of(const struct hy_files *files, const struct hy_reading *reading, u32 index)
{
	u64 folder = files->table.file[index].folder;

	return is_current(files, reading) &&
	       (reading->file == index ||
		(folder && files->table.file[reading->file].folder == folder));
}

static void restart(struct hy_reading *reading)
{
	reading->rest = reading->place;
	reading->sibling = reading->file;
	reading->lap_again = false;
}

/* Moves the entry of the file's folder to the file, or takes over the stalest. */
static struct hy_reading *follow(struct hy_files *files, u32 index, hy_ms_t now)
{
	struct hy_reading *reading, *chosen = files->readings.reading;

	for_each_reading(reading, files) {
		if (in_folder_of(files, reading, index)) {
			chosen = reading;
			break;
		}
		if (chosen->file && (!reading->file || reading->last < chosen->last))
			chosen = reading;
	}
	if (!in_folder_of(files, chosen, index))
		*chosen = (struct hy_reading) {};
	if (chosen->file != index) {
		chosen->file = index;
		chosen->id = files->table.file[index].id;
		chosen->place = hy_walk_start(&files->table, index);
		restart(chosen);
	}
	chosen->last = now;
	return chosen;
}

void hy_reading_open(struct hy_files *files, u32 index, hy_ms_t now)
{
	follow(files, index, now);
}

/* Past a gap, blocks that are used again and again show a program or a database, and no player. */
static bool is_about_to_miss(const struct hy_files *files, const struct hy_map *map, u32 index)
{
	struct hy_walk walk = hy_walk_start(&files->table, index);
	struct hy_range range = {};
	bool gap = false;
	u32 nth;

	for (nth = 0; nth < NEAR_BLOCKS; nth++) {
		hy_slot_t slot;

		if (range.first == range.end && !hy_walk_next(&files->table, &walk, &range))
			break;
		slot = hy_map_find_whole(map, to_block(range.first++));
		if (nth == PLAYING_BLOCK && (slot == HY_NO_SLOT || !hy_map_slot(map, slot)->used_end))
			return false;
		if (slot == HY_NO_SLOT)
			gap = true;
		else if (gap && hy_map_slot(map, slot)->list == HY_LIST_PROTECTED &&
			 nth + 2 < files->table.file[index].blocks)
			return false;
	}
	return gap;
}

bool hy_reading_play(struct hy_files *files, const struct hy_map *map, u32 index, hy_ms_t now)
{
	struct hy_readings *readings = &files->readings;
	u64 folder = files->table.file[index].folder;

	readings->jumps = folder == readings->played_folder ? 0 : readings->jumps + 1;
	readings->played_folder = folder;
	follow(files, index, now)->shuffled = readings->jumps >= SHUFFLE_JUMPS;
	if (!is_about_to_miss(files, map, index))
		return false;
	files->table.file[index].played = true;
	return true;
}

void hy_reading_touch(struct hy_files *files, u32 extent, sector_t sector, bool miss,
		      hy_ms_t now)
{
	u32 index = files->table.extents.node[extent].file;
	struct hy_reading *reading = follow(files, index, now);

	reading->place = (struct hy_walk) { index, extent, sector };
	if (miss)
		reading->rest = reading->place;
}

void hy_reading_file_changed(struct hy_files *files, u32 index)
{
	struct hy_reading *reading;

	for_each_reading(reading, files) {
		if (!in_folder_of(files, reading, index))
			continue;
		reading->lap_again = true;
		if (reading->file == index) {
			reading->place = hy_walk_start(&files->table, index);
			reading->rest = reading->place;
		}
	}
}

void hy_reading_round(struct hy_files *files)
{
	struct hy_reading *reading;

	for_each_reading(reading, files)
		restart(reading);
}

/* Moves on round the folder, to a file that this wake has not had and can afford. */
static void next_sibling(struct hy_files *files, u32 budget, struct hy_reading *reading)
{
	unsigned int steps;

	if (!reading->sibling) {
		reading->sibling = reading->file;
		reading->lap_again = false;
	}
	for (steps = 0; steps < LAP_STEPS; steps++) {
		u32 index = files->table.file[reading->sibling].after;
		struct hy_file *file = &files->table.file[index];

		if (!index || index == reading->file || !in_folder_of(files, reading, index)) {
			reading->sibling = 0;
			return;
		}
		reading->sibling = index;
		if (file->round != files->round && file->blocks <= budget) {
			file->round = files->round;
			reading->other = hy_walk_start(&files->table, index);
			return;
		}
	}
}

static bool has_folder_left(const struct hy_reading *reading)
{
	return !reading->shuffled && (reading->sibling || reading->lap_again || reading->other.extent);
}

/* The latest reader goes first, and the rest of every file before any folder. */
static struct hy_reading *choose(struct hy_files *files, hy_ms_t now, bool folders)
{
	struct hy_reading *reading, *latest = NULL;

	for_each_reading(reading, files)
		if (is_current(files, reading) && now - reading->last <= INTEREST &&
		    (folders ? has_folder_left(reading) : reading->rest.extent) &&
		    (!latest || reading->last > latest->last))
			latest = reading;
	return latest;
}

bool hy_reading_next(struct hy_files *files, u32 budget, hy_ms_t now, struct hy_range *range)
{
	struct hy_reading *reading = choose(files, now, false);

	*range = (struct hy_range) {};
	if (reading) {
		if (!hy_walk_next(&files->table, &reading->rest, range))
			reading->rest.extent = 0;
		return true;
	}

	reading = choose(files, now, true);
	if (reading && !hy_walk_next(&files->table, &reading->other, range)) {
		reading->other.extent = 0;
		next_sibling(files, budget, reading);
	}
	return reading;
}
