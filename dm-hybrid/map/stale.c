// SPDX-License-Identifier: GPL-2.0
/* A slot is free only once its removal is durable (crash rule 3), so any stale one may be trimmed. */
#include <linux/bitops.h>

#include "stale.h"

#define SEARCH_GROUPS	256

static bool find_stale_group(struct hy_map *map)
{
	unsigned int steps;

	for (steps = 0; steps < SEARCH_GROUPS; steps++) {
		if (map->groups[map->stale_cursor].stale)
			return true;
		map->stale_cursor = (map->stale_cursor + 1) % map->nr_groups;
	}
	return false;
}

u32 hy_stale_take(struct hy_map *map, u32 most, hy_slot_t *first)
{
	u32 count;

	if (!find_stale_group(map))
		return 0;
	*first = to_slot(map->stale_cursor * HY_GROUP_SLOTS +
			 __ffs(map->groups[map->stale_cursor].stale));
	for (count = 0; count < most && from_slot(*first) + count < map->nr_slots; count++) {
		hy_slot_t slot = hy_slot_after(*first, count);
		struct hy_group *group = hy_map_group(map, slot);

		if (!(group->stale & hy_group_bit(slot)))
			break;
		group->stale &= ~hy_group_bit(slot);
		group->free &= ~hy_group_bit(slot);
	}
	map->nr_stale -= count;
	map->nr_free -= count;
	map->nr_trimming = count;
	return count;
}

void hy_stale_return(struct hy_map *map, hy_slot_t first)
{
	u32 index;

	for (index = 0; index < map->nr_trimming; index++)
		hy_map_offer(map, hy_slot_after(first, index));
	map->nr_free += map->nr_trimming;
	map->nr_trimming = 0;
}
