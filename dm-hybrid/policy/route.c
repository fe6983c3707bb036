// SPDX-License-Identifier: GPL-2.0
/*
 * Routing goes block by block for as long as the answer stays the same, so a
 * large request over consecutive slots remains one request.
 */
#include <linux/kernel.h>

#include "hit.h"
#include "redirect.h"

/* A shorter run of writes says little about what will be written next. */
#define LEAST_RUN_BLOCKS	4
/* Those that the run never reaches are written back for nothing. */
#define MOST_AHEAD_BLOCKS	128

/* The slot that would continue the request's run at @sector. */
static hy_slot_t slot_in_run(const struct hy_request *request, sector_t sector)
{
	return hy_slot_after(request->slot, from_block(hy_block_of(sector)) -
					    from_block(hy_block_of(request->sector)));
}

static hy_slot_t slot_after_run(const struct hy_request *request)
{
	return hy_slot_after(slot_in_run(request, request->sector + request->count - 1), 1);
}

static void miss(struct hy_cache *cache, struct hy_request *request)
{
	request->way = HY_WAY_DISK;
	request->need = HY_NEEDED;
	request->cause = HY_CAUSE_READ;
	cache->stats.read_misses++;
}

static u64 readable_sectors(const struct hy_cache *cache, hy_slot_t slot, hy_ms_t now)
{
	const struct hy_slot *cached;

	if (slot == HY_NO_SLOT)
		return 0;
	cached = hy_map_slot(&cache->map, slot);
	/* A write waits for the readers to leave; the disk has the same data. */
	if (cached->flags & HY_SLOT_HELD && cached->state == HY_SLOT_CLEAN &&
	    hy_writeback_emptying(cache, now))
		return 0;
	return cached->valid;
}

static void tell_prefetch(struct hy_cache *cache, const struct hy_request *request, bool hit,
			  u32 extent, hy_ms_t now)
{
	const struct hy_touch touch = { request->sector, request->count, !hit, now };
	hy_slot_t slot;

	if (!hy_prefetch_touch(cache, &touch, extent) || !hit)
		return;
	/* What a stream has played saves few wakes for its size, so it goes early. */
	for (slot = request->slot; slot != slot_after_run(request); slot = hy_slot_after(slot, 1))
		if (hy_map_slot(&cache->map, slot)->list == HY_LIST_PROBATION)
			hy_slru_move(&cache->slru, &cache->map, slot, HY_LIST_GUESSED);
}

static bool is_dirty(const struct hy_cache *cache, hy_slot_t slot)
{
	return hy_slot_is_dirty(hy_map_slot(&cache->map, slot));
}

static bool is_costly(const struct hy_cache *cache, const struct hy_request *miss)
{
	return cache->settings.costly_misses && miss->count <= 2 * HY_BLOCK_SECTORS &&
	       cache->prefetch.misses <= HY_COSTLY_MISSES;
}

static void route_read(struct hy_cache *cache, struct hy_request *request, hy_ms_t now)
{
	sector_t sector = request->sector, end = hy_request_reach(request);
	hy_slot_t slot = hy_map_find(&cache->map, hy_block_of(sector));
	u64 readable = readable_sectors(cache, slot, now);
	bool hit = readable & hy_sector_mask(sector, 1);
	u32 extent = hy_files_extent_in(cache, slot, sector);
	bool dirty = hit && is_dirty(cache, slot);
	bool prefetched = false;

	request->slot = slot;
	for (;;) {
		u32 count = hy_leading_sectors(hit ? readable : ~readable, sector,
					       hy_sectors_in_block(sector, end - sector));

		if (!count)
			break;
		if (hit) {
			struct hy_slot *cached = hy_map_slot(&cache->map, slot);

			cached->users++;
			if (cached->flags & HY_SLOT_UNUSED) {
				hy_prefetch_used(cache, cached);
				prefetched = true;
			}
			hy_cache_use(cache, slot, request, sector, count);
		}
		sector += count;
		if (sector == end || hy_offset_in_block(sector))
			break;
		slot = hy_map_find(&cache->map, hy_block_of(sector));
		/* If flash fails a read, only one that is all clean can go to the disk. */
		if (hit && (slot != slot_in_run(request, sector) || is_dirty(cache, slot) != dirty))
			break;
		readable = readable_sectors(cache, slot, now);
	}

	request->count = sector - request->sector;
	cache->last_request = now;
	if (!hit || prefetched)
		tell_prefetch(cache, request, hit, extent, now);
	hy_files_count(cache, extent, request);
	request->costly = !hit && is_costly(cache, request);
	if (hit) {
		request->way = HY_WAY_FLASH;
		hy_count_read_hit(cache, now);
	} else {
		miss(cache, request);
	}
}

/* io/hit.c does not see every hit: not metadata or FUA, nor any under the buffer. */
void hy_route_read(struct hy_cache *cache, struct hy_request *request, hy_ms_t now)
{
	if (!hy_in_one_block(request->sector, request->count) || !hy_hit_read(cache, request, now))
		route_read(cache, request, now);
}

