/* SPDX-License-Identifier: GPL-2.0 */
/* A slot caches one block of the disk. This is its life cycle. */
#ifndef DM_HYBRID_SLOT_H
#define DM_HYBRID_SLOT_H

#include <linux/kernel.h>

#include "../common/units.h"

enum hy_slot_state {
	HY_SLOT_FREE,
	HY_SLOT_CLEAN,
	HY_SLOT_DIRTY,
	HY_SLOT_RETIRING,	/* removed, but the table may still show it */
	HY_SLOT_STATES,
};

enum hy_slot_event {
	HY_EVENT_ALLOCATE,
	HY_EVENT_WRITE,
	HY_EVENT_OVERWRITE,	/* its recent pages turn loose */
	HY_EVENT_REST,		/* its other pages cease to be */
	HY_EVENT_COPIED,	/* the disk has flushed the copy */
	HY_EVENT_EVICT,
	HY_EVENT_DISCARD,
	HY_EVENT_SNAPSHOT,	/* a commit has taken its entry */
	HY_EVENT_COMMITTED,	/* that commit is durable */
	HY_SLOT_EVENTS,
};

/*
 * The durable table, or a commit under way, vouches for some of its data: it has the checksums, or
 * shows sectors as clean or as of an earlier generation.
 */
#define HY_SLOT_SHOWN		0x01
/* The running commit records the present state. */
#define HY_SLOT_SNAPPED		0x02
/* It has lost sectors, for which the table may still vouch. */
#define HY_SLOT_PUNCHED		0x04
/* Somebody waits for its I/O to end. */
#define HY_SLOT_HELD		0x08
/* It was prefetched, and nothing has read it yet. */
#define HY_SLOT_UNUSED		0x10
/* That was for the sake of its file. */
#define HY_SLOT_OF_FILE		0x20
/* NV-CLOCK's reference bit. */
#define HY_SLOT_REFERENCED	0x40
/* The table may still vouch for a loose page. */
#define HY_SLOT_LOOSENING	0x80

struct hy_slot {
	u64 valid;		/* a bit for each sector */
	hy_block_t block;
	hy_slot_t hash_next;
	u32 users;		/* I/O in flight, of any kind */
	u16 generation;		/* while it is dirty */
	u8 flags;
	u8 state;
	u8 writers:4;		/* among the users; each has a page to itself */
	bool awaited:1;		/* a write has loosened pages of it, and may not have begun */
	union {
		u8 page;	/* of a cell: which one of its block it holds */
		u8 stamp;	/* of any other: when it came to its place on a list */
	};

	/* A bit for each page. */
	u8 locked;		/* it is being written, filled or checked */
	u8 written;		/* it may differ from the disk's */
	u8 loose;		/* it may change with no commit, so the table is not to vouch for it */
	u8 recent;		/* it is loose, and is to stay so at the next rest */

	/* The rest is for the policies. */
	u8 list;
	u8 used_end;		/* the sector at which the last use ended */
	hy_slot_t newer, older;
};

static inline bool hy_slot_is_dirty(const struct hy_slot *slot)
{
	return slot->state == HY_SLOT_DIRTY;
}

static inline bool hy_slot_awaits_commit(const struct hy_slot *slot)
{
	return slot->flags & HY_SLOT_LOOSENING || slot->state == HY_SLOT_RETIRING;
}

/* For a slot that the table may show with more than it has, any write counts. */
static inline bool hy_slot_is_overwritten(const struct hy_slot *slot, u64 sectors)
{
	return slot->valid & sectors || slot->flags & HY_SLOT_PUNCHED;
}

/* Those of @sectors that the disk has as well, even if the slot is dirty. */
static inline u64 hy_slot_on_disk(const struct hy_slot *slot, u64 sectors)
{
	return sectors & ~hy_sectors_of(slot->written);
}

/*
 * Those that its entry lists. After a crash, nothing could tell a change to a loose page from
 * damage. So one that the disk has too is left out, and any other goes without its checksum.
 */
static inline u64 hy_slot_listed(const struct hy_slot *slot)
{
	u8 left_out = slot->loose & ~slot->written;

	return likely(!left_out) ? slot->valid : slot->valid & ~hy_sectors_of(left_out);
}

/* Until a write has ended, the table may go on calling a dirty slot clean. */
static inline bool hy_slot_is_listed_dirty(const struct hy_slot *slot)
{
	return hy_slot_is_dirty(slot) && slot->written;
}

/* Those that a commit vouches for. */
static inline u64 hy_slot_firm(const struct hy_slot *slot)
{
	return likely(!slot->loose) ? slot->valid : slot->valid & ~hy_sectors_of(slot->loose);
}

/* Where a free slot starts if the durable table has an entry for it. */
static inline void hy_slot_restore(struct hy_slot *slot, bool dirty)
{
	slot->state = dirty ? HY_SLOT_DIRTY : HY_SLOT_CLEAN;
	slot->flags = HY_SLOT_SHOWN;
	slot->written = dirty ? U8_MAX : 0;
}

/* Nothing else changes a state. False, and no change, if it is not allowed. */
bool hy_slot_step(struct hy_slot *slot, enum hy_slot_event event);

#endif
