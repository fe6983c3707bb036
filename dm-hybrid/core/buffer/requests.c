// SPDX-License-Identifier: GPL-2.0
/* Which requests the buffer serves, and how the others are kept in step with it. */
#include <linux/bitops.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "../cache/wear.h"
#include "buffer.h"
#include "dwb.h"

/* Larger requests are seldom repeated, and copying them would hold the lock for long. */
static bool is_small(const struct hy_request *request)
{
	return request->count <= HY_BLOCK_SECTORS;
}

/* The request's sectors in its first block. */
static u64 first_sectors(const struct hy_request *request)
{
	return hy_sector_mask(request->sector, hy_sectors_in_block(request->sector, request->count));
}

static sector_t next_block_start(sector_t sector)
{
	return round_down(sector, HY_BLOCK_SECTORS) + HY_BLOCK_SECTORS;
}

static struct hy_access access_by(struct hy_buffer *buffer, const struct hy_request *request)
{
	const struct hy_access access = {
		.write = request->write,
		.sequential = request->sector == buffer->last_end,
		.from_disk = request->way == HY_WAY_DISK,
	};

	buffer->last_end = request->sector + request->count;
	return access;
}

static void make_dirty(struct hy_buffer *buffer, struct hy_frame *frame, hy_slot_t slot, u8 sectors)
{
	if (!frame->dirty) {
		hy_map_slot(&buffer->cache->map, slot)->users++;
		hy_map_slot(&buffer->cache->map, slot)->writers++;
		frame->slot = slot;
		frame->sweep = buffer->sweep;
		buffer->began_ageing |= list_empty(&buffer->dirty);
		list_add_tail(&frame->link, &buffer->dirty);
		buffer->nr_unclean++;
	}
	frame->dirty |= sectors;
}

/* Brings a request's pages in, as far as there are frames. */
static void use_pages(struct hy_buffer *buffer, const struct hy_request *request)
{
	const struct hy_access access = access_by(buffer, request);
	sector_t sector = request->sector, end = sector + request->count;

	while (sector < end) {
		struct hy_frame *frame = hy_frames_use(buffer, sector, &access);
		u32 count = hy_sectors_in_frame(sector, end - sector);
		u8 sectors = hy_page_bits(hy_sector_mask(sector, count), hy_frame_index(sector));

		if (frame)
			frame->valid |= sectors;
		if (frame && request->write)
			make_dirty(buffer, frame, request->slot, sectors);
		sector += count;
	}
}

static void touch_slots(struct hy_buffer *buffer, const struct hy_request *request)
{
	sector_t sector, end = request->sector + request->count;
	hy_slot_t slot = request->slot;

	for (sector = request->sector; sector < end; sector = next_block_start(sector)) {
		hy_nvclock_touch(hy_map_slot(&buffer->cache->map, slot));
		slot = hy_slot_after(slot, 1);
	}
}

/* Ends a request before the first sector, other than its first, that only the buffer has. */
static void stop_short(struct hy_buffer *buffer, struct hy_request *request)
{
	sector_t sector = request->sector, end = hy_request_reach(request);
	struct hy_view view;

	for (; buffer->nr_unclean && sector < end; sector = next_block_start(sector)) {
		u64 unclean;

		hy_frames_view(buffer, hy_block_of(sector), &view);
		unclean = view.unclean & hy_overlap_mask(hy_block_of(sector), sector, end);
		if (unclean)
			end = round_down(sector, HY_BLOCK_SECTORS) + __ffs64(unclean);
	}
	request->count = end - request->sector;
}

void hy_buffer_pages(struct hy_buffer *buffer, const struct hy_request *request, void **pages)
{
	sector_t sector = round_down(request->sector, HY_PAGE_SECTORS);

	for (; sector < request->sector + request->count; sector += HY_PAGE_SECTORS)
		*pages++ = hy_frames_find(buffer, sector)->data;
}

