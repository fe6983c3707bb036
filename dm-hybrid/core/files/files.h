/* SPDX-License-Identifier: GPL-2.0 */
/* What the target knows of files, and how it counts their use. Extents are only hints. */
#ifndef DM_HYBRID_FILES_H
#define DM_HYBRID_FILES_H

#include "../cache/cache.h"
#include "filetable.h"

#define HY_READINGS	8

/* One for each folder in use. */
struct hy_reading {
	u32 file;		/* 0 if the entry is unused */
	u64 id;
	hy_ms_t last;
	struct hy_walk place;	/* of the reader */
	struct hy_walk rest;	/* what is left to name of its file */
	u32 sibling;		/* named last; 0 once the folder is done */
	bool lap_again;		/* files have been added since this lap began */
	bool shuffled;		/* its folder is not fetched */
	struct hy_walk other;	/* what is left to name of that sibling */
};

struct hy_readings {
	struct hy_reading reading[HY_READINGS];
	u64 played_folder;	/* of the latest file that was played */
	u32 jumps;		/* plays in a row that each went to another folder */
};

/* In the order in which they are carried out. */
enum hy_verdict_on_file {
	HY_FILE_TO_DISK,
	HY_FILE_DISPLACED,
	HY_FILE_TO_FLASH,
	HY_FILE_LEFT_ALONE,
};

struct hy_rank {
	u32 blocks;
	u16 file, reads;
	u8 verdict;
	bool resident;
};

enum hy_ranking_stage {
	HY_RANKING_IDLE,
	HY_RANKING_WANTED,
	HY_RANKING_SORTING,	/* what follows belongs to the caller */
	HY_RANKING_MOVING,
};

struct hy_ranking {
	enum hy_ranking_stage stage;
	bool copied;		/* the last round fetched something, so all files age */
	u32 next_file, count, position;
	u32 room;		/* blocks */
	struct hy_walk walk;
	struct hy_rank rank[HY_MAX_FILES];
};

#define HY_WISHES	4096U

/* The extents that are still to be fetched. */
struct hy_wishes {
	u32 head, count;
	u32 urgent;		/* the first so many of them may wake the disk */
	struct hy_extent waiting[HY_WISHES];
};

/* A walk over an extent, which counts its sectors that are on flash. */
struct hy_tally {
	sector_t sector, end;
	u64 cached, pinned;
};

struct hy_files {
	const struct hy_settings *settings;

	u32 period, period_requests;	/* PB-PDC's */
	u32 round;			/* wakes, for the file policies */
	struct hy_readings readings;
	struct hy_ranking ranking;
	struct hy_wishes pins, hoard;
	struct hy_wishes fetches;	/* what an earlier cache had */
	enum hy_list fetch_list;	/* and on which list */
	struct hy_filetable table;
	u32 nr_slots, nr_hints;		/* they differ after a move to other flash */
	u16 hints[];			/* for each slot, as hy_extents_at() keeps them */
};

/* files.c. @files is this many zero bytes. */
size_t hy_files_bytes(u32 nr_slots);
void hy_files_init(struct hy_files *files, const struct hy_settings *settings, u32 nr_slots);

/*
 * These return -ENOENT if they need a file that is not there, and -EAGAIN if they must
 * be called again, before any other of them, once others have had the lock.
 */

/* Leaves the file with no extents. The counts are taken only for a new file. */
int hy_files_define(struct hy_files *files, u64 id, u64 folder, u32 reads, u32 writes);
int hy_files_append(struct hy_files *files, u64 id, const struct hy_extent *extent);
int hy_files_open(struct hy_files *files, u64 id, hy_ms_t now);
int hy_files_forget(struct hy_files *files, u64 id);

/* The file, with its counts up to date. */
struct hy_file *hy_files_get(struct hy_files *files, u32 index);
enum hy_heat hy_file_heat(const struct hy_settings *settings, const struct hy_file *file);

/* These five are for routing, and take NULL for @files too. */

/* The extent that holds @sector, or 0. */
u32 hy_files_extent_at(const struct hy_files *files, sector_t sector);

/* The same, in a time that does not depend on the table if @slot has the sector's block. */
u32 hy_files_extent_in(struct hy_files *files, hy_slot_t slot, sector_t sector);

/* Counts a request that has been routed. @extent is that of its first sector. */
void hy_files_count(struct hy_files *files, u32 extent, const struct hy_request *request);

static inline bool hy_files_is_played(const struct hy_files *files, u32 extent)
{
	return extent && files->table.file[files->table.extents.node[extent].file].played;
}

/* Whether PB-PDC keeps the extent's file on the disk. */
bool hy_files_belongs_on_disk(struct hy_files *files, u32 extent);

/* readers.c. Of a file being read, the rest is fetched, and then its folder. */
void hy_reading_open(struct hy_files *files, u32 index, hy_ms_t now);
void hy_reading_touch(struct hy_files *files, u32 extent, sector_t sector, bool miss,
		      hy_ms_t now);
void hy_reading_file_changed(struct hy_files *files, u32 index);

/* A program has kept the file open. Returns whether it has begun to read it, and will need the disk. */
bool hy_reading_play(struct hy_files *files, const struct hy_map *map, u32 index, hy_ms_t now);

/* A wake has earned a budget: go through all of them again. */
void hy_reading_round(struct hy_files *files);

/* The next range, which may be empty, or false. */
bool hy_reading_next(struct hy_files *files, u32 budget, hy_ms_t now, struct hy_range *range);

/*
 * nvcache_pb_pdc.c. Once in a wake, files are ranked by their counts and moved. Here @budget
 * is the blocks that the wake may still fetch. When a ranking is wanted:
 *
 *	while (hy_ranking_gather())
 *		;
 *	hy_ranking_sort();
 *	hy_ranking_ready();
 */

/* A wake has earned a budget. */
void hy_ranking_round(struct hy_ranking *ranking);

/* Does a bounded part of collecting the counts, and returns whether more is left. */
bool hy_ranking_gather(struct hy_files *files, u32 budget);

/* Slow, and needs no lock. */
void hy_ranking_sort(struct hy_ranking *ranking);
void hy_ranking_ready(struct hy_ranking *ranking);

/* The next range, which may be empty, and whether it is to leave flash; or false. */
bool hy_ranking_next(struct hy_files *files, u32 budget, struct hy_range *range, bool *leaves);

/* wishes.c. The queue must have room. */
void hy_wishes_add(struct hy_wishes *wishes, const struct hy_extent *extent, bool urgent);
void hy_wishes_clear(struct hy_wishes *wishes);

/* Drops the waiting extents that lie within @within. */
void hy_wishes_cancel(struct hy_wishes *wishes, const struct hy_extent *within);

/* The next blocks to fetch, or false. They are named again until hy_wishes_fetched(). */
bool hy_wishes_next(const struct hy_wishes *wishes, struct hy_range *range);
void hy_wishes_fetched(struct hy_wishes *wishes, const struct hy_range *range);

/* pins.c. Takes a few steps of a tally, pinning each slot first if asked to. False at pin_limit. */
bool hy_pins_tally(struct hy_cache *cache, struct hy_tally *tally, bool pin);

/* Unpins those of a few slots from *@next on that reach into an extent. False after the last. */
bool hy_pins_release(struct hy_cache *cache, const struct hy_extent *extents, u32 count, u32 *next);

#endif
