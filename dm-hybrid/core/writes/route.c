// SPDX-License-Identifier: GPL-2.0
/*
 * Routing goes block by block for as long as the answer stays the same, so a
 * large request over consecutive slots remains one request.
 */
#include <linux/kernel.h>

#include "nvcache_redirect.h"
#include "route.h"

/* A shorter run of writes says little about what will be written next. */
#define LEAST_RUN_BLOCKS	4
/* Those that the run never reaches are written back for nothing. */
#define MOST_AHEAD_BLOCKS	128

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
		    now - run->last <= HY_RUN_PAUSE) {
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

static enum hy_redirection redirect(struct hy_writes *writes, const struct hy_request *request,
				    hy_slot_t slot, hy_ms_t now)
{
	const struct hy_slot *cached = slot == HY_NO_SLOT ? NULL :
							    hy_map_slot(&writes->cache->map, slot);
	const struct hy_write_facts facts = {
		.cached = cached && cached->state != HY_SLOT_RETIRING,
		.dirty = cached && hy_slot_is_dirty(cached),
		.busy = cached && cached->users,
		.emptying = hy_cache_emptying(writes->cache, now),
		.full = hy_writeback_at_limit(writes->writeback),
		.pinned = cached && hy_slot_is_pinned(cached),
		.sequential = request->sequential,
		.write_hot = request->write_hot,
		.reads_first = request->reads_first,
		.spinning = hy_spindle_surely_spins(writes->spindle, now),
		.queued_pages = DIV_ROUND_UP(writes->spindle->foreground_sectors, 8),
	};

	return hy_redirect(writes->settings, &facts);
}

/* Crash rule 3: the disk is written only once the block's removal is durable. */
static enum hy_way make_way_for_disk(struct hy_writes *writes, hy_slot_t slot)
{
	struct hy_slot *cached;

	if (slot == HY_NO_SLOT)
		return HY_WAY_DISK;
	cached = hy_map_slot(&writes->cache->map, slot);
	if (cached->state == HY_SLOT_RETIRING || hy_cache_evict(writes->cache, slot))
		return HY_WAY_WAIT_COMMIT;
	cached->flags |= HY_SLOT_HELD;
	return HY_WAY_WAIT_SLOT;
}

static enum hy_way start_flash_write(struct hy_writes *writes, const struct hy_request *request,
				     hy_slot_t slot, sector_t sector, u32 count, hy_ms_t now)
{
	struct hy_slot *cached = hy_map_slot(&writes->cache->map, slot);

	if (cached->state == HY_SLOT_RETIRING)
		return HY_WAY_WAIT_COMMIT;
	if (cached->writers == HY_MAX_WRITERS ||
	    (cached->flags & HY_SLOT_HELD && hy_writeback_holds_writes(writes->writeback, now)))
		return HY_WAY_WAIT_SLOT;

	hy_cache_note_write(writes->cache, cached, now);
	if (cached->state != HY_SLOT_DIRTY)
		hy_map_step(&writes->cache->map, slot, HY_EVENT_WRITE);
	if (!hy_slot_may_write(cached, hy_sector_mask(sector, count)))
		return HY_WAY_WAIT_COMMIT;

	cached->users++;
	cached->writers++;
	hy_alloc_wear(&writes->cache->map, slot, count);
	hy_cache_use(writes->cache, slot, request, sector, count);
	return HY_WAY_FLASH;
}

static void route_first_block(struct hy_writes *writes, struct hy_request *request, hy_slot_t slot,
			      u32 count, hy_ms_t now)
{
	enum hy_redirection verdict = redirect(writes, request, slot, now);
	u64 *counter = slot == HY_NO_SLOT ? &writes->stats->write_misses : &writes->stats->write_hits;

	if (verdict != HY_WRITE_TO_FLASH) {
		request->way = make_way_for_disk(writes, slot);
		request->need = verdict == HY_WRITE_MUST_USE_DISK ? HY_NEEDED : HY_CONVENIENT;
		request->cause = hy_writeback_at_limit(writes->writeback) ? HY_CAUSE_DIRTY_LIMIT :
								HY_CAUSE_WRITE;
		writes->stats->write_bypasses += request->way == HY_WAY_DISK;
		return;
	}

	if (slot == HY_NO_SLOT)
		slot = hy_cache_allocate(writes->cache, hy_block_of(request->sector), HY_NO_SLOT);
	request->slot = slot;
	/* Below dirty_limit some slots are clean, and a commit will free them. */
	if (slot == HY_NO_SLOT)
		request->way = HY_WAY_WAIT_COMMIT;
	else
		request->way = start_flash_write(writes, request, slot, request->sector, count, now);
	*counter += request->way == HY_WAY_FLASH;
}

static bool extend_write(struct hy_writes *writes, const struct hy_request *request,
			 sector_t sector, u32 count, hy_ms_t now)
{
	hy_slot_t slot = hy_map_find(&writes->cache->map, hy_block_of(sector));
	hy_slot_t next;

	if (request->way == HY_WAY_DISK)
		return slot == HY_NO_SLOT;
	if (request->way != HY_WAY_FLASH ||
	    redirect(writes, request, slot, now) != HY_WRITE_TO_FLASH)
		return false;

	next = hy_slot_in_run(request, sector);
	if (slot == HY_NO_SLOT && hy_map_is_free(&writes->cache->map, next))
		slot = hy_cache_allocate(writes->cache, hy_block_of(sector), next);
	return slot == next &&
	       start_flash_write(writes, request, slot, sector, count, now) == HY_WAY_FLASH;
}

/*
 * Under crash rule 2, a run over clean blocks would wait for a commit at each. So
 * the one that it waits for also takes the blocks ahead, as far as it has come.
 */
static void dirty_ahead(struct hy_writes *writes, const struct hy_request *request,
			const struct hy_run *run, hy_ms_t now)
{
	u64 sectors = min(run->sectors, (u64)(run->end - run->start));
	u32 blocks = min_t(u64, sectors / HY_BLOCK_SECTORS, MOST_AHEAD_BLOCKS);
	hy_block_t block = hy_block_of(request->sector);

	if (!writes->settings->dirty_ahead || blocks < LEAST_RUN_BLOCKS)
		return;
	while (blocks--) {
		hy_slot_t slot;

		block = hy_block_after(block, 1);
		slot = hy_map_find(&writes->cache->map, block);
		if (slot == HY_NO_SLOT ||
		    hy_map_slot(&writes->cache->map, slot)->state != HY_SLOT_CLEAN ||
		    hy_map_slot(&writes->cache->map, slot)->users)
			continue;
		if (hy_writeback_at_limit(writes->writeback) ||
		    redirect(writes, request, slot, now) != HY_WRITE_TO_FLASH)
			return;
		hy_cache_note_write(writes->cache, hy_map_slot(&writes->cache->map, slot), now);
		hy_map_step(&writes->cache->map, slot, HY_EVENT_WRITE);
	}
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
		if (request->way == HY_WAY_WAIT_COMMIT && slot != HY_NO_SLOT &&
		    hy_map_slot(&writes->cache->map, slot)->state == HY_SLOT_DIRTYING)
			dirty_ahead(writes, request, run, now);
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
