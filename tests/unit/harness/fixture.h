/* SPDX-License-Identifier: GPL-2.0 */
/* A core with a clock, and single steps of its workers, for a case to take in any order. */
#ifndef DM_HYBRID_TEST_FIXTURE_H
#define DM_HYBRID_TEST_FIXTURE_H

#include <linux/string.h>

#include "dm-hybrid/core/core.h"
#include "kunit.h"

#define SLOTS		512U
#define ROOM		(SLOTS / 8)
#define DISK_BLOCKS	65536U
#define START_TIME	(1000 * HY_SECOND)

/* The bits of @count sectors from @first. */
#define SECTORS(first, count)	(~0ULL >> (64 - (count)) << (first))

/* What the disk really does, whatever the cache believes. See drive.h. */
struct drive {
	bool spinning;
	int write_error;
	bool unflushed;
	bool patient;	/* its requests come from a background job */
	unsigned int wakes, stops, probes, flushes, copies;
	hy_ms_t stopped_at;
	/* Where the first reads ahead began, in blocks. */
	u32 fetched[16], fetches;
};

struct fixture {
	struct kunit *test;
	hy_ms_t now;
	struct drive drive;
	/* The slots whose data the flash has damaged, and that it cannot read. */
	hy_slot_t damaged, unreadable;
	/* The table pages that the running commit has taken. */
	u32 *committing, nr_committing;
	struct hy_core core;
	/* Short ways into that. */
	struct hy_cache *cache;
	struct hy_map *map;
};

struct fixture *fixture_new(struct kunit *test, struct hy_shape shape, sector_t disk_sectors);

/* Starts the case again, on an empty cache. Audits the one that it had. */
struct fixture *fixture_replace(struct kunit *test, u32 nr_slots);

void tune(struct fixture *f, const char *key, const char *value);

/* Fails unless every total, bitmap, list and chain agrees with the slots. */
void audit_books(struct fixture *f);

static inline sector_t at(u32 block, u32 offset)
{
	return (sector_t)block * HY_BLOCK_SECTORS + offset;
}

static inline u32 slot_number(struct fixture *f, u32 block)
{
	return from_slot(hy_map_find(f->map, to_block(block)));
}

/* The block must have a slot. */
struct hy_slot *slot_of(struct fixture *f, u32 block);

/* HY_SLOT_FREE if the block has no slot. */
enum hy_slot_state state_of(struct fixture *f, u32 block);

struct hy_request start_read(struct fixture *f, sector_t sector, u32 count);
struct hy_request start_write(struct fixture *f, sector_t sector, u32 count);
/* Data is all zeroes, unless it is damaged. */
void sum_block(struct fixture *f, hy_block_t block, bool damaged, u16 checksums[HY_BLOCK_PAGES]);
bool end_request(struct fixture *f, const struct hy_request *request);

/* Whole requests, which flash must serve in one piece. */
void read_hit(struct fixture *f, sector_t sector, u32 count);
void write_flash(struct fixture *f, sector_t sector, u32 count);

/* These route a request, end it at once, and tell where it went. */
enum hy_way try_read(struct fixture *f, sector_t sector, u32 count);
enum hy_way try_write(struct fixture *f, sector_t sector, u32 count);

/* A read that must miss, and its fill. */
void plan_fill(struct fixture *f, sector_t sector, u32 count, struct hy_fill_plan *plan);
void end_fill(struct fixture *f, hy_slot_t slot, u64 sectors, bool ok);
void store_fill(struct fixture *f, struct hy_fill_plan *plan);
void fill(struct fixture *f, sector_t sector, u32 count);

void fill_blocks(struct fixture *f, u32 first, u32 count);
void write_blocks(struct fixture *f, u32 first, u32 count);
void discard(struct fixture *f, sector_t sector, u32 count);

void begin_commit(struct fixture *f);
void end_commit(struct fixture *f);
void commit(struct fixture *f);
void reclaim(struct fixture *f);

/* What a flush does to the generations, and a flush that finds the open one full. */
void barrier(struct fixture *f);
void close_generation(struct fixture *f);

/* Something must be dirty. */
void begin_burst(struct fixture *f, enum hy_urgency urgency);

/* One step of the copier, with the operation or the commit that it asks for. False if it waits. */
bool step_burst(struct fixture *f);

/* False if the burst waits, or ends, before @stage. */
bool run_burst_to(struct fixture *f, enum hy_copier_stage stage);

/* Takes a forced burst up to its first write, and returns how many slots it has. */
unsigned int start_copies(struct fixture *f);

/* The disk takes the rest of the burst, or fails to. */
void end_burst(struct fixture *f, bool ok);

/* A whole pass. Returns how many slots it copied. */
unsigned int write_back(struct fixture *f, enum hy_urgency urgency);

#endif
