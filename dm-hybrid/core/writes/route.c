// SPDX-License-Identifier: GPL-2.0
/*
 * Routing goes block by block for as long as the answer stays the same, so a
 * large request over consecutive slots remains one request.
 */
#include <linux/kernel.h>

#include "nvcache_redirect.h"
#include "overwrites.h"
#include "route.h"

/* dm-crypt and parallel writers deliver a run a little out of order. */
#define SLACK_SECTORS	1024

static struct hy_run *bring_forward(struct hy_runs *runs, struct hy_run *run)
{
	swap(*run, *runs->run);
	return runs->run;
}

struct hy_run *hy_runs_find(struct hy_runs *runs, sector_t sector, hy_ms_t now)
{
	struct hy_run *run, *victim = runs->run;

	for (run = runs->run; run < runs->run + HY_RUNS; run++) {
		if (sector + SLACK_SECTORS - run->end <= 2 * SLACK_SECTORS &&
		    now - run->last <= (run->outsize ? HY_MINUTE : HY_RUN_PAUSE)) {
			run->last = now;
			return bring_forward(runs, run);
		}
		if (run->last < victim->last)
			victim = run;
	}
	*victim = (struct hy_run) { .start = sector, .end = sector, .last = now };
	return bring_forward(runs, victim);
}

/*
 * Whether a write that continues @run stays on flash, to leave the disk to reads. The
 * misses of a scan do not count, and a run as long as one would flush the cache.
 */
static bool leaves_disk_to_reads(const struct hy_writes *writes, const struct hy_run *run,
				 hy_ms_t now)
{
	const struct hy_reads *reads = writes->reads;

	if (!writes->settings->reads_first || now - reads->last_miss >= HY_MISS_MEMORY ||
	    hy_scan_is_long(reads, run->sectors) || hy_prefetch_scanning(reads, now))
		return false;
	/* The last third of dirty_limit is kept for writes that have no choice. */
	return !hy_writeback_limit_reached(writes->writeback, 2, 3);
}

/* Such a run has the free slots. To go on past them, it would push out what is in use. */
static bool is_outsize(const struct hy_writes *writes, const struct hy_run *run)
{
	const struct hy_map *map = &writes->cache->map;

	return writes->settings->write_policy == HY_WRITE_NVCACHE &&
	       run->sectors > (u64)map->nr_slots * HY_BLOCK_SECTORS / 4 && map->nr_free < map->nr_slots / 16;
}

struct choice {
	enum hy_redirection verdict;
	bool rationed;		/* as for hy_writeback_admit() */
};

/* Where a write goes, to the block whose newest version is @slot. */
static struct choice choose(struct hy_writes *writes, const struct hy_request *request,
			    hy_slot_t slot, hy_ms_t now)
{
	const struct hy_map *map = &writes->cache->map;
	struct hy_write_facts facts = {
		.emptying = hy_cache_emptying(writes->cache, now),
		.full = request->outsize || hy_writeback_at_limit(writes->writeback),
		.sequential = request->sequential,
		.write_hot = request->write_hot,
		.reads_first = request->reads_first,
		.spinning = hy_spindle_surely_spins(writes->spindle, now) && !writes->spindle->partly_asleep,
		.queued_pages = DIV_ROUND_UP(writes->spindle->foreground_sectors, 8),
	};
	enum hy_redirection verdict;

	hy_for_each_version(version, map, slot) {
		const struct hy_slot *cached = hy_map_slot(map, version);

		facts.cached |= cached->state != HY_SLOT_RETIRING;
		facts.dirty |= hy_slot_is_dirty(cached);
		facts.busy |= !!cached->users;
		facts.pinned |= hy_slot_is_pinned(cached);
		if (facts.dirty)
			break;
	}
	verdict = hy_redirect(writes->settings, &facts);
	if (verdict == HY_WRITE_TO_FLASH)
		return (struct choice) { verdict, map->nr_dirty && (facts.emptying || facts.full) };
	/* Crash rule 12: no write goes to the disk before all that an earlier flush has covered. */
	if (hy_cache_has_written(writes->cache, request->after))
		return (struct choice) { verdict };
	return (struct choice) { HY_WRITE_TO_FLASH, verdict == HY_WRITE_MUST_USE_DISK || request->catches_up };
}

/* Crash rule 3: the disk is written only once the block's removal is durable. */
static enum hy_way make_way_for_disk(struct hy_writes *writes, hy_slot_t slot)
{
	enum hy_way way = HY_WAY_DISK;

	hy_for_each_version(version, &writes->cache->map, slot) {
		struct hy_slot *cached = hy_map_slot(&writes->cache->map, version);

		if (cached->state != HY_SLOT_RETIRING && !hy_cache_evict(writes->cache, version)) {
			cached->flags |= HY_SLOT_HELD;
			return HY_WAY_WAIT_SLOT;
		}
		way = HY_WAY_WAIT_COMMIT;
	}
	return way;
}

