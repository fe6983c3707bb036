// SPDX-License-Identifier: GPL-2.0
/* A slot is free only once its removal is durable (crash rule 3), so any stale one may be trimmed. */
#include <linux/bitops.h>

#include "trim.h"

#define SEARCH_GROUPS	256
/* Lets freed slots gather into runs, or be used again. */
#define TRIM_DELAY	(20 * HY_SECOND)
/* What is left after this waits for the cache to change, so that an idle device is quiet. */
#define TRIM_TIME	(3 * HY_MINUTE)
/* Many drives serve nothing during a discard, so among requests it gets a twentieth of the time. */
#define BUSY_PAUSES	19
/* A discard may take this long unseen by the clock. */
#define TICK		((hy_ms_t)4)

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

bool hy_trim_is_useful(const struct hy_trimmer *trimmer)
{
	return trimmer->possible && trimmer->cache->map.nr_stale &&
	       hy_cache_trim_room(trimmer->cache);
}

void hy_trim_run(struct hy_trimmer *trimmer, enum hy_worker worker)
{
	struct hy_cache *cache = trimmer->cache;
	u32 count = hy_stale_take(&cache->map, hy_cache_trim_room(cache), &trimmer->first);

	hy_issue(cache->work, &trimmer->op, worker, .kind = count ? HY_OP_TRIM : HY_OP_PAUSE,
		 .sector = hy_slot_sector(cache, trimmer->first), .count = count * HY_BLOCK_SECTORS);
}

void hy_trim_end_run(struct hy_trimmer *trimmer)
{
	struct hy_cache *cache = trimmer->cache;

	if (!cache->map.nr_trimming)
		return;
	hy_stale_return(&cache->map, trimmer->first);
	hy_retry(cache->work);
	if (trimmer->op.result) {
		hy_log(cache->work, HY_WARNING,
		       "the flash failed a discard, and gets no more until the next start");
		trimmer->possible = false;
	} else {
		cache->stats->trimmed_sectors += trimmer->op.count;
	}
}

static bool may_trim(const struct hy_trimmer *trimmer)
{
	const struct hy_state *state = trimmer->cache->state;

	return state->mode == HY_MODE_RW && !hy_is_resting(state) && hy_trim_is_useful(trimmer);
}

void hy_trim_when_due(struct hy_trimmer *trimmer, hy_ms_t now)
{
	u32 stale = trimmer->cache->map.nr_stale;

	if (!may_trim(trimmer) || stale < HY_GROUP_SLOTS || stale == trimmer->left)
		return;
	trimmer->left = 0;
	trimmer->until = now + TRIM_DELAY + TRIM_TIME;
	if (trimmer->due == HY_NEVER) {
		trimmer->due = now + TRIM_DELAY;
		hy_wake(trimmer->cache->work, HY_TRIM_WORKER);
	}
}

void hy_trim_work(struct hy_trimmer *trimmer, hy_ms_t now)
{
	struct hy_cache *cache = trimmer->cache;

	if (trimmer->op.pending)
		return;
	if (trimmer->began != HY_NEVER) {
		bool busy = now - cache->last_request < HY_SECOND;

		hy_trim_end_run(trimmer);
		trimmer->due = now + (busy ? max(now - trimmer->began, TICK) * BUSY_PAUSES : 0);
		trimmer->began = HY_NEVER;
	}
	if (!hy_time_has_come(cache->work, HY_TRIM_WORKER, trimmer->due, now))
		return;

	if (may_trim(trimmer) && now < trimmer->until) {
		trimmer->began = now;
		hy_trim_run(trimmer, HY_TRIM_WORKER);
		return;
	}
	if (may_trim(trimmer))
		trimmer->left = cache->map.nr_stale;
	trimmer->due = HY_NEVER;
}