bool hy_route_around_flash(struct hy_cache *cache, struct hy_request *request)
{
	bool clean = true;
	hy_slot_t slot;

	for (slot = request->slot; slot != slot_after_run(request); slot = hy_slot_after(slot, 1)) {
		clean &= !is_dirty(cache, slot);
		hy_cache_evict(cache, slot);
	}
	if (clean)
		miss(cache, request);
	return clean;
}

static enum hy_redirection redirect(struct hy_cache *cache, const struct hy_request *request,
				    hy_slot_t slot, hy_ms_t now)
{
	const struct hy_slot *cached = slot == HY_NO_SLOT ? NULL : hy_map_slot(&cache->map, slot);
	const struct hy_write_facts facts = {
		.cached = cached && cached->state != HY_SLOT_RETIRING,
		.dirty = cached && hy_slot_is_dirty(cached),
		.busy = cached && cached->users,
		.emptying = hy_writeback_emptying(cache, now),
		.full = hy_writeback_at_limit(cache),
		.pinned = cached && hy_slot_is_pinned(cached),
		.sequential = request->sequential,
		.write_hot = request->write_hot,
		.reads_first = request->reads_first,
		.spinning = hy_spindle_surely_spins(&cache->spindle, now),
		.queued_pages = DIV_ROUND_UP(cache->spindle.foreground_sectors, 8),
	};

	return hy_redirect(&cache->settings, &facts);
}

/* Crash rule 3: the disk is written only once the block's removal is durable. */
static enum hy_way make_way_for_disk(struct hy_cache *cache, hy_slot_t slot)
{
	struct hy_slot *cached;

	if (slot == HY_NO_SLOT)
		return HY_WAY_DISK;
	cached = hy_map_slot(&cache->map, slot);
	if (cached->state == HY_SLOT_RETIRING || hy_cache_evict(cache, slot))
		return HY_WAY_WAIT_COMMIT;
	cached->flags |= HY_SLOT_HELD;
	return HY_WAY_WAIT_SLOT;
}

static enum hy_way start_flash_write(struct hy_cache *cache, const struct hy_request *request,
				     hy_slot_t slot, sector_t sector, u32 count, hy_ms_t now)
{
	struct hy_slot *cached = hy_map_slot(&cache->map, slot);

	if (cached->state == HY_SLOT_RETIRING)
		return HY_WAY_WAIT_COMMIT;
	if (cached->writers == HY_MAX_WRITERS ||
	    (cached->flags & HY_SLOT_HELD && hy_writeback_holds_writes(cache, now)))
		return HY_WAY_WAIT_SLOT;

	hy_writeback_note_write(cache, cached, now);
	if (cached->state != HY_SLOT_DIRTY)
		hy_map_step(&cache->map, slot, HY_EVENT_WRITE);
	if (!hy_slot_may_write(cached, hy_sector_mask(sector, count)))
		return HY_WAY_WAIT_COMMIT;

	cached->users++;
	cached->writers++;
	hy_alloc_wear(&cache->map, slot, count);
	hy_cache_use(cache, slot, request, sector, count);
	return HY_WAY_FLASH;
}

static void route_first_block(struct hy_cache *cache, struct hy_request *request, hy_slot_t slot,
			      u32 count, hy_ms_t now)
{
	enum hy_redirection verdict = redirect(cache, request, slot, now);
	u64 *counter = slot == HY_NO_SLOT ? &cache->stats.write_misses : &cache->stats.write_hits;

	if (verdict != HY_WRITE_TO_FLASH) {
		request->way = make_way_for_disk(cache, slot);
		request->need = verdict == HY_WRITE_MUST_USE_DISK ? HY_NEEDED : HY_CONVENIENT;
		request->cause = hy_writeback_at_limit(cache) ? HY_CAUSE_DIRTY_LIMIT :
								HY_CAUSE_WRITE;
		cache->stats.write_bypasses += request->way == HY_WAY_DISK;
		return;
	}

	if (slot == HY_NO_SLOT)
		slot = hy_cache_allocate(cache, hy_block_of(request->sector), HY_NO_SLOT);
	request->slot = slot;
	/* Below dirty_limit some slots are clean, and a commit will free them. */
	if (slot == HY_NO_SLOT)
		request->way = HY_WAY_WAIT_COMMIT;
	else
		request->way = start_flash_write(cache, request, slot, request->sector, count, now);
	*counter += request->way == HY_WAY_FLASH;
}

