/* SPDX-License-Identifier: GPL-2.0 */
/* The slots, the index from blocks to them, and the table pages that a commit has to write. */
#ifndef DM_HYBRID_MAP_H
#define DM_HYBRID_MAP_H

#include <linux/hash.h>
#include <linux/kernel.h>

#include "slot.h"

/* A queue of numbers below a bound, each in it at most once, so it cannot overflow. */
struct hy_ring {
	u32 *items;
	bool *queued;
	u32 size, head, count;
};

static inline u32 *hy_ring_at(const struct hy_ring *ring, u32 position)
{
	u32 index = ring->head + position;

	return &ring->items[index < ring->size ? index : index - ring->size];
}

static inline void hy_ring_add(struct hy_ring *ring, u32 item)
{
	if (ring->queued[item])
		return;
	ring->queued[item] = true;
	*hy_ring_at(ring, ring->count++) = item;
}

/* The ring must not be empty. */
static inline u32 hy_ring_take(struct hy_ring *ring)
{
	u32 item = *hy_ring_at(ring, 0);

	ring->queued[item] = false;
	ring->head = ring->head + 1 < ring->size ? ring->head + 1 : 0;
	ring->count--;
	return item;
}

/* Free space, dirt and wear are tracked for each MiB of flash. */
#define HY_GROUP_SLOTS		32U
#define HY_GROUP_PAGES		256U

struct hy_group {
	u32 free, dirty;	/* a bit for each slot */
	u32 stale;		/* likewise: free, and not trimmed since */
	u32 unsettled;		/* likewise: all that a commit could change, and a few more */
	u32 unsummed;		/* likewise: all that lack a checksum, and a few more */
	u32 loose;		/* likewise: all with a loose page, and a few more */
	u32 wear;		/* 4 KiB pages written */
	u32 saved_wear;		/* what the table has of that */
};

/* What a commit has to write of a page of the table. Each takes in the one before. */
enum hy_change {
	HY_CHANGE_CHECKSUMS,
	HY_CHANGE_REMOVALS,	/* the entries too, which list less */
	HY_CHANGE_REVISION,	/* they may say anything */
};

/* What is known of a page of the table. */
struct hy_map_page {
	u16 revision;
	u8 change;		/* while it is queued */
	bool in_second;		/* that copy of its checksums counts, and not the first */
	bool in_both;		/* the other may have this revision too, or is to get it */
	bool in_spare;		/* its spare may not be empty */
};

struct hy_map {
	struct hy_slot *slots;
	u16 *checksums;		/* for each page of each slot; 0 if it has none */
	hy_slot_t *buckets;
	struct hy_group *groups;
	hy_slot_t *hosts;	/* for each eight cells, unless all are free */
	u32 nr_slots;
	u32 nr_entries;		/* with the cells, which have groups too */
	u32 nr_groups, hash_bits;

	struct hy_ring roomy;	/* every group with a free slot, and some without */
	struct hy_ring changed;	/* table pages that no commit has taken yet */
	struct hy_ring uncopied;	/* table pages with a copy of their checksums that may be behind */
	struct hy_ring unsummed;	/* every group with such a slot, and some without */
	struct hy_ring loose;	/* likewise */
	struct hy_map_page *pages;
	bool vouches_anew;	/* a change since the last commit's flush may be about unflushed data */

	u32 nr_free, nr_retiring;
	u32 nr_dirty;		/* entries */
	u32 dirty_slots;	/* that those lie in */
	u32 next_cell;
	u32 nr_stale, stale_cursor;
	u32 nr_trimming;	/* their state is free, but they count as neither free nor stale */
	u32 dirty_runs;		/* of slots in a row whose blocks are in a row too */
	u64 valid_sectors, dirty_sectors;
};

/* Both numbers are multiples of HY_GROUP_SLOTS, and @memory is this many zero bytes. */
size_t hy_map_bytes(struct hy_shape shape);
void hy_map_init(struct hy_map *map, void *memory, struct hy_shape shape);

/* Gives up the slots from @nr_slots on, which must be free and not trimmed. With cells, none. */
void hy_map_shrink(struct hy_map *map, u32 nr_slots);

static inline bool hy_is_cell(const struct hy_map *map, hy_slot_t slot)
{
	return unlikely(from_slot(slot) >= map->nr_slots);
}

static inline hy_slot_t *hy_map_host(const struct hy_map *map, hy_slot_t cell)
{
	return &map->hosts[(from_slot(cell) - map->nr_slots) / HY_BLOCK_PAGES];
}

/* The slot on flash that has its data. */
static inline hy_slot_t hy_map_home(const struct hy_map *map, hy_slot_t slot)
{
	return hy_is_cell(map, slot) ? *hy_map_host(map, slot) : slot;
}

static inline struct hy_slot *hy_map_slot(const struct hy_map *map, hy_slot_t slot)
{
	return &map->slots[from_slot(slot)];
}

static inline struct hy_group *hy_map_group(const struct hy_map *map, hy_slot_t slot)
{
	return &map->groups[from_slot(slot) / HY_GROUP_SLOTS];
}

static inline u32 hy_group_bit(hy_slot_t slot)
{
	return 1U << (from_slot(slot) % HY_GROUP_SLOTS);
}

/* The bits of a group for the cells that share a host with this one. */
static inline u32 hy_host_bits(hy_slot_t cell)
{
	return 0xffU << round_down(from_slot(cell) % HY_GROUP_SLOTS, HY_BLOCK_PAGES);
}

static inline bool hy_map_has_host(const struct hy_map *map, hy_slot_t cell)
{
	return ~hy_map_group(map, cell)->free & hy_host_bits(cell);
}

