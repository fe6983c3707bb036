// SPDX-License-Identifier: GPL-2.0
/* Finds cold data on little-worn flash. A move is an eviction and a fill, so it is as safe. */
#include <linux/kernel.h>

#include "cache.h"

#define SEARCH_GROUPS	256U

static void evict_group(struct hy_cache *cache, u32 group)
{
	struct hy_wear *wear = &cache->wear;
	u32 index;

	for (index = 0; index < HY_GROUP_SLOTS; index++) {
		hy_slot_t slot = to_slot(group * HY_GROUP_SLOTS + index);
		const struct hy_slot *cached = hy_map_slot(&cache->map, slot);
		const struct hy_move move = { cached->block, cached->list };

		if (move.list != HY_LIST_PINNED && hy_cache_evict(cache, slot))
			wear->moves[wear->nr_moves++] = move;
	}
}

void hy_wear_evict(struct hy_cache *cache)
{
	const struct hy_map *map = &cache->map;
	struct hy_wear *wear = &cache->wear;
	u32 steps;

	if (cache->settings.wear_leveling != HY_WEAR_STATIC || wear->nr_moves ||
	    wear->wakes == cache->stats.wakes)
		return;
	wear->wakes = cache->stats.wakes;

	for (steps = 0; steps < min(2 * map->nr_groups, SEARCH_GROUPS) && !wear->nr_moves; steps++) {
		u32 group = wear->next_group;

		wear->next_group = (group + 1) % map->nr_groups;
		wear->most_worn = max(wear->most_worn, map->groups[group].wear);
		if (wear->most_worn - map->groups[group].wear >= HY_WEAR_GAP * HY_GROUP_PAGES)
			evict_group(cache, group);
	}
}

bool hy_wear_ready(const struct hy_cache *cache)
{
	const struct hy_wear *wear = &cache->wear;
	hy_slot_t slot;

	if (!wear->nr_moves)
		return false;
	slot = hy_map_find(&cache->map, wear->moves[0].block);
	return slot == HY_NO_SLOT || hy_map_slot(&cache->map, slot)->state != HY_SLOT_RETIRING;
}

struct hy_move hy_wear_take(struct hy_cache *cache)
{
	struct hy_wear *wear = &cache->wear;
	struct hy_move move = wear->moves[0];
	u32 index;

	wear->nr_moves--;
	for (index = 0; index < wear->nr_moves; index++)
		wear->moves[index] = wear->moves[index + 1];
	return move;
}
