// SPDX-License-Identifier: GPL-2.0
/* Entries of the mapping table. Heat, wear and age ride along as hints. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "state.h"

#define MAX_WEAR	0xffffU
/* Past any dirty_max_age, and near enough for the cache's 32-bit seconds. */
#define MAX_AGE		(1 << 29)

/* A sector's entries lie in one group of slots, or in two. */
static bool in_second_group(u32 index)
{
	return index % HY_GROUP_SLOTS < index % HY_SECTOR_ENTRIES;
}

static void encode_dirty(const struct hy_generations *generations, u16 number, struct hy_entry *entry)
{
	bool oldest = number == generations->oldest;

	entry->flags = HY_ENTRY_DIRTY;
	if (oldest && generations->unordered)
		return;
	entry->flags |= HY_ENTRY_ORDERED | (oldest && generations->begun ? HY_ENTRY_BEGUN : 0);
	entry->generation = cpu_to_le16(number);
}

static void encode_sectors(const struct hy_map *map, hy_slot_t number, struct hy_entry *entry)
{
	const struct hy_slot *slot = hy_map_slot(map, number);

	if (!hy_is_cell(map, number)) {
		entry->valid = cpu_to_le64(hy_slot_listed(slot));
		return;
	}
	entry->cell.sectors = hy_page_bits(slot->valid, slot->page);
	entry->cell.page = slot->page;
	entry->cell.host = cpu_to_le32(from_slot(*hy_map_host(map, number)));
}

static void encode_sector(const struct hy_cache *cache, u32 first, s64 epoch,
			  struct hy_table_sector *out)
{
	const struct hy_map *map = &cache->map;
	u32 end = min(first + HY_SECTOR_ENTRIES, map->nr_entries);
	struct hy_entry *entry = out->entries;
	s64 dirty_since = 0, began;
	u32 index;

	for (index = first; index < end; index++, entry++) {
		const struct hy_slot *slot = hy_map_slot(map, to_slot(index));
		struct hy_group *group = hy_map_group(map, to_slot(index));

		entry->wear = cpu_to_le16(min(group->wear / HY_GROUP_PAGES, MAX_WEAR));
		out->wear[in_second_group(index)] = entry->wear;
		out->wear_pages[in_second_group(index)] = group->wear % HY_GROUP_PAGES;
		group->saved_wear = group->wear;
		if (!hy_slot_listed(slot) || (hy_is_cell(map, to_slot(index)) && !hy_slot_is_listed_dirty(slot)))
			continue;
		encode_sectors(map, to_slot(index), entry);
		entry->block = cpu_to_le32(from_block(slot->block));
		entry->heat = slot->list | (slot->flags & HY_SLOT_UNUSED ? HY_HEAT_UNUSED : 0);
		if (!hy_slot_is_listed_dirty(slot))
			continue;
		encode_dirty(&cache->generations, slot->generation, entry);
		began = epoch + hy_generation(&cache->generations, slot->generation)->began;
		if (!dirty_since || began < dirty_since)
			dirty_since = began;
	}
	out->dirty_since = cpu_to_le32(dirty_since);
}

void hy_entries_encode(const struct hy_cache *cache, u32 page, s64 epoch, struct hy_table_page *out)
{
	u32 sector;

	memset(out, 0, sizeof(*out));
	for (sector = 0; sector < HY_META_SECTORS; sector++) {
		encode_sector(cache, page * HY_PAGE_ENTRIES + sector * HY_SECTOR_ENTRIES, epoch,
			      &out->sectors[sector]);
		out->sectors[sector].revision = cpu_to_le16(cache->map.pages[page].revision);
	}
}

void hy_entries_seal(struct hy_table_page *out, u32 page, const u8 *uuid)
{
	u32 sector;

	for (sector = 0; sector < HY_META_SECTORS; sector++)
		hy_table_sector_seal(&out->sectors[sector], uuid, page * HY_META_SECTORS + sector);
}

static bool keep_dirty(struct hy_table_sector *sector)
{
	bool any = false;
	u32 i;

	for (i = 0; i < HY_SECTOR_ENTRIES; i++) {
		if (sector->entries[i].flags & HY_ENTRY_DIRTY)
			any = true;
		else
			sector->entries[i] = (struct hy_entry) {};
	}
	return any;
}

bool hy_sector_in_use(const struct hy_table_sector *sector)
{
	u32 i;

	for (i = 0; i < HY_SECTOR_ENTRIES; i++)
		if (sector->entries[i].valid)
			return true;
	return false;
}

bool hy_entries_in_use(const struct hy_table_page *contents)
{
	u32 i;

	for (i = 0; i < HY_META_SECTORS; i++)
		if (hy_sector_in_use(&contents->sectors[i]))
			return true;
	return false;
}

