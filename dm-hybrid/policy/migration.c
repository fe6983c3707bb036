// SPDX-License-Identifier: GPL-2.0
/* A sector goes from dirty to moving to clean, and is readable throughout. */
#include <linux/bitops.h>
#include <linux/kernel.h>

#include "../map/alloc.h"
#include "cache.h"
#include "migration.h"

void hy_migration_sweep(struct hy_buffer *buffer)
{
	list_splice_tail_init(&buffer->dirty, &buffer->due);
	buffer->nr_swept = buffer->nr_unclean;
	buffer->sweep++;
}

static void merge(struct hy_buffer *buffer, hy_block_t block)
{
	struct hy_view view;
	u32 index;

	hy_frames_view(buffer, block, &view);
	for (index = 0; index < HY_BLOCK_FRAMES; index++) {
		struct hy_frame *frame = view.frames[index];

		if (!hy_frame_bits(view.unclean, index) || frame->merging)
			continue;
		frame->merging = true;
		buffer->nr_merging++;
		hy_frames_hurry(buffer, frame);
	}
}

void hy_migration_merge_burst(struct hy_cache *cache)
{
	const struct hy_writeback *writeback = &cache->writeback;
	u32 position, end = min(writeback->nr_batch, writeback->position + HY_BURST_SLOTS);

	for (position = writeback->position; cache->buffer->nr_unclean && position < end; position++)
		merge(cache->buffer, writeback->batch[position].block);
}

static u64 due_sectors(const struct hy_buffer *buffer, const struct hy_view *view)
{
	u64 sectors = 0;
	u32 index;

	for (index = 0; index < HY_BLOCK_FRAMES; index++) {
		const struct hy_frame *frame = view->frames[index];

		if (frame && (frame->urgent || frame->sweep != buffer->sweep))
			sectors |= hy_block_bits(frame->dirty, index);
	}
	return sectors;
}

bool hy_migration_begin(struct hy_cache *cache, struct hy_request *run)
{
	struct hy_buffer *buffer = cache->buffer;
	struct hy_frame *frame = list_first_entry_or_null(&buffer->due, struct hy_frame, link);
	struct hy_view view;
	u64 sectors;
	u32 index;

	if (!frame)
		return false;
	hy_frames_view(buffer, frame->block, &view);
	sectors = hy_lowest_run(due_sectors(buffer, &view));
	*run = (struct hy_request) {
		.sector = hy_block_start(frame->block) + __ffs64(sectors),
		.count = hweight64(sectors),
		.write = true,
		.way = HY_WAY_FLASH,
		.slot = frame->slot,
	};

	for (index = 0; index < HY_BLOCK_FRAMES; index++) {
		if (!hy_frame_bits(sectors, index))
			continue;
		frame = view.frames[index];
		frame->moving |= hy_frame_bits(sectors, index);
		frame->dirty &= ~frame->moving;
		if (!frame->dirty)
			list_del(&frame->link);
	}
	hy_alloc_wear(&cache->map, run->slot, run->count);
	cache->stats.flash_written_sectors += run->count;
	cache->stats.migrated_sectors += run->count;
	return true;
}

static void make_clean(struct hy_cache *cache, struct hy_frame *frame, const struct hy_request *run)
{
	struct hy_buffer *buffer = cache->buffer;

	/* The page lets go of its slot. The valid bits are set already. */
	hy_route_flash_done(cache, run, false);
	buffer->nr_unclean--;
	buffer->nr_swept -= frame->sweep != buffer->sweep;
	buffer->nr_merging -= frame->merging;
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

void hy_migration_end(struct hy_cache *cache, const struct hy_request *run, bool ok)
{
	u64 sectors = hy_sector_mask(run->sector, run->count);
	struct hy_view view;
	u32 index;

	/* Crash rule 1: a sector is valid only once its data is there. */
	if (ok)
		hy_map_set_valid(&cache->map, run->slot,
				 hy_map_slot(&cache->map, run->slot)->valid | sectors);

	hy_frames_view(cache->buffer, hy_block_of(run->sector), &view);
	for (index = 0; index < HY_BLOCK_FRAMES; index++) {
		struct hy_frame *frame = view.frames[index];
		u8 moved = hy_frame_bits(sectors, index);

		if (!moved)
			continue;
		frame->moving &= ~moved;
		if (!ok && !frame->dirty)
			list_add_tail(&frame->link, &cache->buffer->due);
		if (!ok)
			frame->dirty |= moved;
		if (!hy_frame_unclean(frame))
			make_clean(cache, frame, run);
	}
}
