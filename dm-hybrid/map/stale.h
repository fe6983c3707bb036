/* SPDX-License-Identifier: GPL-2.0 */
/* Stale slots: free ones whose old contents the flash may still be keeping. */
#ifndef DM_HYBRID_STALE_H
#define DM_HYBRID_STALE_H

#include "map.h"

/*
 * Takes up to @most stale slots in a row out of the allocator's reach, and
 * returns how many. The search is short, so it may return 0 and find some next time.
 */
u32 hy_stale_take(struct hy_map *map, u32 most, hy_slot_t *first);

/* Gives back what was taken, free and no longer stale. */
void hy_stale_return(struct hy_map *map, hy_slot_t first);

#endif
