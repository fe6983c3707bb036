// SPDX-License-Identifier: GPL-2.0
/* The way of dirty pages to flash. A sector goes from dirty to moving to clean, readable throughout. */
#include <linux/bitops.h>
#include <linux/kernel.h>

#include "../cache/wear.h"
#include "../cache/sums.h"
#include "buffer.h"

void hy_migration_sweep(struct hy_buffer *buffer)
{
	list_splice_tail_init(&buffer->dirty, &buffer->due);
	buffer->nr_swept = buffer->nr_unclean;
	buffer->sweep++;
}

void hy_migration_merge(struct hy_buffer *buffer, hy_block_t block)
{
	struct hy_view view;
	u32 index;

	hy_frames_view(buffer, block, &view);
	for (index = 0; index < HY_BLOCK_PAGES; index++) {
		struct hy_frame *frame = view.frames[index];

		if (!hy_page_bits(view.unclean, index) || frame->merging)
			continue;
		frame->merging = true;
		hy_frames_hurry(buffer, frame);
	}
}

static u64 due_sectors(const struct hy_buffer *buffer, const struct hy_view *view)
{
	u64 sectors = 0;
	u32 index;

	for (index = 0; index < HY_BLOCK_PAGES; index++) {
		const struct hy_frame *frame = view->frames[index];

		if (frame && (frame->urgent || frame->sweep != buffer->sweep))
			sectors |= hy_block_bits(frame->dirty, index);
	}
	return sectors;
}

bool hy_migration_begin(struct hy_buffer *buffer, struct hy_request *run)
{
	struct hy_frame *frame = list_first_entry_or_null(&buffer->due, struct hy_frame, link);
	struct hy_slot *cached;
	struct hy_view view;
	u64 sectors;
	u32 index;

	if (!frame)
		return false;
	cached = hy_map_slot(&buffer->cache->map, frame->slot);
	hy_frames_view(buffer, frame->block, &view);
	sectors = hy_lowest_run(due_sectors(buffer, &view));
	/* A check or a scrub has the page, and wakes this worker when it ends. */
	if (cached->locked & hy_pages_of(sectors))
		return false;
	cached->locked |= hy_pages_of(sectors);
	*run = (struct hy_request) {
		.sector = hy_block_start(frame->block) + __ffs64(sectors),
		.count = hweight64(sectors),
		.write = true,
		.way = HY_WAY_FLASH,
		.slot = frame->slot,
	};

	for (index = 0; index < HY_BLOCK_PAGES; index++) {
		if (!hy_page_bits(sectors, index))
			continue;
		frame = view.frames[index];
		frame->moving |= hy_page_bits(sectors, index);
		frame->dirty &= ~frame->moving;
		if (!frame->dirty)
			list_del(&frame->link);
	}
	hy_alloc_wear(&buffer->cache->map, run->slot, run->count);
	buffer->cache->stats->flash_written_sectors += run->count;
	buffer->cache->stats->migrated_sectors += run->count;
	return true;
}

static void make_clean(struct hy_buffer *buffer, struct hy_frame *frame, const struct hy_request *run)
{
	/* The page lets go of its slot. The valid bits are set already. */
	hy_cache_release(buffer->cache, run, false);
	buffer->nr_unclean--;
	buffer->nr_swept -= frame->sweep != buffer->sweep;
	if (frame->leaving) {
		hy_frames_drop(buffer, frame);
		return;
	}

	hy_order_cleaned(&buffer->order, &frame->seat);
	/* The paper treats a page that went along with its block as one that was read. */
	frame->seat.referenced |= frame->merging;
	frame->urgent = false;
	frame->awaited = false;
	frame->merging = false;
}

void hy_migration_end(struct hy_buffer *buffer, const struct hy_request *run, bool ok)
{
	u64 sectors = hy_sector_mask(run->sector, run->count);
	struct hy_view view;
	u32 index;

	/* Crash rule 1: a sector is valid only once its data is there. */
	if (ok)
		hy_map_add_written(&buffer->cache->map, run->slot, sectors);
	else
		hy_sums_forget(buffer->cache, run);
	hy_map_slot(&buffer->cache->map, run->slot)->locked &= ~hy_pages_of(sectors);

	hy_frames_view(buffer, hy_block_of(run->sector), &view);
	for (index = 0; index < HY_BLOCK_PAGES; index++) {
		struct hy_frame *frame = view.frames[index];
		u8 moved = hy_page_bits(sectors, index);

		if (!moved)
			continue;
		frame->moving &= ~moved;
		if (!ok && !frame->dirty)
			list_add_tail(&frame->link, &buffer->due);
		if (!ok)
			frame->dirty |= moved;
		if (!hy_frame_unclean(frame))
			make_clean(buffer, frame, run);
	}
}

