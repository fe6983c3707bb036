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

void hy_checksums_encode(const struct hy_cache *cache, u32 page, struct hy_checksum_page *out)
{
	const struct hy_map *map = &cache->map;
	u32 index, i;

	memset(out, 0, sizeof(*out));
	for (index = 0; index < slots_in_page(map, page); index++) {
		__le16 *to = out->sectors[index / HY_SECTOR_ENTRIES].checksums[index % HY_SECTOR_ENTRIES];
		hy_slot_t slot = to_slot(page * HY_PAGE_ENTRIES + index);

		if (!hy_map_slot(map, slot)->valid || hy_map_slot(map, slot)->flags & HY_SLOT_LOOSE)
			continue;
		for (i = 0; i < HY_BLOCK_PAGES; i++)
			to[i] = cpu_to_le16(hy_map_checksums(map, slot)[i]);
	}
}

static __le32 seal_of(const struct hy_checksum_sector *sector, __le32 entries)
{
	return cpu_to_le32(~crc32c(le32_to_cpu(entries), sector,
				   offsetof(struct hy_checksum_sector, seal)));
}

void hy_checksums_seal(struct hy_checksum_page *out, const __le32 seals[HY_META_SECTORS])
{
	u32 i;

	for (i = 0; i < HY_META_SECTORS; i++)
		out->sectors[i].seal = seal_of(&out->sectors[i], seals[i]);
}

bool hy_checksums_belong(const struct hy_checksum_sector *sector, const struct hy_table_sector *entries)
{
	return sector->seal == seal_of(sector, entries->checksum);
}

/* Whether any of a slot's checksums is 0, four at a time. */
static bool has_gap(const u16 *checksums)
{
	const u64 ones = 0x0001000100010001ULL;
	u64 words[2];

	memcpy(words, checksums, sizeof(words));
	return (((words[0] - ones) & ~words[0]) | ((words[1] - ones) & ~words[1])) & ones << 15;
}

/* A start does this for millions of slots. */
static void decode_sector(struct hy_map *map, u32 first, const struct hy_checksum_sector *in)
{
	u32 count = min(map->nr_entries - first, HY_SECTOR_ENTRIES), i;
	u16 *checksums = hy_map_checksums(map, to_slot(first));

	if (in) {
		memcpy(checksums, in->checksums, count * sizeof(*in->checksums));
		for (i = 0; i < count * HY_BLOCK_PAGES; i++)
			le16_to_cpus(&checksums[i]);
	}
	for (i = 0; i < count; i++, checksums += HY_BLOCK_PAGES)
		if (has_gap(checksums) && hy_map_unsummed_sectors(map, to_slot(first + i)))
			hy_map_forget_checksums(map, to_slot(first + i), 0);
}

void hy_checksums_decode(struct hy_cache *cache, u32 page, const struct hy_table_page *entries,
			 const struct hy_checksum_page *in)
{
	u32 first = page * HY_PAGE_ENTRIES, i;

	for (i = 0; i < HY_META_SECTORS; i++, first += HY_SECTOR_ENTRIES) {
		cache->map.pages[page].seals[i] = entries->sectors[i].checksum;
		if (first < cache->map.nr_entries)
			decode_sector(&cache->map, first,
				      in && hy_checksums_belong(&in->sectors[i], &entries->sectors[i]) ?
				      &in->sectors[i] : NULL);
	}
}
