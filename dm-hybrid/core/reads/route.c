// SPDX-License-Identifier: GPL-2.0
/*
 * Routing goes block by block for as long as the answer stays the same, so a
 * large request over consecutive slots remains one request.
 */
#include <linux/kernel.h>

#include "route.h"

static hy_slot_t slot_after_run(const struct hy_request *request)
{
	return hy_slot_after(hy_slot_in_run(request, request->sector + request->count - 1), 1);
}

static void miss(struct hy_cache *cache, struct hy_request *request)
{
	request->way = HY_WAY_DISK;
	request->need = HY_NEEDED;
	request->cause = HY_CAUSE_READ;
	cache->stats->read_misses++;
}

/* As hy_map_source(). */
static hy_slot_t source(const struct hy_cache *cache, sector_t sector, u64 *alike, hy_ms_t now)
{
	hy_slot_t slot = hy_map_source(&cache->map, sector, alike);
	const struct hy_slot *cached;

	if (slot == HY_NO_SLOT)
		return slot;
	cached = hy_map_slot(&cache->map, slot);
	/* A write waits for the readers to leave; the disk has the same data. */
	if (cached->flags & HY_SLOT_HELD && cached->state == HY_SLOT_CLEAN &&
	    hy_cache_emptying(cache, now))
		return HY_NO_SLOT;
	return slot;
}

static void tell_prefetch(struct hy_reads *reads, const struct hy_request *request, bool hit,
			  u32 extent, hy_ms_t now)
{
	const struct hy_touch touch = { request->sector, request->count, !hit, now };
	hy_slot_t slot;

	if (!hy_prefetch_touch(reads, &touch, extent) || !hit)
		return;
	/* What a stream has played saves few wakes for its size, so it goes early. */
	for (slot = request->slot; slot != slot_after_run(request); slot = hy_slot_after(slot, 1))
		if (hy_map_slot(&reads->cache->map, slot)->list == HY_LIST_PROBATION)
			hy_slru_move(&reads->cache->slru, &reads->cache->map, slot, HY_LIST_GUESSED);
}

static bool is_dirty(const struct hy_cache *cache, hy_slot_t slot)
{
	return hy_slot_is_dirty(hy_map_slot(&cache->map, slot));
}

void hy_reads_use(struct hy_reads *reads, hy_slot_t slot, const struct hy_request *request,
		  sector_t sector, u32 count)
{
	if (hy_cache_use(reads->cache, slot, request, sector, count))
		hy_scan_repay(reads);
}

void hy_count_for_file(struct hy_reads *reads, u32 extent, const struct hy_request *request)
{
	if (reads->files && !hy_prefetch_scanning(reads, reads->cache->last_request))
		hy_files_count(reads->files, extent, request);
}

static void route_read(struct hy_reads *reads, struct hy_request *request, hy_ms_t now)
{
	struct hy_cache *cache = reads->cache;
	sector_t sector = request->sector, end = hy_request_reach(request);
	u64 alike;
	hy_slot_t slot = source(cache, sector, &alike, now);
	bool hit = slot != HY_NO_SLOT;
	u32 extent = hy_files_extent_in(reads->files, slot, sector);
	bool dirty = hit && is_dirty(cache, slot);
	bool prefetched = false;

	request->slot = slot;
	request->played = hy_files_is_played(reads->files, extent);
	for (;;) {
		u32 count = hy_leading_sectors(alike, sector, hy_sectors_in_block(sector, end - sector));

		if (hit) {
			struct hy_slot *cached = hy_map_slot(&cache->map, slot);

			cached->users++;
			if (cached->flags & HY_SLOT_UNUSED) {
				hy_prefetch_used(reads, cached);
				prefetched = true;
			}
			hy_reads_use(reads, slot, request, sector, count);
		}
		sector += count;
		if (sector == end || hy_offset_in_block(sector))
			break;
		slot = source(cache, sector, &alike, now);
		/* If flash fails a read, only one that is all clean can go to the disk. */
		if (hit ? slot != hy_slot_in_run(request, sector) || hy_is_cell(&cache->map, slot) ||
			  is_dirty(cache, slot) != dirty : slot != HY_NO_SLOT)
			break;
	}

	request->count = sector - request->sector;
	cache->last_request = now;
	if (!hit || prefetched)
		tell_prefetch(reads, request, hit, extent, now);
	hy_count_for_file(reads, extent, request);
	if (hit) {
		request->way = HY_WAY_FLASH;
		hy_count_read_hit(reads, now);
	} else {
		miss(cache, request);
	}
}

/* Hits come this way too: those of metadata, and all under the buffer. */
void hy_route_read(struct hy_reads *reads, struct hy_request *request, hy_ms_t now)
{
	if (!hy_in_one_block(request->sector, request->count) || !hy_hit_read(reads, request, now))
		route_read(reads, request, now);
}

bool hy_request_is_clean(const struct hy_cache *cache, const struct hy_request *request)
{
	hy_slot_t slot;

	for (slot = request->slot; slot != slot_after_run(request); slot = hy_slot_after(slot, 1))
		if (is_dirty(cache, slot))
			return false;
	return true;
}

bool hy_route_around_flash(struct hy_cache *cache, struct hy_request *request)
{
	bool clean = hy_request_is_clean(cache, request);
	hy_slot_t slot;

	for (slot = request->slot; slot != slot_after_run(request); slot = hy_slot_after(slot, 1))
		hy_cache_evict(cache, slot);
	if (clean)
		miss(cache, request);
	return clean;
}