void hy_migrate_when_due(struct hy_buffer *buffer)
{
	if (buffer->began_ageing || buffer->sweep_wanted || !list_empty(&buffer->due))
		hy_wake(buffer->cache->work, HY_FLASH_WORKER);
}

void hy_migrate_all(struct hy_buffer *buffer, struct hy_io *flush)
{
	if (flush)
		list_add_tail(&flush->op.link, &buffer->waiters);
	buffer->sweep_wanted = true;
	hy_migrate_when_due(buffer);
}

bool hy_buffer_is_settled(const struct hy_buffer *buffer)
{
	return !buffer->loads && buffer->begun == buffer->ended && list_empty(&buffer->waiters) &&
	       list_empty(&buffer->covered) &&
	       (!buffer->nr_unclean || buffer->state->mode != HY_MODE_RW);
}

/* Returns whether there was one. */
static bool end_oldest(struct hy_buffer *buffer)
{
	struct hy_migration *migration = &buffer->migrations[buffer->ended % HY_MIGRATIONS];
	struct hy_cache *cache = buffer->cache;

	if (buffer->ended == buffer->begun || migration->op.pending)
		return false;
	buffer->ended++;
	hy_migration_end(buffer, &migration->run, !migration->op.result);
	/* The write was acknowledged long ago, so this is as a drive's failed flush. */
	if (migration->op.result) {
		cache->stats->flash_errors++;
		hy_fail(buffer->state, cache->work, HY_FAULT_FLASH,
			"a write from the buffer to flash");
	}
	hy_cache_commit_when_due(cache);
	hy_retry(cache->work);
	return true;
}

static void begin_next(struct hy_buffer *buffer)
{
	struct hy_migration *migration = &buffer->migrations[buffer->begun % HY_MIGRATIONS];
	struct hy_request *run = &migration->run;

	if (buffer->begun - buffer->ended == HY_MIGRATIONS || !hy_migration_begin(buffer, run))
		return;
	buffer->begun++;
	hy_buffer_pages(buffer, run, migration->pages);
	hy_issue(buffer->cache->work, &migration->sum, HY_FLASH_WORKER, .kind = HY_OP_CHECKSUM,
		 .sector = run->sector, .count = run->count, .pages = migration->pages,
		 .seed = buffer->cache->checksum_seed,
		 .checksums = hy_map_checksums(&buffer->cache->map, run->slot) + hy_frame_index(run->sector));
	hy_issue(buffer->cache->work, &migration->op, HY_FLASH_WORKER, .kind = HY_OP_WRITE,
		 .sector = hy_slot_sector(buffer->cache, run->slot) + hy_offset_in_block(run->sector),
		 .count = run->count, .pages = migration->pages);
}

static void follow_age(struct hy_buffer *buffer, hy_ms_t now)
{
	if (buffer->began_ageing)
		buffer->too_old = now + buffer->cache->settings->buffer_max_age * HY_SECOND;
	buffer->began_ageing = false;
	if (hy_time_has_come(buffer->cache->work, HY_FLASH_WORKER, buffer->too_old, now)) {
		buffer->too_old = HY_NEVER;
		buffer->sweep_wanted = true;
	}
}

/* A flush needs a sweep that began after it, so those that come during one share the next. */
static void advance_sweeps(struct hy_buffer *buffer, struct list_head *flushes)
{
	while (!buffer->nr_swept) {
		list_splice_tail_init(&buffer->covered, flushes);
		if (!buffer->sweep_wanted)
			return;
		buffer->sweep_wanted = false;
		list_splice_tail_init(&buffer->waiters, &buffer->covered);
		hy_migration_sweep(buffer);
	}
}

void hy_migration_work(struct hy_buffer *buffer, struct list_head *flushes, hy_ms_t now)
{
	struct hy_work *work = buffer->cache->work;

	if (end_oldest(buffer))
		hy_wake(work, HY_FLASH_WORKER);

	if (buffer->state->mode == HY_MODE_RW) {
		follow_age(buffer, now);
		advance_sweeps(buffer, flushes);
		begin_next(buffer);
	} else {
		/* The commit fails them. */
		list_splice_tail_init(&buffer->covered, flushes);
		list_splice_tail_init(&buffer->waiters, flushes);
	}
	if (buffer->closed && hy_buffer_is_settled(buffer))
		hy_signal(work, HY_SIGNAL_PROGRESS);
}
