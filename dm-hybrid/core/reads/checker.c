// SPDX-License-Identifier: GPL-2.0
/* The way of a read from flash, and the steps of a check. */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "checker.h"
#include "route.h"

/* What has been written is summed while requests pause for this long, or else after the second. */
#define QUIET_TIME	250
#define MOST_DELAY	(10 * HY_SECOND)

void hy_checker_init(struct hy_checker *checker, void **pages)
{
	checker->pages = pages;
	checker->deadline = HY_NEVER;
	INIT_LIST_HEAD(&checker->waiting);
}

static struct hy_op *await_check(struct hy_checker *checker, struct hy_io *io)
{
	list_add_tail(&io->op.link, &checker->waiting);
	hy_wake(checker->disk->work, HY_FLASH_WORKER);
	return NULL;
}

static bool wants_load(const struct hy_checker *checker, const struct hy_request *read)
{
	return checker->reads->buffer && hy_buffer_wants(checker->reads->buffer, read);
}

struct hy_op *hy_read_from_flash(struct hy_checker *checker, struct hy_io *io)
{
	const struct hy_request *read = &io->request;
	struct hy_op *op = hy_io_step(io, HY_OP_READ, HY_FLASH);

	if (!hy_in_whole_pages(read->sector, read->count) ||
	    (list_empty(&checker->waiting) && checker->nr_busy < HY_CHECKS && wants_load(checker, read)))
		return await_check(checker, io);
	op->sector = hy_slot_sector(checker->reads->cache, read->slot) + hy_offset_in_block(read->sector);
	return op;
}

/* Clean data that the flash cannot give comes from the disk. */
static struct hy_op *end_read(struct hy_checker *checker, struct hy_io *io, int error, hy_ms_t now)
{
	struct hy_cache *cache = checker->reads->cache;
	bool clean;

	if (hy_cache_release(cache, &io->request, !error))
		hy_retry(cache->work);
	if (!error)
		return hy_io_end(io, 0);
	cache->stats->flash_errors++;
	hy_wake(cache->work, HY_DISK_WORKER);
	clean = hy_route_around_flash(cache, &io->request);
	hy_cache_commit_when_due(cache);
	if (!clean)
		return hy_io_end(io, error);
	hy_disk_send(checker->disk, io, now);
	return NULL;
}

struct hy_op *hy_read_from_flash_done(struct hy_checker *checker, struct hy_io *io, hy_ms_t now)
{
	if (io->op.result == -EILSEQ ||
	    (io->op.result && !hy_request_is_clean(checker->reads->cache, &io->request)))
		return await_check(checker, io);
	if (io->op.result || io->op.kind == HY_OP_VERIFY || io->request.verified)
		return end_read(checker, io, io->op.result, now);
	hy_post(checker->disk->work, HY_FLASH_WORKER, hy_io_step(io, HY_OP_VERIFY, HY_FLASH));
	return NULL;
}

static void **pages_of(const struct hy_checker *checker, const struct hy_check *check)
{
	return checker->pages + (check - checker->checks) * HY_BLOCK_PAGES;
}

static void read_block(struct hy_checker *checker, struct hy_check *check)
{
	const struct hy_request *piece = &check->piece;
	struct hy_cache *cache = checker->reads->cache;
	const struct hy_slot *cached = hy_map_slot(&cache->map, piece->slot);
	u64 wanted = check->reader ? hy_sector_mask(piece->sector, piece->count) :
				     hy_map_unsummed_sectors(&cache->map, piece->slot);

	check->changes = cached->changes;
	check->quiet = !cached->writers;
	check->scatter.blocks = 1;
	check->scatter.start[0] = hy_slot_sector(cache, piece->slot);
	check->scatter.sectors[0] = wanted | (cached->valid & hy_whole_pages(wanted));
	hy_issue(cache->work, &check->op, HY_FLASH_WORKER, .kind = HY_OP_READ,
		 .scatter = &check->scatter, .pages = pages_of(checker, check));
}

static void read_piece(struct hy_checker *checker, struct hy_check *check, sector_t sector)
{
	const struct hy_request *read = &check->reader->request;

	check->piece = *read;
	check->piece.sector = sector;
	check->piece.count = hy_sectors_in_block(sector, read->sector + read->count - sector);
	check->piece.slot = hy_slot_in_run(read, sector);
	read_block(checker, check);
}

/* One must be idle. */
static struct hy_check *begin_check(struct hy_checker *checker, struct hy_io *reader)
{
	struct hy_check *check = checker->checks;

