// SPDX-License-Identifier: GPL-2.0
/* Keeps the checksums in step with the data, and the table's with them. */
#include <linux/bitops.h>
#include <linux/kernel.h>

#include "sums.h"

/* The load falls by one in so many milliseconds. */
#define LOAD_TIME	16

u64 hy_sums_verify(struct hy_cache *cache, hy_slot_t slot, u64 sectors, const u16 *found)
{
	u16 *own = hy_map_checksums(&cache->map, slot);
	u64 damaged = 0;
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++) {
		if (!hy_page_bits(sectors, page) || own[page] == found[page])
			continue;
		if (own[page]) {
			damaged |= hy_block_bits(U8_MAX, page);
		} else if (!cache->state->awaits_image) {
			WRITE_ONCE(own[page], found[page]);
			hy_map_mark_checksums(&cache->map, slot);
		}
	}
	return damaged & sectors;
}

void hy_sums_note_damage(struct hy_cache *cache, hy_slot_t slot, u64 sectors, bool by_writer)
{
	struct hy_slot *cached = hy_map_slot(&cache->map, slot);
	u8 unguarded = hy_pages_of(sectors) & cached->loose & cached->written;

	cache->stats->checksum_errors++;
	hy_log(cache->work, HY_FREQUENT_ERROR, "the flash has damaged %s data at sector %llu",
	       hy_slot_on_disk(cached, sectors) == sectors ? "clean" : "dirty",
	       hy_block_start(cached->block) + __ffs64(sectors));
	if (!unguarded)
		return;
	/* Their checksums go to the table, or a start after a crash would take them to be good. */
	if (hy_slot_is_open(cache, cached))
		hy_generations_close(&cache->generations);
	if (cached->writers <= by_writer)
		hy_map_rest(&cache->map, slot, cached->loose & ~unguarded);
	hy_cache_commit_soon(cache);
}

u64 hy_sums_add(struct hy_cache *cache, hy_slot_t slot, u64 sectors, const u16 *found)
{
	const struct hy_slot *cached = hy_map_slot(&cache->map, slot);
	u16 *own = hy_map_checksums(&cache->map, slot);
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++) {
		u16 key = hy_checksum_key(cache->checksum_seed,
					  hy_block_start(cached->block) + page * HY_PAGE_SECTORS);

		if (!hy_page_bits(sectors, page))
			continue;
		/* A CRC is linear, so those of a page's parts add up. The least may stand for another. */
		if (!hy_page_bits(cached->valid, page))
			WRITE_ONCE(own[page], found[page]);
		else if (own[page] > HY_LEAST_CHECKSUM && found[page] > HY_LEAST_CHECKSUM)
			WRITE_ONCE(own[page], max_t(u16, own[page] ^ found[page] ^ key, HY_LEAST_CHECKSUM));
		else if (own[page])
			sectors &= ~hy_block_bits(U8_MAX, page);
	}
	return sectors;
}

void hy_sums_forget(struct hy_cache *cache, const struct hy_request *write)
{
	sector_t sector = write->sector, end = sector + write->count;
	hy_slot_t slot = write->slot;

	for (; sector < end; sector += hy_sectors_in_block(sector, end - sector)) {
		u64 sectors = hy_overlap_mask(hy_block_of(sector), sector, end);

		hy_map_mark_written(&cache->map, slot, sectors);
		hy_map_forget_checksums(&cache->map, slot, sectors);
		slot = hy_slot_after(slot, 1);
	}
}

void hy_sums_pass_time(struct hy_cache *cache, hy_ms_t now)
{
	s64 repaid = div_s64(now - cache->load_time, LOAD_TIME);

	cache->load = clamp_t(s64, cache->load - repaid, 0, 2 * HY_BUSY_LOAD);
	cache->load_time += repaid * LOAD_TIME;
}

/* A write would have to loosen its pages again, and could so be kept waiting for ever. */
static bool is_awaited(const struct hy_cache *cache, const struct hy_slot *slot)
{
	return slot->awaited && hy_slot_is_open(cache, slot) &&
	       !(list_empty(&cache->work->parked) && list_empty(&cache->work->unparked));
}

/* A page that is overwritten all day must not keep its neighbours loose. */
static void take_turn(struct hy_cache *cache, hy_slot_t slot, enum hy_saving which, bool buffered)
{
	struct hy_slot *cached = hy_map_slot(&cache->map, slot);
	u8 kept = cached->writers ? cached->locked : 0, recent = cached->recent;

	/* A write that waits in the buffer has no page locked. */
	if ((cached->writers && buffered) || (which != HY_SAVE_ALL && is_awaited(cache, cached)))
		return;
	if (which != HY_SAVE_ALL)
		kept |= which == HY_SAVE_RESTED ? recent : ~cached->written;
	hy_map_rest(&cache->map, slot, cached->loose & kept);
	cached->recent = which == HY_SAVE_WRITTEN ? recent & cached->loose : 0;
}

void hy_sums_save_group(struct hy_cache *cache, enum hy_saving which, bool buffered)
{
	struct hy_map *map = &cache->map;
	u32 number = hy_ring_take(&map->loose), bits;
	struct hy_group *group = &map->groups[number];

	for (bits = group->loose; bits; bits &= bits - 1) {
		hy_slot_t slot = to_slot(number * HY_GROUP_SLOTS + __ffs(bits));

		take_turn(cache, slot, which, buffered);
		if (!hy_map_slot(map, slot)->loose)
			group->loose &= ~hy_group_bit(slot);
	}
	if (group->loose)
		hy_ring_add(&map->loose, number);
}