/* One block's part of a write. */
struct part {
	sector_t sector;
	u32 count;
	hy_slot_t slot;		/* its newest version */
	hy_slot_t wanted;	/* for a new one, if that matters */
	bool rationed;
};

static enum hy_way wait_for(struct hy_slot *cached)
{
	cached->flags |= HY_SLOT_HELD;
	return HY_WAY_WAIT_SLOT;
}

/* Some slots are clean, and a commit will free them; or else a trim has them, and commits would spin. */
static enum hy_way wait_for_room(const struct hy_cache *cache)
{
	const struct hy_map *map = &cache->map;

	return map->nr_trimming && map->dirty_slots + hy_pins_count(cache) + map->nr_trimming >= map->nr_slots ?
	       HY_WAY_WAIT_SLOT : HY_WAY_WAIT_COMMIT;
}

/* Makes the part's slot one of the open generation. */
static enum hy_way open_slot(struct hy_writes *writes, const struct hy_request *request,
			     struct part *part, hy_ms_t now)
{
	u64 sectors = hy_sector_mask(part->sector, part->count);
	struct hy_cache *cache = writes->cache;
	bool busy = request->scattered && cache->map.nr_free && hy_commits_are_busy(cache, now);
	hy_slot_t cell = HY_NO_SLOT;
	enum hy_way way;

	if (part->slot != HY_NO_SLOT) {
		struct hy_slot *cached = hy_map_slot(&cache->map, part->slot);

		if (cached->state == HY_SLOT_RETIRING)
			return HY_WAY_WAIT_COMMIT;
		if (hy_cells_clash(&cache->map, part->slot, sectors, cache->generations.open) ||
		    (busy && hy_overwrite_ends_generation(writes->writeback, cached, sectors, now)))
			hy_generations_close(&cache->generations);
		if (hy_slot_is_open(cache, cached) && hy_slot_has_room(&cache->map, part->slot, sectors))
			return HY_WAY_FLASH;
		/* Only the newest version may have writers. */
		if (cached->writers)
			return wait_for(cached);
	}
	way = hy_writeback_admit(writes->writeback, request, part->rationed, now);
	if (way != HY_WAY_FLASH)
		return way;
	if (request->scattered && hy_slots_are_dear(writes->writeback))
		cell = hy_cache_allocate_cell(cache, part->sector);
	/* Slots in a row change the fewest pages of the table. */
	if (busy)
		part->wanted = hy_cache_next_slot(cache);
	if (cell != HY_NO_SLOT)
		part->slot = cell;
	else if (hy_needs_new_slot(cache, part->slot) ||
		 (busy && hy_overwrite_goes_beside(writes->writeback, part->slot, sectors)))
		part->slot = hy_cache_allocate(cache, hy_block_of(part->sector), part->wanted, true);
	if (part->slot == HY_NO_SLOT)
		return wait_for_room(cache);
	hy_cache_make_dirty(cache, part->slot, now);
	return HY_WAY_FLASH;
}

static enum hy_way start_flash_write(struct hy_writes *writes, const struct hy_request *request,
				     const struct part *part, hy_ms_t now)
{
	struct hy_map *map = &writes->cache->map;
	struct hy_slot *cached = hy_map_slot(map, part->slot);
	u8 pages = hy_page_mask(part->sector, part->count);

	if (hy_slot_is_overwritten(cached, hy_sector_mask(part->sector, part->count))) {
		hy_map_loosen(map, part->slot, pages);
		if (cached->flags & HY_SLOT_LOOSENING)
			return HY_WAY_WAIT_COMMIT;
	} else {
		hy_loosen_rewritten(writes->cache, part->slot, pages, now);
	}
	if (cached->locked & pages)
		return wait_for(cached);
	if (!(cached->flags & HY_SLOT_LOOSENING))
		cached->awaited = false;
	writes->cache->load += !!(pages & cached->written & cached->loose);
	cached->users++;
	cached->writers++;
	cached->locked |= pages;
	hy_alloc_wear(map, part->slot, part->count);
	hy_cache_use(writes->cache, part->slot, request, part->sector, part->count);
	return HY_WAY_FLASH;
}

static void count_bypass(struct hy_stats *stats, const struct hy_request *request)
{
	stats->write_bypasses++;
	if (request->need == HY_CONVENIENT && request->write_hot)
		stats->write_hot_writes++;
	else if (request->need == HY_CONVENIENT)
		stats->redirected_writes++;
}

