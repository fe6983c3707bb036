// SPDX-License-Identifier: GPL-2.0
/* Computes the checksums of data, and keeps them in their table. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "checksums.h"

static_assert(sizeof(struct hy_checksum_sector) == HY_SECTOR_BYTES);

u32 hy_checksum_seed(const u8 *uuid)
{
	return crc32c(~0U, uuid, HY_UUID_BYTES);
}

static u32 crc_of_page(const u8 *data, u8 sectors)
{
	static const u8 zeroes[HY_SECTOR_BYTES];
	u32 crc = 0, i;

	if (sectors == U8_MAX)
		return crc32c(0, data, HY_PAGE_BYTES);
	for (i = __ffs(sectors); i < HY_PAGE_SECTORS; i++)
		crc = crc32c(crc, sectors & BIT(i) ? data + i * HY_SECTOR_BYTES : zeroes, HY_SECTOR_BYTES);
	return crc;
}

void hy_checksum_block(u32 seed, sector_t start, u64 sectors, void *const *pages,
		       u16 checksums[HY_BLOCK_PAGES])
{
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++) {
		u8 own = hy_page_bits(sectors, page);

		checksums[page] = own ? hy_checksum(seed, start + page * HY_PAGE_SECTORS,
						    crc_of_page(pages[page], own)) : 0;
	}
}

void hy_op_checksum(const struct hy_op *op)
{
	u32 i;

	for (i = 0; !op->scatter && i < op->count / HY_PAGE_SECTORS; i++)
		WRITE_ONCE(op->checksums[i], hy_checksum(op->seed, op->sector + i * HY_PAGE_SECTORS,
							 crc_of_page(op->pages[i], U8_MAX)));
	for (i = 0; op->scatter && i < op->scatter->blocks; i++)
		hy_checksum_block(op->seed, op->scatter->start[i], op->scatter->sectors[i],
				  op->pages + i * HY_BLOCK_PAGES, op->checksums + i * HY_BLOCK_PAGES);
}

static u32 slots_in_page(const struct hy_map *map, u32 page)
{
	return min(map->nr_entries - page * HY_PAGE_ENTRIES, HY_PAGE_ENTRIES);
}

static u8 partial_pages(u64 valid)
{
	return hy_pages_of(hy_whole_pages(valid) & ~valid);
}

static void clear_pages(__le16 *checksums, u8 pages)
{
	for (; pages; pages &= pages - 1)
		checksums[__ffs(pages)] = 0;
}

void hy_checksums_encode(const struct hy_cache *cache, u32 page, struct hy_checksum_page *out)
{
	const struct hy_map *map = &cache->map;
	u32 index, i;

	memset(out, 0, sizeof(*out));
	for (i = 0; i < HY_META_SECTORS; i++)
		out->sectors[i].revision = cpu_to_le16(map->pages[page].revision);
	for (index = 0; index < slots_in_page(map, page); index++) {
		struct hy_checksum_sector *sector = &out->sectors[index / HY_SECTOR_ENTRIES];
		hy_slot_t slot = to_slot(page * HY_PAGE_ENTRIES + index);
		u64 firm = hy_slot_firm(hy_map_slot(map, slot));
		__le16 *to = sector->checksums[index % HY_SECTOR_ENTRIES];
		__le32 bit = cpu_to_le32(BIT(index % HY_SECTOR_ENTRIES));

		if (!firm)
			continue;
		memcpy(to, hy_map_checksums(map, slot), sizeof(*sector->checksums));
		for (i = 0; i < HY_BLOCK_PAGES; i++)
			cpu_to_le16s((u16 *)&to[i]);
		if (hy_slot_is_listed_dirty(hy_map_slot(map, slot)))
			sector->dirty |= bit;
		if (firm == HY_WHOLE_BLOCK)
			continue;
		clear_pages(to, ~hy_pages_of(firm));
		if (firm != hy_whole_pages(firm))
			sector->partial |= bit;
	}
}

static __le32 seal_of(const struct hy_checksum_sector *sector, u32 index, u32 seed)
{
	return cpu_to_le32(~crc32c(seed + index, sector, offsetof(struct hy_checksum_sector, seal)));
}

void hy_checksums_seal(struct hy_checksum_page *out, u32 page, u32 seed)
{
	u32 i;

	for (i = 0; i < HY_META_SECTORS; i++)
		out->sectors[i].seal = seal_of(&out->sectors[i], page * HY_META_SECTORS + i, seed);
}

bool hy_checksums_fit(struct hy_checksum_sector *sums, const struct hy_table_sector *entries, u32 index,
		      u32 seed, u32 nr_slots)
{
	s16 lag = le16_to_cpu(entries->revision) - le16_to_cpu(sums->revision);
	bool near = sums->seal == seal_of(sums, index, seed) && lag >= -1 && lag <= 1;
	u32 i;

	if (near && !lag)
		return true;
	for (i = 0; i < HY_SECTOR_ENTRIES; i++) {
		const struct hy_entry *entry = &entries->entries[i];
		bool may_have_grown = lag > 0 && le32_to_cpu(sums->partial) & BIT(i);
		bool turned_dirty = lag < 0 && le32_to_cpu(sums->dirty) & BIT(i) && !(entry->flags & HY_ENTRY_DIRTY);

		clear_pages(sums->checksums[i], !near || may_have_grown || turned_dirty ? U8_MAX :
			    partial_pages(hy_entry_valid(entry, index * HY_SECTOR_ENTRIES + i >= nr_slots)));
	}
	return false;
}

u64 hy_checksums_cover(const __le16 checksums[HY_BLOCK_PAGES])
{
	u8 pages = 0;
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++)
		pages |= checksums[page] ? BIT(page) : 0;
	return hy_sectors_of(pages);
}

/* Whether any of a slot's checksums is 0, four at a time. */
static bool has_gap(const u16 *checksums)
{
	const u64 ones = 0x0001000100010001ULL;
	u64 words[2];

	memcpy(words, checksums, sizeof(words));
	return (((words[0] - ones) & ~words[0]) | ((words[1] - ones) & ~words[1])) & ones << 15;
}

