// SPDX-License-Identifier: GPL-2.0
/* The way of a read from flash, and the steps of a check. */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "checker.h"
#include "route.h"

/* What has no checksum is summed while requests pause for this long, or else after the second. */
#define QUIET_TIME	250
#define MOST_DELAY	(10 * HY_SECOND)

void hy_checker_init(struct hy_checker *checker, void **pages)
{
	checker->pages = pages;
	checker->deadline = HY_NEVER;
	INIT_LIST_HEAD(&checker->waiting);
}

struct hy_op *hy_checker_take(struct hy_checker *checker, struct hy_io *io)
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
		return hy_checker_take(checker, io);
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
		return hy_checker_take(checker, io);
	if (io->op.result || io->op.kind == HY_OP_VERIFY || io->request.verified)
		return end_read(checker, io, io->op.result, now);
	hy_post(checker->disk->work, HY_FLASH_WORKER, hy_io_step(io, HY_OP_VERIFY, HY_FLASH));
	return NULL;
}

static void **pages_of(const struct hy_checker *checker, const struct hy_check *check)
{
	return checker->pages + (check - checker->checks) * HY_BLOCK_PAGES;
}

static struct hy_slot *slot_of(const struct hy_checker *checker, const struct hy_check *check)
{
	return hy_map_slot(&checker->reads->cache->map, check->piece.slot);
}

static void transfer(struct hy_checker *checker, struct hy_check *check, enum hy_op_kind kind, u64 sectors)
{
	check->scatter.start[0] = hy_slot_sector(checker->reads->cache, check->piece.slot);
	check->scatter.sectors[0] = sectors;
	hy_issue(checker->disk->work, &check->op, HY_FLASH_WORKER, .kind = kind, .io = check->io,
		 .scatter = &check->scatter, .pages = pages_of(checker, check));
}

static void sum(struct hy_checker *checker, struct hy_check *check, u64 sectors)
{
	check->scatter.start[0] = round_down(check->piece.sector, HY_BLOCK_SECTORS);
	check->scatter.sectors[0] = sectors;
	hy_issue(checker->disk->work, &check->op, HY_FLASH_WORKER, .kind = HY_OP_CHECKSUM,
		 .scatter = &check->scatter, .pages = pages_of(checker, check),
		 .seed = checker->reads->cache->checksum_seed, .checksums = check->checksums);
}

/* Between the check's pages and the request's. */
static void copy(struct hy_checker *checker, struct hy_check *check)
{
	const struct hy_request *piece = &check->piece;
	u32 offset = hy_offset_in_block(piece->sector);

	if (check->loads)
		hy_buffer_keep(checker->reads->buffer, piece, check->stamp, pages_of(checker, check), offset);
	hy_issue(checker->disk->work, &check->op, HY_FLASH_WORKER,
		 .kind = piece->write ? HY_OP_COPY_IN : HY_OP_COPY_OUT,
		 .io = check->io, .skip = piece->sector - check->io->request.sector,
		 .count = piece->count, .pages = pages_of(checker, check), .offset = offset);
}