static void serve_read(struct hy_buffer *buffer, struct hy_request *request, u64 valid, hy_ms_t now)
{
	request->count = hy_leading_sectors(valid, request->sector,
					    hy_sectors_in_block(request->sector, request->count));
	request->way = HY_WAY_BUFFER;
	use_pages(buffer, request);
	buffer->cache->last_request = now;
	buffer->cache->stats->read_hits++;
	buffer->cache->stats->buffer_read_hits++;

	/* Flash must go on seeing the block as used, or it would evict the hottest data. */
	request->slot = hy_map_find(&buffer->cache->map, hy_block_of(request->sector));
	if (request->slot != HY_NO_SLOT &&
	    hy_map_slot(&buffer->cache->map, request->slot)->state == HY_SLOT_RETIRING)
		request->slot = HY_NO_SLOT;
	if (request->slot != HY_NO_SLOT)
		touch_slots(buffer, request);
}

bool hy_buffer_read(struct hy_buffer *buffer, struct hy_request *request, hy_ms_t now)
{
	struct hy_view view;

	hy_frames_view(buffer, hy_block_of(request->sector), &view);
	if ((is_small(request) ? view.valid : view.unclean) & hy_sector_mask(request->sector, 1)) {
		serve_read(buffer, request, view.valid, now);
		return true;
	}
	stop_short(buffer, request);
	return false;
}

void hy_buffer_read_routed(struct hy_buffer *buffer, const struct hy_request *request)
{
	buffer->cache->stats->buffer_read_misses++;
	if (request->way == HY_WAY_FLASH)
		touch_slots(buffer, request);
}

u64 hy_buffer_writing(struct hy_buffer *buffer, const struct hy_slot *cached)
{
	struct hy_view view;

	if (!cached->writers)
		return 0;
	if (!buffer)
		return HY_WHOLE_BLOCK;
	hy_frames_view(buffer, cached->block, &view);
	return cached->writers == view.nr_unclean ? view.unclean : HY_WHOLE_BLOCK;
}

bool hy_buffer_wants(struct hy_buffer *buffer, const struct hy_request *read)
{
	const struct hy_map *map = &buffer->cache->map;
	sector_t sector, end = read->sector + read->count;
	hy_slot_t slot = read->slot;

	if (buffer->closed || !is_small(read))
		return false;
	for (sector = read->sector; sector < end; sector = next_block_start(sector)) {
		const struct hy_slot *newest = hy_map_slot(map, hy_map_find(map, hy_block_of(sector)));

		/* Since it was routed, a write may have gone to a newer version, or beyond. */
		if ((hy_buffer_writing(buffer, newest) | hy_map_newer_sectors(map, slot) |
		     ~hy_map_slot(map, slot)->valid) &
		    hy_overlap_mask(hy_block_of(sector), sector, end))
			return false;
		slot = hy_slot_after(slot, 1);
	}
	return true;
}

bool hy_buffer_keep(struct hy_buffer *buffer, const struct hy_request *read, u64 stamp,
		    void *const *pages, u32 offset)
{
	sector_t sector, end = read->sector + read->count;

	if (buffer->closed || !is_small(read))
		return false;
	for (sector = read->sector; sector < end; sector = next_block_start(sector))
		if (hy_frames_bucket(buffer, hy_block_of(sector))->changed > stamp)
			return false;
	use_pages(buffer, read);
	for (sector = read->sector; sector < end; sector++) {
		struct hy_frame *frame = hy_frames_find(buffer, sector);

		if (frame)
			memcpy(hy_frame_sector(frame, sector),
			       hy_sector_data(pages, offset + sector - read->sector),
			       HY_SECTOR_BYTES);
	}
	return true;
}

static void note_change(struct hy_buffer *buffer, hy_block_t block)
{
	hy_frames_bucket(buffer, block)->changed = ++buffer->stamp;
}

static void forget_in_block(struct hy_buffer *buffer, hy_block_t block, u64 sectors)
{
	struct hy_view view;
	u32 index;

	note_change(buffer, block);
	hy_frames_view(buffer, block, &view);
	sectors &= view.valid & ~view.unclean;
	for (index = 0; sectors && index < HY_BLOCK_PAGES; index++) {
		struct hy_frame *frame = view.frames[index];

		if (!frame)
			continue;
		frame->valid &= ~hy_page_bits(sectors, index);
		if (!frame->valid)
			hy_frames_drop(buffer, frame);
	}
}