	while (check->busy)
		check++;
	checker->nr_busy++;
	check->busy = true;
	check->reader = reader;
	check->loads = reader && wants_load(checker, &reader->request);
	if (check->loads) {
		checker->reads->buffer->loads++;
		check->stamp = checker->reads->buffer->stamp;
	}
	return check;
}

static void end_summing(struct hy_checker *checker, struct hy_check *check, int error)
{
	struct hy_cache *cache = checker->reads->cache;
	hy_slot_t slot = check->piece.slot;

	checker->summing = false;
	if (hy_cache_release(cache, &check->piece, false))
		hy_retry(cache->work);
	if (!error)
		return;
	hy_map_group(&cache->map, slot)->unsummed &= ~hy_group_bit(slot);
	hy_cache_evict(cache, slot);
	cache->stats->flash_errors++;
	hy_wake(cache->work, HY_DISK_WORKER);
}

static void end_check(struct hy_checker *checker, struct hy_check *check, int error, hy_ms_t now)
{
	struct hy_work *work = checker->disk->work;
	struct hy_op *end = NULL;

	check->busy = false;
	checker->nr_busy--;
	if (check->loads)
		checker->reads->buffer->loads--;
	if (check->reader)
		end = end_read(checker, check->reader, error, now);
	else
		end_summing(checker, check, error);
	if (end)
		hy_post(work, HY_FLASH_WORKER, end);
	hy_cache_commit_when_due(checker->reads->cache);
	hy_wake(work, HY_FLASH_WORKER);
}

static void deliver(struct hy_checker *checker, struct hy_check *check)
{
	const struct hy_request *piece = &check->piece;
	u32 offset = hy_offset_in_block(piece->sector);

	if (check->loads)
		hy_buffer_keep(checker->reads->buffer, piece, check->stamp, pages_of(checker, check), offset);
	hy_issue(checker->disk->work, &check->op, HY_FLASH_WORKER, .kind = HY_OP_COPY_OUT,
		 .io = check->reader, .skip = piece->sector - check->reader->request.sector,
		 .count = piece->count, .pages = pages_of(checker, check), .offset = offset);
}

static void read_from_disk(struct hy_checker *checker, struct hy_check *check, u64 sectors, hy_ms_t now)
{
	check->scatter.start[0] = round_down(check->piece.sector, HY_BLOCK_SECTORS);
	check->scatter.sectors[0] = sectors;
	check->op = (struct hy_op) {
		.kind = HY_OP_READ,
		.owner = HY_FLASH_WORKER,
		.scatter = &check->scatter,
		.pages = pages_of(checker, check),
		.need = HY_NEEDED,
		.origin = HY_ORIGIN(HY_CAUSE_READ),
	};
	hy_disk_queue(checker->disk, &check->op, now);
	hy_wake(checker->disk->work, HY_FLASH_WORKER);
}

/* A dirty slot cannot be evicted, so its unwritten pages are read from the disk in their place. */
static bool read_around_damage(struct hy_checker *checker, struct hy_check *check, u64 damaged,
			       hy_ms_t now)
{
	struct hy_cache *cache = checker->reads->cache;

	if (!check->reader || hy_request_is_clean(cache, &check->reader->request) ||
	    hy_slot_on_disk(hy_map_slot(&cache->map, check->piece.slot), damaged) != damaged)
		return false;
	cache->stats->flash_errors++;
	read_from_disk(checker, check, damaged, now);
	return true;
}

static void judge(struct hy_checker *checker, struct hy_check *check, hy_ms_t now)
{
	struct hy_cache *cache = checker->reads->cache;
	hy_slot_t slot = check->piece.slot;
	const struct hy_slot *cached = hy_map_slot(&cache->map, slot);
	bool changed = cached->changes != check->changes;
	u64 damaged = hy_cache_verify(cache, slot, check->scatter.sectors[0], check->checksums,
				      check->quiet && !changed);

	hy_cache_commit_when_due(cache);
	/* Write-back has superseded a clean version meanwhile, so it cannot be verified. */
	if (check->reader && check->scatter.sectors[0] & ~cached->valid && !hy_slot_is_dirty(cached)) {
		read_from_disk(checker, check, check->scatter.sectors[0], now);
	} else if (damaged && changed) {
		read_block(checker, check);
	} else if (damaged) {
		hy_cache_note_damage(cache, slot, damaged);
		if (!read_around_damage(checker, check, damaged, now))
			end_check(checker, check, -EIO, now);
	} else if (check->reader) {
		deliver(checker, check);
	} else {
		end_check(checker, check, 0, now);
	}
}

