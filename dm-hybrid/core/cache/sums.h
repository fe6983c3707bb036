/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The checksums of the slots' pages, in RAM. One changes together with its page, which is locked
 * meanwhile. The table has them too, except those of loose pages.
 */
#ifndef DM_HYBRID_SUMS_H
#define DM_HYBRID_SUMS_H

#include "cache.h"

/* So that misplaced data fails it, a checksum takes in the cache's UUID and the page's place on the disk. */
static inline u16 hy_checksum_key(u32 seed, sector_t sector)
{
	return hash_32(seed + sector / HY_PAGE_SECTORS, 16);
}

/* The table gives other meanings to the values below this, so it stands for those too. */
#define HY_LEAST_CHECKSUM	2

/* @crc is crc32c() from 0, of the page with zeroes for the sectors that it lacks. */
static inline u16 hy_checksum(u32 seed, sector_t sector, u32 crc)
{
	return max_t(u16, crc ^ crc >> 16 ^ hy_checksum_key(seed, sector), HY_LEAST_CHECKSUM);
}

/*
 * Compares the checksums that were @found for these sectors of a slot with its own, and returns
 * the sectors that fail. A page that has none takes that as its own.
 */
u64 hy_sums_verify(struct hy_cache *cache, hy_slot_t slot, u64 sectors, const u16 *found);

/* @by_writer: it was found by a write to part of the page, which has changed nothing. */
void hy_sums_note_damage(struct hy_cache *cache, hy_slot_t slot, u64 sectors, bool by_writer);

/* For sectors whose checksums were @found without the slot's others. Returns those to be made valid. */
u64 hy_sums_add(struct hy_cache *cache, hy_slot_t slot, u64 sectors, const u16 *found);

/* For a write that has failed, and may have changed any of its sectors. */
void hy_sums_forget(struct hy_cache *cache, const struct hy_request *write);

/*
 * A page whose checksum is saved costs a commit when it is overwritten again, and its next flush
 * another. So a flush saves them only below this load, and else leaves them until they rest.
 */
#define HY_BUSY_LOAD	256

static inline bool hy_sums_are_busy(const struct hy_cache *cache)
{
	return cache->load >= HY_BUSY_LOAD;
}

void hy_sums_pass_time(struct hy_cache *cache, hy_ms_t now);

#define HY_REST_TIME	(5 * HY_SECOND)

enum hy_saving {
	HY_SAVE_RESTED,		/* the pages that no write has come to since the last such turn */
	HY_SAVE_WRITTEN,	/* those that a flush covers */
	HY_SAVE_ALL,
};

/*
 * Takes the next group with loose pages, and lets the table have the checksums of some. Each group
 * is to have a turn in each round. @buffered: there is a DRAM buffer.
 */
void hy_sums_save_group(struct hy_cache *cache, enum hy_saving which, bool buffered);

#endif