static bool extend_write(struct hy_cache *cache, const struct hy_request *request,
			 sector_t sector, u32 count, hy_ms_t now)
{
	hy_slot_t slot = hy_map_find(&cache->map, hy_block_of(sector));
	hy_slot_t next;

	if (request->way == HY_WAY_DISK)
		return slot == HY_NO_SLOT;
	if (request->way != HY_WAY_FLASH ||
	    redirect(cache, request, slot, now) != HY_WRITE_TO_FLASH)
		return false;

	next = slot_in_run(request, sector);
	if (slot == HY_NO_SLOT && hy_map_is_free(&cache->map, next))
		slot = hy_cache_allocate(cache, hy_block_of(sector), next);
	return slot == next &&
	       start_flash_write(cache, request, slot, sector, count, now) == HY_WAY_FLASH;
}

/*
 * Under crash rule 2, a run over clean blocks would wait for a commit at each. So
 * the one that it waits for also takes the blocks ahead, as far as it has come.
 */
static void dirty_ahead(struct hy_cache *cache, const struct hy_request *request,
			const struct hy_run *run, hy_ms_t now)
{
	u64 sectors = min(run->sectors, (u64)(run->end - run->start));
	u32 blocks = min_t(u64, sectors / HY_BLOCK_SECTORS, MOST_AHEAD_BLOCKS);
	hy_block_t block = hy_block_of(request->sector);

	if (!cache->settings.dirty_ahead || blocks < LEAST_RUN_BLOCKS)
		return;
	while (blocks--) {
		hy_slot_t slot;

		block = hy_block_after(block, 1);
		slot = hy_map_find(&cache->map, block);
		if (slot == HY_NO_SLOT || hy_map_slot(&cache->map, slot)->state != HY_SLOT_CLEAN ||
		    hy_map_slot(&cache->map, slot)->users)
			continue;
		if (hy_writeback_at_limit(cache) ||
		    redirect(cache, request, slot, now) != HY_WRITE_TO_FLASH)
			return;
		hy_writeback_note_write(cache, hy_map_slot(&cache->map, slot), now);
		hy_map_step(&cache->map, slot, HY_EVENT_WRITE);
	}
}

static void route_write(struct hy_cache *cache, struct hy_request *request, hy_ms_t now)
{
	sector_t sector = request->sector, end = hy_request_reach(request);
	u32 count = hy_sectors_in_block(sector, end - sector);
	hy_slot_t slot = hy_map_find(&cache->map, hy_block_of(sector));
	struct hy_run *run = NULL;
	u32 extent = 0;

	if (!request->retry) {
		extent = hy_files_extent_in(cache, slot, sector);
		request->write_hot = hy_files_belongs_on_disk(cache, extent);
		run = hy_runs_find(&cache->write_runs, sector, now);
		request->sequential = hy_run_is_long(run, cache->settings.sequential_kib);
		request->reads_first = hy_traffic_reads_first(cache, run, now);
	}
	/* The run would go to the disk, if it were known to spin still. */
	if (request->sequential && !request->reads_first &&
	    hy_spindle_in_doubt(&cache->spindle, now))
		cache->spindle.probe_wanted = true;

	route_first_block(cache, request, slot, count, now);
	do {
		sector += count;
		count = hy_sectors_in_block(sector, end - sector);
	} while (count && extend_write(cache, request, sector, count, now));

	request->count = sector - request->sector;
	cache->last_request = now;
	if (run) {
		hy_run_extend(run, request->sector, request->count);
		hy_files_count(cache, extent, request);
		if (request->way == HY_WAY_WAIT_COMMIT && slot != HY_NO_SLOT &&
		    hy_map_slot(&cache->map, slot)->state == HY_SLOT_DIRTYING)
			dirty_ahead(cache, request, run, now);
	}
	if (request->way == HY_WAY_FLASH)
		cache->stats.flash_written_sectors += request->count;
}

void hy_route_write(struct hy_cache *cache, struct hy_request *request, hy_ms_t now)
{
	if (request->retry || !hy_in_one_block(request->sector, request->count) ||
	    !hy_hit_write(cache, request, now))
		route_write(cache, request, now);
}

bool hy_route_flash_done(struct hy_cache *cache, const struct hy_request *request, bool ok)
{
	sector_t sector = request->sector, end = sector + request->count;
	hy_slot_t slot = request->slot;
	bool released = false;

	while (sector < end) {
		struct hy_slot *cached = hy_map_slot(&cache->map, slot);
		u32 count = hy_sectors_in_block(sector, end - sector);

		if (request->write) {
			released |= cached->writers-- == HY_MAX_WRITERS;
			/* Crash rule 1: a sector is valid only once its data is there. */
			if (ok)
				hy_map_set_valid(&cache->map, slot,
						 cached->valid | hy_sector_mask(sector, count));
		}
		released |= !--cached->users && cached->flags & HY_SLOT_HELD;
		/* A hold must not outlast its drain, and catch the next one's writes. */
		if (cached->flags & HY_SLOT_HELD &&
		    !hy_writeback_emptying(cache, cache->last_request)) {
			cached->flags &= ~HY_SLOT_HELD;
			released = true;
		}
		sector += count;
		slot = hy_slot_after(slot, 1);
	}
	return released;
}
