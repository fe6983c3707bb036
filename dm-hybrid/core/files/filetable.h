/* SPDX-License-Identifier: GPL-2.0 */
/* The files that the target has been told of, by ID, by folder and by sector. */
#ifndef DM_HYBRID_FILETABLE_H
#define DM_HYBRID_FILETABLE_H

#include "extents.h"

#define HY_MAX_FILES		16384U
#define HY_MAX_FILE_EXTENTS	4096U
#define HY_FILE_HASH_BITS	13

enum hy_heat {
	HY_HEAT_COLD,
	HY_HEAT_READ,
	HY_HEAT_WRITE,
};

/* Files are numbered from 1, as extents are. */
struct hy_file {
	u64 id, folder;
	u64 sectors;
	u32 blocks;		/* that its extents touch: the slots that it would take */
	u32 id_next;		/* in its bucket, or among the free */
	u32 folder_next;	/* in its bucket, if it stands there for its folder */
	u32 before, after;	/* a ring of the folder's files; 0 if the entry is free */
	u32 first_extent, last_extent;
	u16 nr_extents;
	u8 chances;		/* turns of the clock before it makes way */

	/* The rest belongs to the file policies. */
	u8 last_heat;		/* at the end of the last period */
	bool played;		/* from its start, and so not worth what two uses of a block suggest */
	bool resident;		/* it was moved to flash */
	u16 count[2];		/* runs of reads, and of writes */
	u32 run_end[2];		/* low bits of the sector that would continue each */
	u32 period;		/* in which count was last brought up to date */
	u32 round;		/* in which it was last fetched */
};

struct hy_filetable {
	u32 free, touched, count, hand;
	u32 emptying;		/* the file that is losing its extents, or 0 */
	bool removing;		/* and then its entry */
	u32 by_id[1 << HY_FILE_HASH_BITS];
	u32 by_folder[1 << HY_FILE_HASH_BITS];
	struct hy_file file[HY_MAX_FILES + 1];
	struct hy_extents extents;
};

static inline bool hy_file_exists(const struct hy_file *file)
{
	return file->after;
}

/* The file's number, or 0. */
u32 hy_filetable_find(const struct hy_filetable *table, u64 id);

/*
 * Extents are removed a few at a time, since the caller holds a lock. So these four may
 * return 0 or false, and must then be called again before any other of them.
 */

/* The ID must be new. Another file makes way if the table is full. */
u32 hy_filetable_add(struct hy_filetable *table, u64 id, u64 folder);
bool hy_filetable_remove(struct hy_filetable *table, u32 index);
bool hy_filetable_truncate(struct hy_filetable *table, u32 index);

/* Files that overlap the extent lose theirs. Past the file's limit, it is ignored. */
bool hy_filetable_append(struct hy_filetable *table, u32 index, const struct hy_extent *extent);

void hy_filetable_set_folder(struct hy_filetable *table, u32 index, u64 folder);

/* A place in a file. It ends early, and harmlessly, if the file's extents are replaced. */
struct hy_walk {
	u32 file, extent;
	sector_t sector;
};

struct hy_walk hy_walk_start(const struct hy_filetable *table, u32 index);

/* The next few blocks, or false at the end. */
bool hy_walk_next(const struct hy_filetable *table, struct hy_walk *walk, struct hy_range *range);

#endif
