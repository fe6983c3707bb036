// SPDX-License-Identifier: GPL-2.0
/* Next-fit allocation, steered towards the least worn flash, and moves of cold data. */
#include <linux/bitops.h>
#include <linux/kernel.h>

#include "wear.h"

#define CLUSTER_SLOTS	4
#define SEARCH_GROUPS	256U

static struct hy_group *queued_group(const struct hy_map *map, u32 position)
{
	return &map->groups[*hy_ring_at(&map->roomy, position)];
}

/* Wear is compared in whole rewrites, so that near ties keep their order. */
static void bring_least_worn_forward(struct hy_map *map, u32 choices)
{
	u32 position, best = 0;

	for (position = 1; position < min(choices, map->roomy.count); position++)
		if (queued_group(map, position)->free &&
		    queued_group(map, position)->wear / HY_GROUP_PAGES <
		    queued_group(map, best)->wear / HY_GROUP_PAGES)
			best = position;
	swap(*hy_ring_at(&map->roomy, 0), *hy_ring_at(&map->roomy, best));
}

hy_slot_t hy_alloc_pick(struct hy_map *map, u32 choices)
{
	if (!map->nr_free)
		return HY_NO_SLOT;

	if (!queued_group(map, 0)->free) {
		do {
			hy_ring_take(&map->roomy);
		} while (!queued_group(map, 0)->free);
		bring_least_worn_forward(map, choices);
	}
	return to_slot(*hy_ring_at(&map->roomy, 0) * HY_GROUP_SLOTS +
		       __ffs(queued_group(map, 0)->free));
}

/* Full groups would pile up in the queue, for one pick to wade through under the lock. */
static bool fills_a_waiting_group(const struct hy_map *map, hy_slot_t slot)
{
	const struct hy_group *group = hy_map_group(map, slot);

	return !(group->free & (group->free - 1)) && group != queued_group(map, 0);
}

static hy_slot_t beside_neighbour(const struct hy_map *map, hy_block_t block)
{
	u32 first = round_down(from_block(block), CLUSTER_SLOTS), other;

	for (other = first; other < first + CLUSTER_SLOTS; other++) {
		hy_slot_t slot = hy_map_find(map, to_block(other));

		if (slot == HY_NO_SLOT)
			continue;
		slot = hy_slot_after(slot, from_block(block) - other);
		if (hy_map_is_free(map, slot) && !fills_a_waiting_group(map, slot))
			return slot;
	}
	return HY_NO_SLOT;
}

/* A bit for the first slot of each cluster that is wholly free. */
static u32 free_clusters(const struct hy_group *group)
{
	u32 pairs = group->free & (group->free >> 1);

	return pairs & (pairs >> 2) & 0x11111111;
}

hy_slot_t hy_alloc_pick_clustered(struct hy_map *map, hy_block_t block, u32 choices)
{
	hy_slot_t slot = beside_neighbour(map, block);

	if (slot != HY_NO_SLOT)
		return slot;
	/* Once slots are no longer plentiful, the room that was left is filled. */
	slot = hy_alloc_pick(map, choices);
	if (map->nr_free <= map->nr_slots / 2)
		return slot;

	if (!free_clusters(queued_group(map, 0))) {
		if (map->roomy.count == 1 || !free_clusters(queued_group(map, 1)))
			return slot;
		hy_ring_add(&map->roomy, hy_ring_take(&map->roomy));
	}
	return to_slot(*hy_ring_at(&map->roomy, 0) * HY_GROUP_SLOTS +
		       __ffs(free_clusters(queued_group(map, 0))) + from_block(block) % CLUSTER_SLOTS);
}

hy_slot_t hy_alloc_pick_worn(const struct hy_map *map)
{
	const struct hy_group *best = NULL;
	u32 position;

	for (position = 0; position < min(HY_WEAR_CHOICES, map->roomy.count); position++) {
		const struct hy_group *group = queued_group(map, position);

		if (group->free && (!best || group->wear > best->wear))
			best = group;
	}
	return best ? to_slot((best - map->groups) * HY_GROUP_SLOTS + __ffs(best->free)) :
		      HY_NO_SLOT;
}

void hy_alloc_tidy(struct hy_map *map)
{
	u32 left;

	for (left = map->roomy.count; left; left--) {
		u32 group = hy_ring_take(&map->roomy);

		if (map->groups[group].free)
			hy_ring_add(&map->roomy, group);
	}
}

/* A move is an eviction and a fill, so it is as safe. */
static void evict_group(struct hy_wear *wear, struct hy_cache *cache, u32 group)
{
	u32 index;

	for (index = 0; index < HY_GROUP_SLOTS; index++) {
		hy_slot_t slot = to_slot(group * HY_GROUP_SLOTS + index);
		const struct hy_slot *cached = hy_map_slot(&cache->map, slot);
		const struct hy_move move = { cached->block, cached->list };

		if (move.list != HY_LIST_PINNED && hy_cache_evict(cache, slot))
			wear->moves[wear->nr_moves++] = move;
	}
}

void hy_wear_evict(struct hy_wear *wear, struct hy_cache *cache)
{
	const struct hy_map *map = &cache->map;
	u32 steps;

	if (cache->settings->wear_leveling != HY_WEAR_STATIC || wear->nr_moves ||
	    wear->wakes == cache->stats->wakes)
		return;
	wear->wakes = cache->stats->wakes;

	for (steps = 0; steps < min(2 * map->nr_groups, SEARCH_GROUPS) && !wear->nr_moves; steps++) {
		u32 group = wear->next_group;

		wear->next_group = (group + 1) % map->nr_groups;
		wear->most_worn = max(wear->most_worn, map->groups[group].wear);
		if (wear->most_worn - map->groups[group].wear >= HY_WEAR_GAP * HY_GROUP_PAGES)
			evict_group(wear, cache, group);
	}
}

bool hy_wear_ready(const struct hy_wear *wear, const struct hy_map *map)
{
	hy_slot_t slot;

	if (!wear->nr_moves)
		return false;
	slot = hy_map_find(map, wear->moves[0].block);
	return slot == HY_NO_SLOT || hy_map_slot(map, slot)->state != HY_SLOT_RETIRING;
}

struct hy_move hy_wear_take(struct hy_wear *wear)
{
	struct hy_move move = wear->moves[0];
	u32 index;

	wear->nr_moves--;
	for (index = 0; index < wear->nr_moves; index++)
		wear->moves[index] = wear->moves[index + 1];
	return move;
}
