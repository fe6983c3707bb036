/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where a read goes, and how much of it goes there in one piece.
 *
 * The commonest requests are inline: a read of cached sectors, or a write over dirty ones,
 * within one block. They change no state and no entry, so no crash rule is at stake.
 */
#ifndef DM_HYBRID_READ_ROUTE_H
#define DM_HYBRID_READ_ROUTE_H

#include "reads.h"

/* A request sent to flash keeps its slots busy until hy_cache_release(). Reads never wait. */
void hy_route_read(struct hy_reads *reads, struct hy_request *request, hy_ms_t now);

/* Whether no slot of a read from flash is dirty. */
bool hy_request_is_clean(const struct hy_cache *cache, const struct hy_request *request);

/*
 * Follows hy_cache_release() for a failed read. Evicts its slots where it can,
 * and if none was dirty, routes it to the disk and returns true.
 */
bool hy_route_around_flash(struct hy_cache *cache, struct hy_request *request);

/* hy_cache_use(), for a read. */
void hy_reads_use(struct hy_reads *reads, hy_slot_t slot, const struct hy_request *request,
		  sector_t sector, u32 count);

/* hy_files_count(), except in a scan: a backup reads every file, and makes none of them hot. */
void hy_count_for_file(struct hy_reads *reads, u32 extent, const struct hy_request *request);

/* The slot that would continue the request's run at @sector. */
static inline hy_slot_t hy_slot_in_run(const struct hy_request *request, sector_t sector)
{
	return hy_slot_after(request->slot, from_block(hy_block_of(sector)) -
					    from_block(hy_block_of(request->sector)));
}

/* The slot that holds all of the request and has none of @flags, or NULL. */
static __always_inline struct hy_slot *hy_hit_find(const struct hy_map *map,
						   struct hy_request *request, u8 flags)
{
	hy_slot_t slot = hy_map_find(map, hy_block_of(request->sector));
	struct hy_slot *cached;

	if (slot == HY_NO_SLOT)
		return NULL;
	cached = hy_map_slot(map, slot);
	if (cached->flags & flags || hy_sector_mask(request->sector, request->count) & ~cached->valid)
		return NULL;
	request->slot = slot;
	return cached;
}

static __always_inline void hy_hit_start(struct hy_reads *reads, struct hy_request *request,
					 struct hy_slot *cached, hy_ms_t now)
{
	struct hy_cache *cache = reads->cache;

	cached->users++;
	cache->last_request = now;
	request->way = HY_WAY_FLASH;
	if (likely(cached->list == HY_LIST_PROTECTED && !request->metadata &&
		   reads->settings->replacement != HY_REPLACE_LRU)) {
		cached->used_end = hy_offset_in_block(request->sector) + request->count;
		hy_slru_renew(&cache->slru, &cache->map, request->slot, HY_LIST_PROTECTED);
	} else {
		hy_reads_use(reads, request->slot, request, request->sector, request->count);
	}
	if (reads->files)
		hy_count_for_file(reads,
				  hy_files_extent_in(reads->files, request->slot, request->sector),
				  request);
}

static __always_inline void hy_count_read_hit(struct hy_reads *reads, hy_ms_t now)
{
	reads->stats->read_hits++;
	if (unlikely(now >= reads->scan.next_step))
		hy_scan_step(reads, now);
}

/* For a request that is hy_in_one_block(). False, with nothing changed, if it needs routing. */
static __always_inline bool hy_hit_read(struct hy_reads *reads, struct hy_request *request,
					hy_ms_t now)
{
	struct hy_slot *cached =
		hy_hit_find(&reads->cache->map, request, HY_SLOT_HELD | HY_SLOT_UNUSED);

	if (!cached)
		return false;
	hy_count_read_hit(reads, now);
	hy_hit_start(reads, request, cached, now);
	return true;
}

/* In place of hy_cache_release(), for a hit that succeeded. */
static __always_inline bool hy_hit_done(struct hy_cache *cache, const struct hy_request *request)
{
	struct hy_slot *cached = hy_map_slot(&cache->map, request->slot);

	/* Somebody may be waiting for the slot, and a cell may have turned clean. */
	if (unlikely(cached->flags & HY_SLOT_HELD) || hy_is_cell(&cache->map, request->slot))
		return false;
	cached->users--;
	if (request->write) {
		cache->unflushed = true;
		cached->writers--;
		cached->locked &= ~hy_page_mask(request->sector, request->count);
	}
	return true;
}

#endif