bool hy_entries_keep_dirty(struct hy_table_page *contents)
{
	bool any = false;
	u32 sector;

	for (sector = 0; sector < HY_META_SECTORS; sector++)
		any |= keep_dirty(&contents->sectors[sector]);
	return any;
}

static void compare_with_spare(const struct hy_table_sector *sector,
			       const struct hy_table_sector *spare, struct hy_mending *found)
{
	u32 i;

	for (i = 0; i < HY_SECTOR_ENTRIES; i++) {
		const struct hy_entry *entry = &sector->entries[i], *copy = &spare->entries[i];

		if (!(entry->flags & HY_ENTRY_DIRTY) && !copy->valid)
			continue;
		found->spare_in_use = true;
		found->rewrite |= memcmp(entry, copy, sizeof(*entry)) || sector->revision != spare->revision;
	}
}

bool hy_entries_mend(struct hy_table_page *contents, const struct hy_table_page *spare, u32 page,
		     const u8 *uuid, struct hy_mending *found)
{
	u32 i;

	*found = (struct hy_mending) {};
	for (i = 0; i < HY_META_SECTORS; i++) {
		struct hy_table_sector *sector = &contents->sectors[i];
		u32 index = page * HY_META_SECTORS + i;
		bool good = hy_table_sector_intact(sector, uuid, index);
		/* Without clean entries the two are the same, and one checksum does for both. */
		bool good_spare = spare && (memcmp(sector, &spare->sectors[i], sizeof(*sector)) ?
					    hy_table_sector_intact(&spare->sectors[i], uuid, index) : good);

		if (!good && !good_spare)
			return false;
		if (!good)
			*sector = spare->sectors[i];
		if (good_spare)
			compare_with_spare(sector, &spare->sectors[i], found);
		found->taken += !good;
		found->damaged += spare && good != good_spare;
	}
	if (found->damaged) {
		found->rewrite = true;
		found->spare_in_use = true;
	}
	return true;
}

/* A wall clock that has been set back makes the data new, not negatively old. */
static s32 decode_dirtied(const struct hy_table_sector *in, s64 epoch, hy_ms_t now)
{
	u64 unix_now = epoch + hy_seconds(now), since = le32_to_cpu(in->dirty_since);

	return hy_seconds(now) - (s32)(since < unix_now ? min_t(u64, unix_now - since, MAX_AGE) : 0);
}

/* Every entry of a group tells the same. */
static void decode_wear(struct hy_map *map, u32 index, const struct hy_table_sector *sector)
{
	const struct hy_entry *entry = &sector->entries[index % HY_SECTOR_ENTRIES];
	bool second = in_second_group(index);
	struct hy_group *group;

	if (index >= map->nr_entries)
		return;
	group = hy_map_group(map, to_slot(index));
	group->wear = max_t(u32, group->wear,
			    le16_to_cpu(entry->flags & HY_ENTRY_ORDERED ? sector->wear[second] : entry->wear) *
			    HY_GROUP_PAGES + sector->wear_pages[second]);
	group->saved_wear = group->wear;
}

static bool decode_entry(struct hy_cache *cache, u32 index, s32 dirtied, const struct hy_entry *entry)
{
	bool cell = hy_is_cell(&cache->map, to_slot(index));

	if (index >= cache->map.nr_entries)
		return false;
	cache->generations.begun |= !!(entry->flags & HY_ENTRY_BEGUN);
	return hy_entry_has_known_flags(entry) && (!cell || hy_entry_suits_cell(entry, cache->map.nr_slots)) &&
	       hy_cache_restore(cache, &(struct hy_restored) {
			.slot = to_slot(index),
			.host = to_slot(le32_to_cpu(entry->cell.host)),
			.block = to_block(le32_to_cpu(entry->block)),
			.valid = hy_entry_valid(entry, cell),
			.dirty = entry->flags & HY_ENTRY_DIRTY,
			.ordered = entry->flags & HY_ENTRY_ORDERED,
			.generation = hy_entry_generation(entry),
			.dirtied = dirtied,
			.heat = entry->heat,
	       });
}

bool hy_entries_decode(struct hy_cache *cache, u32 page, s64 epoch, hy_ms_t now,
		       const struct hy_table_page *in)
{
	u32 index = page * HY_PAGE_ENTRIES, sector, entry;

	for (sector = 0; sector < HY_META_SECTORS; sector++) {
		const struct hy_table_sector *from = &in->sectors[sector];
		s32 dirtied = decode_dirtied(from, epoch, now);

		decode_wear(&cache->map, index, from);
		if (in_second_group(index + HY_SECTOR_ENTRIES - 1))
			decode_wear(&cache->map, round_up(index, HY_GROUP_SLOTS), from);
		for (entry = 0; entry < HY_SECTOR_ENTRIES; entry++, index++)
			if (from->entries[entry].valid && !decode_entry(cache, index, dirtied, &from->entries[entry]))
				return false;
	}
	return true;
}