static void route_first_block(struct hy_writes *writes, struct hy_request *request, hy_slot_t slot,
			      u32 count, hy_ms_t now)
{
	struct choice choice = choose(writes, request, slot, now);
	struct part part = { request->sector, count, slot, HY_NO_SLOT, choice.rationed };
	u64 *counter = slot == HY_NO_SLOT ? &writes->stats->write_misses : &writes->stats->write_hits;

	if (choice.verdict != HY_WRITE_TO_FLASH) {
		request->way = make_way_for_disk(writes, slot);
		request->need = choice.verdict == HY_WRITE_MUST_USE_DISK ? HY_NEEDED : HY_CONVENIENT;
		request->cause = hy_writeback_at_limit(writes->writeback) ? HY_CAUSE_DIRTY_LIMIT :
									    HY_CAUSE_WRITE;
		if (request->way == HY_WAY_DISK)
			count_bypass(writes->stats, request);
		return;
	}

	request->way = open_slot(writes, request, &part, now);
	if (request->way == HY_WAY_FLASH) {
		request->way = start_flash_write(writes, request, &part, now);
		if (request->way == HY_WAY_WAIT_COMMIT)
			hy_map_slot(&writes->cache->map, part.slot)->awaited = true;
	}
	request->slot = part.slot;
	*counter += request->way == HY_WAY_FLASH;
}

static bool extend_write(struct hy_writes *writes, const struct hy_request *request,
			 sector_t sector, u32 count, hy_ms_t now)
{
	const struct hy_map *map = &writes->cache->map;
	hy_slot_t slot = hy_map_find(map, hy_block_of(sector));
	struct choice choice;
	struct part part;

	if (request->way != HY_WAY_FLASH)
		return request->way == HY_WAY_DISK && slot == HY_NO_SLOT;
	choice = choose(writes, request, slot, now);
	part = (struct part) { sector, count, slot, hy_slot_in_run(request, sector), choice.rationed };
	if (choice.verdict != HY_WRITE_TO_FLASH || hy_is_cell(map, part.wanted) ||
	    (hy_needs_new_slot(writes->cache, slot) ? !hy_map_is_free(map, part.wanted) : slot != part.wanted))
		return false;
	return open_slot(writes, request, &part, now) == HY_WAY_FLASH && part.slot == part.wanted &&
	       start_flash_write(writes, request, &part, now) == HY_WAY_FLASH;
}

static void route_write(struct hy_writes *writes, struct hy_request *request, hy_ms_t now)
{
	sector_t sector = request->sector, end = hy_request_reach(request);
	u32 count = hy_sectors_in_block(sector, end - sector);
	hy_slot_t slot = hy_map_find(&writes->cache->map, hy_block_of(sector));
	struct hy_run *run = NULL;
	u32 extent = 0;

	if (!request->retry) {
		extent = hy_files_extent_in(writes->reads->files, slot, sector);
		request->write_hot = hy_files_belongs_on_disk(writes->reads->files, extent);
		run = hy_runs_find(&writes->runs, sector, now);
		request->sequential = hy_run_is_long(run, writes->settings->sequential_kib);
		request->catches_up = request->sequential && hy_writeback_is_worth_waiting(writes->writeback, run->sectors);
		run->outsize = request->sequential && is_outsize(writes, run);
		request->outsize = run->outsize;
		request->scattered = (!run->sectors || sector != run->end) &&
				     (u32)sector % HY_PAGE_SECTORS + request->count <= HY_PAGE_SECTORS;
		request->reads_first = leaves_disk_to_reads(writes, run, now);
	}
	/* The run would go to the disk, if it were known to spin still. */
	if (request->sequential && !request->reads_first &&
	    hy_spindle_in_doubt(writes->spindle, now))
		writes->spindle->probe_wanted = true;

	route_first_block(writes, request, slot, count, now);
	do {
		sector += count;
		count = hy_sectors_in_block(sector, end - sector);
	} while (count && extend_write(writes, request, sector, count, now));

	request->count = sector - request->sector;
	writes->cache->last_request = now;
	if (run) {
		hy_run_extend(run, request->sector, request->count);
		hy_count_for_file(writes->reads, extent, request);
		if (writes->settings->dirty_ahead && request->way == HY_WAY_WAIT_COMMIT && slot != HY_NO_SLOT &&
		    hy_map_slot(&writes->cache->map, slot)->flags & HY_SLOT_LOOSENING)
			hy_loosen_ahead(writes->writeback, request,
					min_t(u64, run->sectors, run->end - run->start), now);
	}
	if (request->way == HY_WAY_FLASH)
		writes->stats->flash_written_sectors += request->count;
}

void hy_route_write(struct hy_writes *writes, struct hy_request *request, hy_ms_t now)
{
	if (request->retry || !hy_in_one_block(request->sector, request->count) ||
	    !hy_hit_write(writes, request, now))
		route_write(writes, request, now);
}
