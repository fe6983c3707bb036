// SPDX-License-Identifier: GPL-2.0
/* The dual write buffer: D-CLOCK and NV-CLOCK. */
#include <linux/bitops.h>
#include <linux/kernel.h>

#include "../cache/segmented_lru.h"
#include "dwb.h"
#include "order.h"

/* The caller holds a lock, so neither hand goes round a large ring at once. */
#define DCLOCK_STEPS	256
#define NVCLOCK_STEPS	512U
#define CANDIDATES	8

/*
 * D-CLOCK. Only a read sets a page's reference bit, so written pages leave for flash
 * first. The ring is a queue with the hand at its oldest end.
 */
static void miss(struct hy_order *order, struct hy_seat *seat, const struct hy_access *access)
{
	seat->referenced = !access->write;
	hy_order_append(order, seat, 0);
}

static void hit(struct hy_order *order, struct hy_seat *seat, const struct hy_access *access)
{
	seat->referenced |= !access->write;
}

static struct hy_seat *victim(struct hy_order *order)
{
	struct hy_seat *seat = hy_order_oldest(order, 0);
	unsigned int steps;

	for (steps = 0; seat->referenced && steps < DCLOCK_STEPS; steps++) {
		seat->referenced = false;
		hy_order_requeue(order, seat, 0);
		seat = hy_order_oldest(order, 0);
	}
	return seat;
}

const struct hy_order_policy hy_order_dclock = { .miss = miss, .hit = hit, .victim = victim };

/* Recency decides which blocks may go, and fullness which of them does. */
hy_slot_t hy_nvclock_victim(struct hy_map *map, hy_slot_t *hand)
{
	u32 steps = min(map->nr_slots, NVCLOCK_STEPS), candidates = 0, most = 0;
	hy_slot_t victim = HY_NO_SLOT;

	while (steps-- && candidates < CANDIDATES) {
		hy_slot_t slot = *hand;
		struct hy_slot *cached = hy_map_slot(map, slot);

		*hand = to_slot((from_slot(slot) + 1) % map->nr_slots);
		if (!hy_slot_is_dirty(cached) || cached->list == HY_LIST_OVERDUE)
			continue;
		if (cached->flags & HY_SLOT_REFERENCED) {
			cached->flags &= ~HY_SLOT_REFERENCED;
		} else if (!candidates++ || hweight64(cached->valid) > most) {
			victim = slot;
			most = hweight64(cached->valid);
		}
	}
	/* It stays dirty until it has been copied, and is not to be chosen again meanwhile. */
	if (victim != HY_NO_SLOT)
		hy_nvclock_touch(hy_map_slot(map, victim));
	return victim;
}
