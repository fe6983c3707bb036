/* SPDX-License-Identifier: GPL-2.0 */
/* Stands in for hybridctl watch, which tells the cache where files are. */
#ifndef DM_HYBRID_TEST_WATCHER_H
#define DM_HYBRID_TEST_WATCHER_H

#include "drive.h"

#define FILE_SLOTS	4096U

/*
 * As with_prefetch(), with a file table, and no guessing at neighbours or folders.
 * Two runs of reads make a file hot, or four of writes.
 */
struct fixture *with_files(struct kunit *test, u32 nr_slots, const char *policy);
void attach_files(struct fixture *f);

/* These see a call through to its end. The last two return whether there is such a file. */
void define_file(struct fixture *f, u64 id, u64 folder, u32 reads, u32 writes);
bool append_extent(struct fixture *f, u64 id, const struct hy_extent *extent);
bool forget_file(struct fixture *f, u64 id);

/* Makes the drive so slow that a wake earns this many blocks. */
void earn_per_wake(struct fixture *f, u32 blocks);

/* A file in one piece, and a further piece of it. */
void give_file(struct fixture *f, u64 id, u64 folder, u32 block, u32 blocks);
void give_more(struct fixture *f, u64 id, u32 block, u32 blocks);

/* A file in no folder, with counts from an earlier run. Its ID is @block. */
void give_counted(struct fixture *f, u32 block, u32 blocks, u32 reads, u32 writes);

/* The table must have it. */
struct hy_file *file_of(struct fixture *f, u64 id);

/* A miss outside all files, and the time until the disk sleeps again. */
void wake_once(struct fixture *f);

/* How many of the blocks are wholly on flash, and how many are on @list. */
u32 on_flash(struct fixture *f, u32 block, u32 blocks);
u32 on_list(struct fixture *f, u32 block, u32 blocks, enum hy_list list);

/* The reads ahead since the last call began at exactly these blocks, in this order. */
#define EXPECT_FETCHES(f, ...) \
	expect_fetches(f, (const u32[]) { __VA_ARGS__ }, \
		       sizeof((const u32[]) { __VA_ARGS__ }) / sizeof(u32))
void expect_fetches(struct fixture *f, const u32 *blocks, u32 count);

#endif
