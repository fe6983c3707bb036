/* SPDX-License-Identifier: GPL-2.0 */
/* Pinned slots are never evicted to make room. A pin is recorded in the slot's entry. */
#ifndef DM_HYBRID_PINS_H
#define DM_HYBRID_PINS_H

#include "extents.h"
#include "prefetcher.h"

struct hy_cache;

#define HY_WAITING_PINS		4096U

/* The extents that are still to be fetched. */
struct hy_pins {
	u32 head, count;
	u32 urgent;		/* the first so many of them may wake the disk */
	struct hy_extent waiting[HY_WAITING_PINS];
};

u32 hy_pins_room(const struct hy_cache *cache);
u32 hy_pins_count(const struct hy_cache *cache);

/* False if pin_limit is reached. The slot must be in use. */
bool hy_pin_slot(struct hy_cache *cache, hy_slot_t slot);
void hy_unpin_slot(struct hy_cache *cache, hy_slot_t slot);

/* These need the file table attached. The queue must have room. */
void hy_pins_queue(struct hy_pins *pins, const struct hy_extent *extent, bool urgent);
void hy_pins_clear(struct hy_pins *pins);

/* Drops the waiting extents that lie within @within. */
void hy_pins_cancel(struct hy_pins *pins, const struct hy_extent *within);

/* The next blocks to fetch, or false. They are named again until hy_pins_fetched(). */
bool hy_pins_next(struct hy_cache *cache, struct hy_range *range);
void hy_pins_fetched(struct hy_pins *pins, const struct hy_range *range);

#endif