void hy_buffer_forget(struct hy_buffer *buffer, sector_t start, sector_t end)
{
	for (; start < end; start = next_block_start(start))
		forget_in_block(buffer, hy_block_of(start),
				hy_overlap_mask(hy_block_of(start), start, end));
}

/* For a write in one block. A page is never changed while it is on its way to flash. */
static bool has_room(struct hy_buffer *buffer, const struct hy_request *request,
		     const struct hy_view *view)
{
	hy_slot_t slot = hy_map_find(&buffer->cache->map, hy_block_of(request->sector));
	u32 index, missing = 0;

	/* The page could reach flash before a write that passed the buffer by, or after it. */
	if (slot != HY_NO_SLOT && hy_map_slot(&buffer->cache->map, slot)->writers != view->nr_unclean)
		return false;
	for (index = 0; index < HY_BLOCK_PAGES; index++) {
		if (!hy_page_bits(first_sectors(request), index))
			continue;
		if (!view->frames[index])
			missing++;
		else if (view->frames[index]->moving)
			return false;
	}
	return missing <= buffer->nr_free;
}

/* Until they have migrated, the block's other writes wait too, so this one gets its turn. */
static void await_pages(struct hy_buffer *buffer, const struct hy_view *view, u64 sectors)
{
	u32 index;

	for (index = 0; index < HY_BLOCK_PAGES; index++) {
		if (!hy_page_bits(sectors & view->unclean, index))
			continue;
		view->frames[index]->awaited = true;
		hy_frames_hurry(buffer, view->frames[index]);
	}
}

static void absorb(struct hy_buffer *buffer, struct hy_request *request)
{
	struct hy_view view;

	hy_frames_view(buffer, hy_block_of(request->sector), &view);
	if (first_sectors(request) & ~view.valid)
		buffer->cache->stats->buffer_write_misses++;
	else
		buffer->cache->stats->buffer_write_hits++;
	note_change(buffer, hy_block_of(request->sector));
	use_pages(buffer, request);

	/* Its pages hold the slot from here on, and count when they migrate. */
	hy_cache_release(buffer->cache, request, false);
	hy_alloc_spare(&buffer->cache->map, request->slot, request->count);
	buffer->cache->stats->flash_written_sectors -= request->count;
	request->way = HY_WAY_BUFFER;
}

enum hy_room hy_buffer_write(struct hy_buffer *buffer, struct hy_request *request, hy_ms_t now)
{
	struct hy_view view;
	bool fits;

	hy_frames_view(buffer, hy_block_of(request->sector), &view);
	fits = is_small(request) && hy_in_whole_pages(request->sector, request->count) &&
	       !request->durable && !buffer->closed &&
	       !hy_cache_emptying(buffer->cache, now) && has_room(buffer, request, &view);

	/* A write that passes the buffer by must reach flash after the older data. */
	if (view.awaited || (!fits && view.unclean & first_sectors(request))) {
		request->count = hy_sectors_in_block(request->sector, request->count);
		request->way = HY_WAY_WAIT_SLOT;
		await_pages(buffer, &view, first_sectors(request));
		return HY_ROOM_LATER;
	}
	if (!fits) {
		stop_short(buffer, request);
		return HY_ROOM_NONE;
	}
	request->count = hy_sectors_in_block(request->sector, request->count);
	return HY_ROOM_ENOUGH;
}

void hy_buffer_write_routed(struct hy_buffer *buffer, struct hy_request *request, enum hy_room room)
{
	struct hy_view view;

	/* It may be waiting for the pages of a generation that has been closed. */
	if (request->way == HY_WAY_WAIT_SLOT) {
		hy_frames_view(buffer, hy_block_of(request->sector), &view);
		await_pages(buffer, &view, HY_WHOLE_BLOCK);
	}
	if (request->way == HY_WAY_FLASH)
		touch_slots(buffer, request);
	if (request->way == HY_WAY_FLASH && room == HY_ROOM_ENOUGH) {
		absorb(buffer, request);
	} else if (request->way == HY_WAY_FLASH || request->way == HY_WAY_DISK) {
		hy_buffer_forget(buffer, request->sector, request->sector + request->count);
		buffer->cache->stats->buffer_bypasses++;
	}
}
