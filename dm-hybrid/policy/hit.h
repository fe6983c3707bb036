/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The commonest requests, inline: a read of cached sectors, or a write over dirty
 * ones, within one block. They change no state and no entry, so no crash rule is
 * at stake. Each returns false, having changed nothing, if route.c has to decide.
 */
#ifndef DM_HYBRID_HIT_H
#define DM_HYBRID_HIT_H

#include <linux/kernel.h>

#include "../map/alloc.h"
#include "cache.h"
#include "files.h"
#include "replacement.h"

static inline bool hy_in_one_block(sector_t sector, u32 count)
{
	return count - 1 < HY_BLOCK_SECTORS - hy_offset_in_block(sector);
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

static __always_inline void hy_hit_start(struct hy_cache *cache, struct hy_request *request,
					 struct hy_slot *cached, hy_ms_t now)
{
	cached->users++;
	cache->last_request = now;
	request->way = HY_WAY_FLASH;
	if (likely(cached->list == HY_LIST_PROTECTED && !request->metadata &&
		   hy_replacements[cache->settings.replacement]->keeps_protecting)) {
		cached->used_end = hy_offset_in_block(request->sector) + request->count;
		hy_slru_renew(&cache->slru, &cache->map, request->slot, HY_LIST_PROTECTED);
	} else {
		hy_cache_use(cache, request->slot, request, request->sector, request->count);
	}
	if (cache->files)
		hy_files_count(cache, hy_files_extent_in(cache, request->slot, request->sector),
			       request);
}

static __always_inline void hy_count_read_hit(struct hy_cache *cache, hy_ms_t now)
{
	cache->stats.read_hits++;
	if (unlikely(now >= cache->prefetch.scan.next_step))
		hy_scan_step(cache, now);
}

/* These two take a request that is hy_in_one_block(). */
static __always_inline bool hy_hit_read(struct hy_cache *cache, struct hy_request *request,
					hy_ms_t now)
{
	struct hy_slot *cached = hy_hit_find(&cache->map, request, HY_SLOT_HELD | HY_SLOT_UNUSED);

	if (!cached)
		return false;
	hy_count_read_hit(cache, now);
	hy_hit_start(cache, request, cached, now);
	return true;
}

static __always_inline bool hy_hit_write(struct hy_cache *cache, struct hy_request *request,
					 hy_ms_t now)
{
	struct hy_slot *cached = hy_hit_find(&cache->map, request,
					     HY_SLOT_HELD | HY_SLOT_UNUSED | HY_SLOT_SHOWN_CLEAN);

	if (!cached || cached->state != HY_SLOT_DIRTY || cached->writers == HY_MAX_WRITERS)
		return false;
	cached->writers++;
	cached->flags |= HY_SLOT_REWRITTEN;
	cached->written = hy_seconds(now);
	hy_runs_follow(&cache->write_runs, request->sector, request->count, now);
	hy_alloc_wear(&cache->map, request->slot, request->count);
	cache->stats.write_hits++;
	cache->stats.flash_written_sectors += request->count;
	hy_hit_start(cache, request, cached, now);
	return true;
}

/* In place of hy_route_flash_done(), for a request that one of those took and that succeeded. */
static __always_inline bool hy_hit_done(struct hy_cache *cache, const struct hy_request *request)
{
	struct hy_slot *cached = hy_map_slot(&cache->map, request->slot);

	/* Somebody may be waiting for the slot. */
	if (unlikely(cached->flags & HY_SLOT_HELD || cached->writers == HY_MAX_WRITERS))
		return false;
	cached->users--;
	cached->writers -= request->write;
	return true;
}

#endif
