/* SPDX-License-Identifier: GPL-2.0 */
/* A slot caches one block of the disk. This is its life cycle. */
#ifndef DM_HYBRID_SLOT_H
#define DM_HYBRID_SLOT_H

#include <linux/kernel.h>

#include "../common/units.h"

enum hy_slot_state {
	HY_SLOT_FREE,
	HY_SLOT_CLEAN,
	HY_SLOT_DIRTYING,	/* dirty, but the table may still show it clean */
	HY_SLOT_DIRTY,
	HY_SLOT_RETIRING,	/* removed, but the table may still show it */
	HY_SLOT_STATES,
};

enum hy_slot_event {
	HY_EVENT_ALLOCATE,
	HY_EVENT_WRITE,
	HY_EVENT_COPIED,	/* the disk has flushed the copy */
	HY_EVENT_EVICT,
	HY_EVENT_DISCARD,
	HY_EVENT_SNAPSHOT,	/* a commit has taken its entry */
	HY_EVENT_COMMITTED,	/* that commit is durable */
	HY_SLOT_EVENTS,
};

/* The durable table, or a commit under way, shows sectors as clean or of an earlier generation. */
#define HY_SLOT_SHOWN_CLEAN	0x01
/* The running commit records the present state. */
#define HY_SLOT_SNAPPED		0x02
/* It has lost sectors since it was closed, and the table may still have their checksums. */
#define HY_SLOT_PUNCHED		0x04
/* Somebody waits for its I/O to end. */
#define HY_SLOT_HELD		0x08
/* It was prefetched, and nothing has read it yet. */
#define HY_SLOT_UNUSED		0x10
/* That was for the sake of its file. */
#define HY_SLOT_OF_FILE		0x20
/* NV-CLOCK's reference bit. */
#define HY_SLOT_REFERENCED	0x40

#define HY_MAX_WRITERS		0xffff

struct hy_slot {
	u64 valid;		/* a bit for each sector */
	hy_block_t block;
	hy_slot_t hash_next;
	u32 users;		/* I/O in flight, of any kind */
	u16 writers;		/* the writes among it */
	u8 state;
	u8 flags;
	u16 generation;		/* while it is dirty */
	u16 changes;		/* counts those of its checksums */

	/* The rest is for the policies. */
	hy_slot_t newer, older;
	u8 list;
	u8 used_end;		/* the sector at which the last use ended */

	u8 written;		/* a bit for each page that may differ from the disk's */
};

static inline bool hy_slot_is_dirty(const struct hy_slot *slot)
{
	return slot->state == HY_SLOT_DIRTYING || slot->state == HY_SLOT_DIRTY;
}

/*
 * Crash rule 2. Overwriting a sector that the table calls clean would, after a
 * crash, leave a copy that differs from the disk and can be evicted. In one that it gives
 * to an earlier generation, the new data would reach the disk too soon.
 */
static inline bool hy_slot_may_write(const struct hy_slot *slot, u64 sectors)
{
	return !(slot->flags & HY_SLOT_SHOWN_CLEAN) || !(slot->valid & sectors);
}

static inline void hy_slot_note_write(struct hy_slot *slot, sector_t sector, u32 count)
{
	u32 first = hy_offset_in_block(sector), last = first + count - 1;

	slot->written |= (2U << last / HY_PAGE_SECTORS) - (1U << first / HY_PAGE_SECTORS);
}

/* Those of @sectors that the disk has as well, even if the slot is dirty. */
u64 hy_slot_on_disk(const struct hy_slot *slot, u64 sectors);

/* Where a free slot starts if the durable table has an entry for it. */
static inline void hy_slot_restore(struct hy_slot *slot, bool dirty)
{
	slot->state = dirty ? HY_SLOT_DIRTY : HY_SLOT_CLEAN;
	slot->flags = dirty ? 0 : HY_SLOT_SHOWN_CLEAN;
	slot->written = dirty ? U8_MAX : 0;
}

/* Nothing else changes a state. False, and no change, if it is not allowed. */
bool hy_slot_step(struct hy_slot *slot, enum hy_slot_event event);

#endif
