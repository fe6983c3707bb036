// SPDX-License-Identifier: GPL-2.0
/* Recency decides which blocks may go, and fullness which of them does. */
#include <linux/bitops.h>
#include <linux/kernel.h>

#include "nvclock.h"

#define CANDIDATES	8
#define MAX_STEPS	512U

hy_slot_t hy_nvclock_victim(struct hy_map *map, hy_slot_t *hand)
{
	u32 steps = min(map->nr_slots, MAX_STEPS), candidates = 0, most = 0;
	hy_slot_t victim = HY_NO_SLOT;

	while (steps-- && candidates < CANDIDATES) {
		hy_slot_t slot = *hand;
		struct hy_slot *cached = hy_map_slot(map, slot);

		*hand = to_slot((from_slot(slot) + 1) % map->nr_slots);
		if (!hy_slot_is_dirty(cached))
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
