/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The optional DRAM buffer, a volatile write cache in front of flash.
 *
 * It takes only writes of whole pages.
 *
 * A dirty page is a write to flash that has been routed and acknowledged, but
 * not issued. Until it has migrated it counts among its slot's writers, so the
 * crash rules treat it as any write in flight, and it never has to wait for
 * room on flash, for a commit or for the disk.
 */
#ifndef DM_HYBRID_BUFFER_H
#define DM_HYBRID_BUFFER_H

#include "../cache/cache.h"
#include "order.h"

#define HY_MIGRATIONS		64
#define HY_MIB_FRAMES		((u32)HY_MIB_SECTORS / HY_PAGE_SECTORS)

/* Room for one page of the disk. */
struct hy_frame {
	void *data;			/* the caller's */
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

/* A run of pages, within one block, on its way to flash. */
struct hy_migration {
	struct hy_op sum, op;
	struct hy_request run;
	void *pages[HY_BLOCK_PAGES];
};

struct hy_buffer {
	struct hy_cache *cache;
	struct hy_state *state;

	struct hy_order order;
	struct list_head free;
	u32 nr_free, nr_frames, max_frames;
	bool closed;			/* nothing more enters */
	sector_t last_end;
	u64 stamp;
	u32 loads;			/* reads from flash whose data it is to keep */
	void *window[HY_BLOCK_PAGES];	/* the pages of the request that is being copied */

	struct list_head dirty;		/* may stay so */
	struct list_head due;		/* are to migrate */
	u32 nr_unclean;			/* dirty or moving */
	u32 nr_swept;			/* of them, those that the running sweep waits for */
	u8 sweep;
	bool began_ageing;		/* dirty has just ceased to be empty */
	hy_ms_t too_old;		/* when that calls for a sweep */
	bool sweep_wanted;
	struct list_head waiters;	/* flushes, for a sweep that has not begun */
	struct list_head covered;	/* by the running one */
	u32 begun, ended;		/* migrations, which end in order */
	struct hy_migration migrations[HY_MIGRATIONS];

	u32 hash_bits;
	struct hy_bucket buckets[];
};

/* What the buffer has of one block. The masks have a bit for each sector. */
struct hy_view {
	struct hy_frame *frames[HY_BLOCK_PAGES];
	u64 valid, unclean;
	u32 nr_unclean;
	bool awaited;
};

/* frames.c. @mib is not 0, and @buffer is this many zero bytes. It starts without frames. */
size_t hy_frames_bytes(u32 mib);
void hy_frames_init(struct hy_buffer *buffer, u32 mib, struct hy_cache *cache,
		    struct hy_state *state);

/* At the buffer's end: its frames, one by one, then NULL. Start *@cursor at zero. */
struct hy_frame *hy_frames_dismantle(struct hy_buffer *buffer, u32 *cursor);

/* The caller gives frames before each request, for as long as this holds and it has memory. */
static inline bool hy_frames_wanted(const struct hy_buffer *buffer)
{
	return buffer->nr_free <= HY_BLOCK_PAGES && buffer->nr_frames < buffer->max_frames;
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
	return (u8 *)frame->data + (u32)sector % HY_PAGE_SECTORS * HY_SECTOR_BYTES;
}

static inline u32 hy_frame_index(sector_t sector)
{
	return hy_offset_in_block(sector) / HY_PAGE_SECTORS;
}

/* How many of @count sectors from @sector lie in its page. */
static inline u32 hy_sectors_in_frame(sector_t sector, u32 count)
{
	u32 room = HY_PAGE_SECTORS - (u32)sector % HY_PAGE_SECTORS;

	return count < room ? count : room;
}

/* requests.c. Lists the pages of a request that lies in one block, and has frames. */
void hy_buffer_pages(struct hy_buffer *buffer, const struct hy_request *request, void **pages);

/*
 * Serves the read and returns true, leaving its slot for the caller to count as used. Or else
 * cuts it to what is to be routed, and the second must follow that.
 */
bool hy_buffer_read(struct hy_buffer *buffer, struct hy_request *request, hy_ms_t now);
void hy_buffer_read_routed(struct hy_buffer *buffer, const struct hy_request *request);

enum hy_room {
	HY_ROOM_NONE,		/* the write passes the buffer by */
	HY_ROOM_ENOUGH,
	HY_ROOM_LATER,		/* it must wait, and is not to be routed */
};

/* Cuts a write likewise. The second may turn its way from flash to the buffer. */
enum hy_room hy_buffer_write(struct hy_buffer *buffer, struct hy_request *request, hy_ms_t now);
void hy_buffer_write_routed(struct hy_buffer *buffer, struct hy_request *request, enum hy_room room);

/* Whether what a read is about to get from flash is to be kept. */
bool hy_buffer_wants(struct hy_buffer *buffer, const struct hy_request *read);

/* Keeps the data of a read, from sector @offset of @pages, if it was current at @stamp and still is. */
bool hy_buffer_keep(struct hy_buffer *buffer, const struct hy_request *read, u64 stamp,
		    void *const *pages, u32 offset);

/* Drops the clean sectors of [@start, @end), and voids the reads of them that are under way. */
void hy_buffer_forget(struct hy_buffer *buffer, sector_t start, sector_t end);

/* The sectors of a slot that may have a write in flight. @buffer may be NULL. */
u64 hy_buffer_writing(struct hy_buffer *buffer, const struct hy_slot *cached);

/* migration.c. Call after anything that may have made a page dirty or due. */
void hy_migrate_when_due(struct hy_buffer *buffer);

/* Has all that is dirty now go to flash. @flush, if any, is handed back once it is there. */
void hy_migrate_all(struct hy_buffer *buffer, struct hy_io *flush);

/* For the flash's worker. Adds to @flushes those that may go on. */
void hy_migration_work(struct hy_buffer *buffer, struct list_head *flushes, hy_ms_t now);

/* Makes a block's dirty pages due, so that they go along to the disk. */
void hy_migration_merge(struct hy_buffer *buffer, hy_block_t block);

/* After it is closed: nothing is under way, and nothing more will leave. */
bool hy_buffer_is_settled(const struct hy_buffer *buffer);

/* The steps of hy_migration_work(). A sweep has ended when nr_swept is 0. */
void hy_migration_sweep(struct hy_buffer *buffer);
bool hy_migration_begin(struct hy_buffer *buffer, struct hy_request *run);
void hy_migration_end(struct hy_buffer *buffer, const struct hy_request *run, bool ok);

#endif
