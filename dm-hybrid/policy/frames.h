/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The DRAM buffer's pages, and the index from blocks to them.
 *
 * A dirty page is a write to flash that has been routed and acknowledged, but
 * not issued. Until it has migrated it counts among its slot's writers, so the
 * crash rules treat it as any write in flight, and it never has to wait for
 * room on flash, for a commit or for the disk.
 */
#ifndef DM_HYBRID_FRAMES_H
#define DM_HYBRID_FRAMES_H

#include "../map/units.h"
#include "order.h"

#define HY_FRAME_SECTORS	8U
#define HY_FRAME_BYTES		(HY_FRAME_SECTORS * HY_SECTOR_BYTES)
#define HY_BLOCK_FRAMES		(HY_BLOCK_SECTORS / HY_FRAME_SECTORS)
#define HY_MIB_FRAMES		((u32)HY_MIB_SECTORS / HY_FRAME_SECTORS)

/* Room for one page of the disk. */
struct hy_frame {
	void *data;			/* the caller's; policy never looks at it */
	struct hy_seat seat;		/* its link serves the free list too */
	struct hy_frame *hash_next;
	struct list_head link;		/* in dirty or due, while it has dirty sectors */
	hy_block_t block;
	hy_slot_t slot;			/* while it is unclean */
	u8 index;			/* in the block */
	u8 valid, dirty, moving;	/* a bit for each sector */
	u8 sweep;			/* the last that began before it turned dirty */
	bool urgent:1;			/* it is due, sweep or no sweep */
	bool leaving:1;			/* it is out of the order, and goes once it is clean */
	bool awaited:1;			/* by a write */
	bool merging:1;			/* write-back waits for it */
};

struct hy_bucket {
	struct hy_frame *first;
	u64 changed;			/* the buffer's stamp, at the last write or discard here */
};

struct hy_buffer {
	struct hy_order order;
	struct list_head free;
	u32 nr_free, nr_frames, max_frames;
	bool closed;			/* nothing more enters */
	sector_t last_end;
	u64 stamp;

	struct list_head dirty;		/* may stay so */
	struct list_head due;		/* are to migrate */
	u32 nr_unclean;			/* dirty or moving */
	u32 nr_swept;			/* of them, those that the running sweep waits for */
	u32 nr_merging;
	u8 sweep;
	bool began_ageing;		/* dirty has ceased to be empty; the caller clears this */

	u32 hash_bits;
	struct hy_bucket buckets[];
};

/* What the buffer has of one block. The masks have a bit for each sector. */
struct hy_view {
	struct hy_frame *frames[HY_BLOCK_FRAMES];
	u64 valid, unclean;
	u32 nr_unclean;
	bool awaited;
};

/* @mib is not 0, and @buffer is this many zero bytes. It starts without frames. */
size_t hy_frames_bytes(u32 mib);
void hy_frames_init(struct hy_buffer *buffer, u32 mib, const struct hy_settings *settings);

/* At the buffer's end: its frames, one by one, then NULL. Start *@cursor at zero. */
struct hy_frame *hy_frames_dismantle(struct hy_buffer *buffer, u32 *cursor);

/* The caller gives frames before each request, for as long as this holds and it has memory. */
static inline bool hy_frames_wanted(const struct hy_buffer *buffer)
{
	return buffer->nr_free <= HY_BLOCK_FRAMES && buffer->nr_frames < buffer->max_frames;
}

void hy_frames_give(struct hy_buffer *buffer, struct hy_frame *frame);

/* Takes back a free frame, or the next page in line. NULL if that is dirty; it is then due. */
struct hy_frame *hy_frames_take(struct hy_buffer *buffer);

struct hy_bucket *hy_frames_bucket(struct hy_buffer *buffer, hy_block_t block);
void hy_frames_view(struct hy_buffer *buffer, hy_block_t block, struct hy_view *view);

/* The frame of the page that holds @sector, or NULL. */
struct hy_frame *hy_frames_find(struct hy_buffer *buffer, sector_t sector);

/* The same for an access, which gives the page a free frame if need be and there is one. */
struct hy_frame *hy_frames_use(struct hy_buffer *buffer, sector_t sector,
			       const struct hy_access *access);

/* Frees a frame that is clean. */
void hy_frames_drop(struct hy_buffer *buffer, struct hy_frame *frame);

/* Makes a frame due, if it is dirty. */
void hy_frames_hurry(struct hy_buffer *buffer, struct hy_frame *frame);

static inline u8 hy_frame_unclean(const struct hy_frame *frame)
{
	return frame->dirty | frame->moving;
}

static inline void *hy_frame_sector(const struct hy_frame *frame, sector_t sector)
{
	return (u8 *)frame->data + (u32)sector % HY_FRAME_SECTORS * HY_SECTOR_BYTES;
}

/* One frame's part of a block's mask, and the reverse. */
static inline u8 hy_frame_bits(u64 sectors, u32 index)
{
	return sectors >> (index * HY_FRAME_SECTORS);
}

static inline u64 hy_block_bits(u8 sectors, u32 index)
{
	return (u64)sectors << (index * HY_FRAME_SECTORS);
}

static inline u32 hy_frame_index(sector_t sector)
{
	return hy_offset_in_block(sector) / HY_FRAME_SECTORS;
}

/* How many of @count sectors from @sector lie in its page. */
static inline u32 hy_sectors_in_frame(sector_t sector, u32 count)
{
	u32 room = HY_FRAME_SECTORS - (u32)sector % HY_FRAME_SECTORS;

	return count < room ? count : room;
}

#endif