static inline u32 hy_map_cached(const struct hy_map *map)
{
	return map->nr_slots - map->nr_free - map->nr_retiring - map->nr_trimming;
}

static inline hy_slot_t *hy_map_bucket(const struct hy_map *map, hy_block_t block)
{
	return &map->buckets[hash_32(from_block(block), map->hash_bits)];
}

static inline hy_slot_t hy_map_search(const struct hy_map *map, hy_slot_t slot, hy_block_t block)
{
	while (slot != HY_NO_SLOT && hy_map_slot(map, slot)->block != block)
		slot = hy_map_slot(map, slot)->hash_next;
	return slot;
}

/*
 * A block that is written in several generations has a slot for each, its versions. A sector's
 * data is in the newest that has it, and only the very newest is written. This finds that one,
 * even if it is retiring: the block gets no other until it is free.
 */
static inline hy_slot_t hy_map_find(const struct hy_map *map, hy_block_t block)
{
	return hy_map_search(map, *hy_map_bucket(map, block), block);
}

static inline hy_slot_t hy_map_older(const struct hy_map *map, hy_slot_t slot)
{
	return hy_map_search(map, hy_map_slot(map, slot)->hash_next, hy_map_slot(map, slot)->block);
}

/* From @first on. */
#define hy_for_each_version(slot, map, first) \
	for (hy_slot_t slot = (first); slot != HY_NO_SLOT; slot = hy_map_older(map, slot))

/* The newest that is no cell. Only that one is filled. */
hy_slot_t hy_map_find_whole(const struct hy_map *map, hy_block_t block);

/* The sectors of a block that any version has, and those that one newer than @slot has. */
u64 hy_map_sectors(const struct hy_map *map, hy_block_t block);
u64 hy_map_newer_sectors(const struct hy_map *map, hy_slot_t slot);

/* The version that has @sector's data, or HY_NO_SLOT. The same goes for all of *@alike. */
hy_slot_t hy_map_source(const struct hy_map *map, sector_t sector, u64 *alike);

static inline bool hy_map_is_free(const struct hy_map *map, hy_slot_t slot)
{
	return from_slot(slot) < map->nr_slots && hy_map_group(map, slot)->free & hy_group_bit(slot);
}

/* Lets the allocator find a slot. */
static inline void hy_map_offer(struct hy_map *map, hy_slot_t slot)
{
	hy_map_group(map, slot)->free |= hy_group_bit(slot);
	hy_ring_add(&map->roomy, from_slot(slot) / HY_GROUP_SLOTS);
}

static inline u16 *hy_map_checksums(const struct hy_map *map, hy_slot_t slot)
{
	return map->checksums + (size_t)from_slot(slot) * HY_BLOCK_PAGES;
}

/* For pages whose contents are no longer known. The slot is marked, to be summed as it stands. */
void hy_map_forget_checksums(struct hy_map *map, hy_slot_t slot, u64 sectors);

/* The slot's valid sectors that have no checksum. */
u64 hy_map_unsummed_sectors(const struct hy_map *map, hy_slot_t slot);

/* Makes a free slot the newest version of a block, or the oldest. A cell must have a host. */
void hy_map_insert(struct hy_map *map, hy_slot_t slot, hy_block_t block, bool newest);

/* Gives the free slot @host to @cell and its neighbours, until all of them are free again. */
void hy_map_lend(struct hy_map *map, hy_slot_t host, hy_slot_t cell);

/* Adds an entry of the durable table, in its place among the versions. Set its generation first. */
void hy_map_restore(struct hy_map *map, hy_slot_t slot, hy_block_t block, u64 valid,
		    bool dirty);

/* hy_slot_step(), with the map's books kept. */
bool hy_map_step(struct hy_map *map, hy_slot_t slot, enum hy_slot_event event);

/* These pages may be overwritten once the slot is dirty, and not loosening. */
static inline void hy_map_loosen(struct hy_map *map, hy_slot_t slot, u8 pages)
{
	hy_map_slot(map, slot)->recent |= pages;
	hy_map_step(map, slot, HY_EVENT_OVERWRITE);
}

/* No write to the slot's other loose pages may be in flight. */
static inline void hy_map_rest(struct hy_map *map, hy_slot_t slot, u8 but_pages)
{
	hy_map_slot(map, slot)->recent = but_pages;
	hy_map_step(map, slot, HY_EVENT_REST);
}

/* Whoever adds sectors sees to their checksums. Only whole pages are taken away. */
void hy_map_set_valid(struct hy_map *map, hy_slot_t slot, u64 valid);

/* The pages of these sectors may now differ from the disk's. */
void hy_map_mark_written(struct hy_map *map, hy_slot_t slot, u64 sectors);

/* A write of them has ended well. */
void hy_map_add_written(struct hy_map *map, hy_slot_t slot, u64 sectors);

static inline void hy_map_queue(struct hy_map *map, u32 page, enum hy_change change)
{
	map->pages[page].change = max_t(u8, map->pages[page].change, change);
	hy_ring_add(&map->changed, page);
}

/* Dirty data is to have its checksums twice, and a start reads ahead in the first copy. */
static inline bool hy_page_wants_copy(const struct hy_map_page *page)
{
	return page->in_spare || page->in_second;
}

/* Queues a few of the uncopied pages, and returns whether any are left. */
bool hy_map_queue_copies(struct hy_map *map);

/* Has the next commit write the slot's entry, or only its checksums. */
void hy_map_mark_changed(struct hy_map *map, hy_slot_t slot);
void hy_map_mark_checksums(struct hy_map *map, hy_slot_t slot);

/* Applies HY_EVENT_SNAPSHOT or HY_EVENT_COMMITTED to the slots of a table page. */
void hy_map_step_page(struct hy_map *map, u32 page, enum hy_slot_event event);

#endif