/* It may have been overwritten (crash rule 2) or damaged, and the disk has a good copy. */
static void drop_unsummed(struct hy_cache *cache, hy_slot_t slot)
{
	u64 left = hy_map_slot(&cache->map, slot)->valid & ~hy_map_unsummed_sectors(&cache->map, slot);

	if (left)
		hy_map_set_valid(&cache->map, slot, left);
	else
		hy_cache_evict(cache, slot);
}

/* A start does this for millions of slots. */
static void decode_sector(struct hy_cache *cache, u32 first, const struct hy_checksum_sector *in)
{
	struct hy_map *map = &cache->map;
	u32 count = min(map->nr_entries - first, HY_SECTOR_ENTRIES), i;
	u16 *checksums = hy_map_checksums(map, to_slot(first));

	if (in) {
		memcpy(checksums, in->checksums, count * sizeof(*in->checksums));
		for (i = 0; i < count * HY_BLOCK_PAGES; i++)
			le16_to_cpus(&checksums[i]);
	}
	for (i = first; i < first + count; i++, checksums += HY_BLOCK_PAGES) {
		if (!has_gap(checksums) || !hy_map_unsummed_sectors(map, to_slot(i)))
			continue;
		if (!in || hy_slot_is_dirty(hy_map_slot(map, to_slot(i))))
			hy_map_forget_checksums(map, to_slot(i), 0);
		else
			drop_unsummed(cache, to_slot(i));
	}
}

void hy_checksums_decode(struct hy_cache *cache, u32 page, const struct hy_table_page *entries,
			 struct hy_checksum_page *in)
{
	u32 first = page * HY_PAGE_ENTRIES, i;
	struct hy_map *map = &cache->map;
	bool in_step = true;

	for (i = 0; i < HY_META_SECTORS && first < map->nr_entries; i++, first += HY_SECTOR_ENTRIES) {
		const struct hy_table_sector *sector = &entries->sectors[i];

		if (in)
			in_step &= hy_checksums_fit(&in->sectors[i], sector, page * HY_META_SECTORS + i,
						    cache->checksum_seed, map->nr_slots);
		in_step &= sector->revision == entries->sectors->revision;
		decode_sector(cache, first, in ? &in->sectors[i] : NULL);
	}
	if (in && in_step)
		map->pages[page].revision = le16_to_cpu(entries->sectors->revision);
	else if (in)
		hy_map_mark_changed(map, to_slot(page * HY_PAGE_ENTRIES));
}