static void advance(struct hy_checker *checker, struct hy_check *check, hy_ms_t now)
{
	sector_t reached = check->piece.sector + check->piece.count;

	if (check->op.result) {
		if (check->op.device == HY_DISK ||
		    !read_around_damage(checker, check, check->scatter.sectors[0], now))
			end_check(checker, check, check->op.result, now);
	} else if (check->op.device == HY_DISK) {
		deliver(checker, check);
	} else if (check->op.kind == HY_OP_READ) {
		check->scatter.start[0] = round_down(check->piece.sector, HY_BLOCK_SECTORS);
		hy_issue(checker->disk->work, &check->op, HY_FLASH_WORKER, .kind = HY_OP_CHECKSUM,
			 .scatter = &check->scatter, .pages = pages_of(checker, check),
			 .seed = checker->reads->cache->checksum_seed, .checksums = check->checksums);
	} else if (check->op.kind == HY_OP_CHECKSUM) {
		judge(checker, check, now);
	} else if (reached < check->reader->request.sector + check->reader->request.count) {
		read_piece(checker, check, reached);
	} else {
		end_check(checker, check, 0, now);
	}
}

/* A slot that is being written stays marked, for the next round. */
static void sum_slot(struct hy_checker *checker, hy_slot_t slot)
{
	struct hy_map *map = &checker->reads->cache->map;
	struct hy_slot *cached = hy_map_slot(map, slot);
	struct hy_check *check;

	if (cached->writers)
		return;
	if (!hy_map_unsummed_sectors(map, slot)) {
		hy_map_group(map, slot)->unsummed &= ~hy_group_bit(slot);
		return;
	}
	cached->users++;
	checker->summing = true;
	check = begin_check(checker, NULL);
	check->piece = (struct hy_request) { hy_block_start(cached->block), 1, .slot = slot };
	read_block(checker, check);
}

static bool may_sum(struct hy_checker *checker, hy_ms_t now)
{
	struct hy_cache *cache = checker->reads->cache;
	hy_ms_t quiet = max(cache->last_request, checker->round_ended) + QUIET_TIME;

	cache->sums_later = cache->map.unsummed.count;
	if (!cache->sums_later)
		return false;
	checker->deadline = min(checker->deadline, now + MOST_DELAY);
	return checker->hurried ||
	       hy_time_has_come(cache->work, HY_FLASH_WORKER, min(quiet, checker->deadline), now);
}

static void begin_group(struct hy_checker *checker)
{
	const struct hy_map *map = &checker->reads->cache->map;

	checker->group = *hy_ring_at(&map->unsummed, 0);
	checker->slots_left = map->groups[checker->group].unsummed;
}

static void sum_next(struct hy_checker *checker, hy_ms_t now)
{
	struct hy_cache *cache = checker->reads->cache;
	struct hy_map *map = &cache->map;

	if (!may_sum(checker, now))
		return;
	if (checker->slots_left) {
		sum_slot(checker, to_slot(checker->group * HY_GROUP_SLOTS + __ffs(checker->slots_left)));
		checker->slots_left &= checker->slots_left - 1;
	} else if (checker->groups_left) {
		/* It stays first in the ring until its slots have had their turn. */
		hy_ring_take(&map->unsummed);
		if (map->groups[checker->group].unsummed)
			hy_ring_add(&map->unsummed, checker->group);
		if (--checker->groups_left) {
			begin_group(checker);
		} else {
			checker->round_ended = now;
			checker->deadline = HY_NEVER;
		}
	} else {
		checker->groups_left = map->unsummed.count;
		begin_group(checker);
	}
	hy_wake(cache->work, HY_FLASH_WORKER);
}

void hy_checker_work(struct hy_checker *checker, hy_ms_t now)
{
	const struct hy_state *state = checker->disk->state;
	struct hy_check *check;
	struct hy_io *reader;

	for (check = checker->checks; checker->nr_busy && check < checker->checks + HY_CHECKS; check++) {
		if (check->busy && !check->op.pending) {
			advance(checker, check, now);
			return;
		}
	}
	if (checker->nr_busy == HY_CHECKS)
		return;
	reader = hy_io_take(&checker->waiting);
	if (reader)
		read_piece(checker, begin_check(checker, reader), reader->request.sector);
	else if (!checker->summing && state->mode == HY_MODE_RW &&
		 (!hy_is_resting(state) || checker->hurried))
		sum_next(checker, now);
}
