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

static u16 checksum_page(u32 crc, const u8 *data, u8 sectors)
{
	if (sectors == U8_MAX)
		return hy_checksum_end(crc32c(crc, data, HY_PAGE_BYTES));
	for (; sectors; sectors &= sectors - 1)
		crc = crc32c(crc, data + __ffs(sectors) * HY_SECTOR_BYTES, HY_SECTOR_BYTES);
	return hy_checksum_end(crc);
}

void hy_checksum_block(u32 seed, sector_t start, u64 sectors, void *const *pages,
		       u16 checksums[HY_BLOCK_PAGES])
{
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++) {
		u32 crc = hy_checksum_begin(seed, start + page * HY_PAGE_SECTORS);
		u8 own = hy_page_bits(sectors, page);

		checksums[page] = own ? checksum_page(crc, pages[page], own) : 0;
	}
}

void hy_op_checksum(const struct hy_op *op)
{
	u32 i;

	for (i = 0; i < op->scatter->blocks; i++)
		hy_checksum_block(op->seed, op->scatter->start[i], op->scatter->sectors[i],
				  op->pages + i * HY_BLOCK_PAGES, op->checksums + i * HY_BLOCK_PAGES);
}

static u32 slots_in_page(const struct hy_map *map, u32 page)
{
	return min(map->nr_slots - page * HY_PAGE_ENTRIES, HY_PAGE_ENTRIES);
}

void hy_checksums_encode(const struct hy_cache *cache, u32 page, struct hy_checksum_page *out)
{
	const struct hy_map *map = &cache->map;
	u32 index, i;

	memset(out, 0, sizeof(*out));
	for (index = 0; index < slots_in_page(map, page); index++) {
		__le16 *to = out->sectors[index / HY_SECTOR_ENTRIES].checksums[index % HY_SECTOR_ENTRIES];
		hy_slot_t slot = to_slot(page * HY_PAGE_ENTRIES + index);

		if (!hy_map_slot(map, slot)->valid || hy_slot_is_open(cache, hy_map_slot(map, slot)))
			continue;
		for (i = 0; i < HY_BLOCK_PAGES; i++)
			to[i] = cpu_to_le16(hy_map_checksums(map, slot)[i]);
	}
}

static __le32 seal_of(const struct hy_checksum_sector *sector, const struct hy_table_sector *entries)
{
	return cpu_to_le32(~crc32c(le32_to_cpu(entries->checksum), sector,
				   offsetof(struct hy_checksum_sector, seal)));
}

void hy_checksums_seal(struct hy_checksum_page *out, const struct hy_table_page *entries)
{
	u32 i;

	for (i = 0; i < HY_META_SECTORS; i++)
		out->sectors[i].seal = seal_of(&out->sectors[i], &entries->sectors[i]);
}

bool hy_checksums_belong(const struct hy_checksum_sector *sector, const struct hy_table_sector *entries)
{
	return sector->seal == seal_of(sector, entries);
}

static void decode_sector(struct hy_map *map, u32 first, const struct hy_checksum_sector *in)
{
	u32 index, i;

	for (index = 0; index < HY_SECTOR_ENTRIES && first + index < map->nr_slots; index++) {
		hy_slot_t slot = to_slot(first + index);

		if (!hy_map_slot(map, slot)->valid)
			continue;
		for (i = 0; in && i < HY_BLOCK_PAGES; i++)
			hy_map_checksums(map, slot)[i] = le16_to_cpu(in->checksums[index][i]);
		if (hy_map_unsummed_sectors(map, slot))
			hy_map_forget_checksums(map, slot, 0);
	}
}

void hy_checksums_decode(struct hy_cache *cache, u32 page, const struct hy_table_page *entries,
			 const struct hy_checksum_page *in)
{
	u32 i;

	for (i = 0; i < HY_META_SECTORS; i++)
		decode_sector(&cache->map, page * HY_PAGE_ENTRIES + i * HY_SECTOR_ENTRIES,
			      in && hy_checksums_belong(&in->sectors[i], &entries->sectors[i]) ?
			      &in->sectors[i] : NULL);
}
