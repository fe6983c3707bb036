/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The dual write buffer. NV-CLOCK, its flash half, chooses which written blocks lose
 * their place. D-CLOCK, its DRAM half, is one of the policies of order.h.
 */
#ifndef DM_HYBRID_DWB_H
#define DM_HYBRID_DWB_H

#include "../cache/map.h"

/* Call for an access to any part of the slot's block. */
static inline void hy_nvclock_touch(struct hy_slot *slot)
{
	slot->flags |= HY_SLOT_REFERENCED;
}

/*
 * Moves *@hand over the dirty slots, taking their reference bits, and returns the
 * fullest of the next few that had none. It goes only so far in one call, so
 * after HY_NO_SLOT ask again, if anything is dirty.
 */
hy_slot_t hy_nvclock_victim(struct hy_map *map, hy_slot_t *hand);

#endif