static void read_from_disk(struct hy_checker *checker, struct hy_check *check, u64 sectors, hy_ms_t now)
{
	check->mended = sectors;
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

/* Reads all that there is of the pages of these sectors. */
static void read_pages(struct hy_checker *checker, struct hy_check *check, u64 sectors)
{
	struct hy_slot *cached = slot_of(checker, check);

	check->locked = check->piece.write ? 0 : hy_pages_of(sectors);
	cached->locked |= check->locked;
	transfer(checker, check, HY_OP_READ, cached->valid & hy_whole_pages(sectors));
}

static void unlock_pages(struct hy_checker *checker, struct hy_check *check)
{
	struct hy_slot *cached = slot_of(checker, check);

	cached->locked &= ~check->locked;
	if (check->locked && cached->flags & HY_SLOT_HELD)
		hy_retry(checker->disk->work);
	check->locked = 0;
}

/* One must be idle. */
static struct hy_check *begin_check(struct hy_checker *checker, struct hy_io *io)
{
	struct hy_check *check = checker->checks;

	while (check->busy)
		check++;
	checker->nr_busy++;
	check->busy = true;
	check->io = io;
	check->scatter.blocks = 1;
	check->loads = io && !io->request.write && wants_load(checker, &io->request);
	if (check->loads) {
		checker->reads->buffer->loads++;
		check->stamp = checker->reads->buffer->stamp;
	}
	return check;
}

static void free_check(struct hy_checker *checker, struct hy_check *check)
{
	check->busy = false;
	checker->nr_busy--;
	if (check->loads)
		checker->reads->buffer->loads--;
	hy_wake(checker->disk->work, HY_FLASH_WORKER);
}

static void begin_piece(struct hy_checker *checker, struct hy_check *check, sector_t sector, hy_ms_t now)
{
	const struct hy_request *request = &check->io->request;
	struct hy_request *piece = &check->piece;
	struct hy_slot *cached;
	u64 sectors, kept;

	*piece = *request;
	piece->sector = sector;
	piece->count = hy_sectors_in_block(sector, request->sector + request->count - sector);
	piece->slot = hy_slot_in_run(request, sector);
	check->merged = false;
	check->mended = 0;
	cached = slot_of(checker, check);
	sectors = hy_sector_mask(sector, piece->count);
	kept = cached->valid & hy_whole_pages(sectors) & ~sectors;

	/* What a write leaves of a page goes into its new checksum, so it is verified first. */
	if (piece->write && kept) {
		read_pages(checker, check, kept);
	} else if (piece->write) {
		copy(checker, check);
	/* Write-back has superseded a clean version meanwhile. */
	} else if (sectors & ~cached->valid) {
		read_from_disk(checker, check, sectors, now);
	/* Whoever has the page may need a check to be done with it. */
	} else if (cached->locked & hy_pages_of(sectors)) {
		cached->flags |= HY_SLOT_HELD;
		list_add_tail(&check->io->op.link, &checker->disk->work->parked);
		free_check(checker, check);
	} else {
		read_pages(checker, check, sectors);
	}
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
}

static void end_check(struct hy_checker *checker, struct hy_check *check, int error, hy_ms_t now)
{
	struct hy_op *end = NULL;

	free_check(checker, check);
	if (!check->io)
		end_summing(checker, check, error);
	else if (check->piece.write)
		check->io->op.result = error;
	else
		end = end_read(checker, check->io, error, now);
	if (end)
		hy_post(checker->disk->work, HY_FLASH_WORKER, end);
	/* A read counts its own. */
	if (error && (!check->io || check->piece.write)) {
		checker->reads->stats->flash_errors++;
		hy_wake(checker->disk->work, HY_DISK_WORKER);
	}
	hy_cache_commit_when_due(checker->reads->cache);
}

/* A dirty slot cannot be evicted, so its unwritten pages are read from the disk in their place. */
static void go_around(struct hy_checker *checker, struct hy_check *check, u64 bad, int error, hy_ms_t now)
{
	struct hy_cache *cache = checker->reads->cache;

	if (!check->io || hy_request_is_clean(cache, &check->io->request) ||
	    hy_slot_on_disk(slot_of(checker, check), bad) != bad) {
		end_check(checker, check, error, now);
		return;
	}
	cache->stats->flash_errors++;
	read_from_disk(checker, check, bad, now);
}

static void judge(struct hy_checker *checker, struct hy_check *check, hy_ms_t now)
{
	struct hy_cache *cache = checker->reads->cache;
	u64 damaged = hy_sums_verify(cache, check->piece.slot, check->scatter.sectors[0], check->checksums);

	unlock_pages(checker, check);
	hy_cache_commit_when_due(cache);
	if (damaged) {
		hy_sums_note_damage(cache, check->piece.slot, damaged, check->piece.write);
		go_around(checker, check, damaged, -EIO, now);
	} else if (check->io) {
		copy(checker, check);
	} else {
		end_check(checker, check, 0, now);
	}
}

static void next_piece(struct hy_checker *checker, struct hy_check *check, hy_ms_t now)
{
	sector_t reached = check->piece.sector + check->piece.count;

	if (reached < check->io->request.sector + check->io->request.count)
		begin_piece(checker, check, reached, now);
	else
		end_check(checker, check, 0, now);
}

/* From where the write's data has been copied in. */
static void advance_write(struct hy_checker *checker, struct hy_check *check, hy_ms_t now)
{
	u64 sectors = hy_sector_mask(check->piece.sector, check->piece.count);
	struct hy_cache *cache = checker->reads->cache;
	u32 page;

	check->merged = true;
	if (check->op.kind == HY_OP_COPY_IN) {
		sum(checker, check, (slot_of(checker, check)->valid | sectors) & hy_whole_pages(sectors));
	} else if (check->op.kind == HY_OP_CHECKSUM) {
		transfer(checker, check, HY_OP_WRITE, sectors | check->mended);
	} else if (check->op.result) {
		hy_sums_forget(cache, &check->piece);
		end_check(checker, check, check->op.result, now);
	} else {
		/* A commit must find the checksums and the sectors that they are of together. */
		for (page = 0; page < HY_BLOCK_PAGES; page++)
			if (check->checksums[page])
				WRITE_ONCE(hy_map_checksums(&cache->map, check->piece.slot)[page],
					   check->checksums[page]);
		hy_map_add_written(&cache->map, check->piece.slot, sectors);
		hy_cache_commit_when_due(cache);
		next_piece(checker, check, now);
	}
}

static void advance(struct hy_checker *checker, struct hy_check *check, hy_ms_t now)
{
	const struct hy_op *op = &check->op;

	if (check->merged || op->kind == HY_OP_COPY_IN) {
		advance_write(checker, check, now);
	} else if (op->device == HY_DISK && op->result) {
		end_check(checker, check, op->result, now);
	} else if (op->device == HY_DISK) {
		copy(checker, check);
	} else if (op->result) {
		unlock_pages(checker, check);
		go_around(checker, check, check->scatter.sectors[0], op->result, now);
	} else if (op->kind == HY_OP_READ) {
		sum(checker, check, check->scatter.sectors[0]);
	} else if (op->kind == HY_OP_CHECKSUM) {
		judge(checker, check, now);
	} else {
		next_piece(checker, check, now);
	}
}

/* A slot that is being written stays marked, for the next round. */
static void sum_slot(struct hy_checker *checker, hy_slot_t slot)
{
	struct hy_map *map = &checker->reads->cache->map;
	struct hy_slot *cached = hy_map_slot(map, slot);
	u64 sectors = hy_map_unsummed_sectors(map, slot);
	struct hy_check *check;

	if (!sectors)
		hy_map_group(map, slot)->unsummed &= ~hy_group_bit(slot);
	if (!sectors || cached->locked)
		return;
	cached->users++;
	checker->summing = true;
	check = begin_check(checker, NULL);
	check->piece = (struct hy_request) { hy_block_start(cached->block), 1, .slot = slot };
	check->merged = false;
	read_pages(checker, check, sectors);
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

struct hy_io *hy_checker_work(struct hy_checker *checker, hy_ms_t now)
{
	const struct hy_state *state = checker->disk->state;
	struct hy_check *check;
	struct hy_io *io;

	for (check = checker->checks; checker->nr_busy && check < checker->checks + HY_CHECKS; check++) {
		if (check->busy && !check->op.pending) {
			advance(checker, check, now);
			return !check->busy && check->piece.write ? check->io : NULL;
		}
	}
	if (checker->nr_busy == HY_CHECKS)
		return NULL;
	io = hy_io_take(&checker->waiting);
	if (io)
		begin_piece(checker, begin_check(checker, io), io->request.sector, now);
	else if (!checker->summing && state->mode == HY_MODE_RW &&
		 (!hy_is_resting(state) || checker->hurried))
		sum_next(checker, now);
	return NULL;
}
