// SPDX-License-Identifier: GPL-2.0
/* How pages enter and leave the buffer. The pages of a block share a bucket. */
#include <linux/bitops.h>
#include <linux/hash.h>
#include <linux/kernel.h>

#include "buffer.h"

static u32 hash_bits(u32 mib)
{
	return fls(mib * HY_MIB_FRAMES - 1);
}

size_t hy_frames_bytes(u32 mib)
{
	return sizeof(struct hy_buffer) + (sizeof(struct hy_bucket) << hash_bits(mib));
}

void hy_frames_init(struct hy_buffer *buffer, u32 mib, struct hy_cache *cache,
		    struct hy_state *state)
{
	u32 frames = mib * HY_MIB_FRAMES;
	/* Writes go on into these while the pages that they displaced migrate. */
	u32 spare = clamp(frames / 16, 4 * HY_BLOCK_PAGES, HY_MIB_FRAMES);

	buffer->cache = cache;
	buffer->state = state;
	buffer->too_old = HY_NEVER;
	buffer->max_frames = frames;
	buffer->hash_bits = hash_bits(mib);
	hy_order_init(&buffer->order, cache->settings, frames - spare);
	INIT_LIST_HEAD(&buffer->free);
	INIT_LIST_HEAD(&buffer->dirty);
	INIT_LIST_HEAD(&buffer->due);
	INIT_LIST_HEAD(&buffer->waiters);
	INIT_LIST_HEAD(&buffer->covered);
}

struct hy_bucket *hy_frames_bucket(struct hy_buffer *buffer, hy_block_t block)
{
	return &buffer->buckets[hash_32(from_block(block), buffer->hash_bits)];
}

void hy_frames_view(struct hy_buffer *buffer, hy_block_t block, struct hy_view *view)
{
	struct hy_frame *frame;

	*view = (struct hy_view) {};
	for (frame = hy_frames_bucket(buffer, block)->first; frame; frame = frame->hash_next) {
		if (frame->block != block)
			continue;
		view->frames[frame->index] = frame;
		view->valid |= hy_block_bits(frame->valid, frame->index);
		view->unclean |= hy_block_bits(hy_frame_unclean(frame), frame->index);
		view->nr_unclean += !!hy_frame_unclean(frame);
		view->awaited |= frame->awaited;
	}
}

struct hy_frame *hy_frames_find(struct hy_buffer *buffer, sector_t sector)
{
	struct hy_frame *frame = hy_frames_bucket(buffer, hy_block_of(sector))->first;

	while (frame && (frame->block != hy_block_of(sector) ||
			 frame->index != hy_frame_index(sector)))
		frame = frame->hash_next;
	return frame;
}

static void push_free(struct hy_buffer *buffer, struct hy_frame *frame)
{
	list_add(&frame->seat.link, &buffer->free);
	buffer->nr_free++;
}

static struct hy_frame *pop_free(struct hy_buffer *buffer)
{
	struct hy_frame *frame = list_first_entry_or_null(&buffer->free, struct hy_frame, seat.link);

	if (frame) {
		list_del(&frame->seat.link);
		buffer->nr_free--;
	}
	return frame;
}

void hy_frames_give(struct hy_buffer *buffer, struct hy_frame *frame)
{
	push_free(buffer, frame);
	buffer->nr_frames++;
}

struct hy_frame *hy_frames_dismantle(struct hy_buffer *buffer, u32 *cursor)
{
	for (; *cursor < BIT(buffer->hash_bits); ++*cursor) {
		struct hy_frame *frame = buffer->buckets[*cursor].first;

		if (frame) {
			buffer->buckets[*cursor].first = frame->hash_next;
			return frame;
		}
	}
	return pop_free(buffer);
}

void hy_frames_drop(struct hy_buffer *buffer, struct hy_frame *frame)
{
	struct hy_frame **link = &hy_frames_bucket(buffer, frame->block)->first;

	while (*link != frame)
		link = &(*link)->hash_next;
	*link = frame->hash_next;
	if (!frame->leaving)
		hy_order_remove(&buffer->order, &frame->seat);
	push_free(buffer, frame);
}

void hy_frames_hurry(struct hy_buffer *buffer, struct hy_frame *frame)
{
	if (!frame->dirty || frame->urgent)
		return;
	frame->urgent = true;
	list_move_tail(&frame->link, &buffer->due);
}

/* A clean victim is dropped, and a dirty one stays readable until it has migrated. */
static void see_off(struct hy_buffer *buffer, struct hy_seat *victim)
{
	struct hy_frame *frame;

	if (!victim)
		return;
	frame = container_of(victim, struct hy_frame, seat);
	frame->leaving = true;
	if (hy_frame_unclean(frame))
		hy_frames_hurry(buffer, frame);
	else
		hy_frames_drop(buffer, frame);
}

struct hy_frame *hy_frames_take(struct hy_buffer *buffer)
{
	if (!buffer->nr_free)
		see_off(buffer, hy_order_evict(&buffer->order));
	buffer->nr_frames -= !!buffer->nr_free;
	return pop_free(buffer);
}

struct hy_frame *hy_frames_use(struct hy_buffer *buffer, sector_t sector,
			       const struct hy_access *access)
{
	struct hy_frame *frame = hy_frames_find(buffer, sector);
	struct hy_bucket *bucket;

	if (frame) {
		if (!frame->leaving)
			hy_order_use(&buffer->order, &frame->seat, access);
		return frame;
	}
	frame = pop_free(buffer);
	if (!frame)
		return NULL;

	bucket = hy_frames_bucket(buffer, hy_block_of(sector));
	*frame = (struct hy_frame) {
		.data = frame->data,
		.hash_next = bucket->first,
		.block = hy_block_of(sector),
		.index = hy_frame_index(sector),
	};
	bucket->first = frame;
	see_off(buffer, hy_order_add(&buffer->order, &frame->seat, access));
	return frame;
}
