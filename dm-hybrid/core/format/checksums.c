// SPDX-License-Identifier: GPL-2.0
/* Computes the checksums of data, and keeps them in their table. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "checksums.h"

#define LEAST_LEAP	16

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

static u32 slots_in_sector(const struct hy_map *map, u32 first)
{
	return first < map->nr_entries ? min(map->nr_entries - first, HY_SECTOR_ENTRIES) : 0;
}

static u8 partial_pages(u64 valid)
{
	return hy_pages_of(hy_whole_pages(valid) & ~valid);
}

/* Whether any of a slot's checksums has none of @bits, four at a time. */
static __always_inline bool any_lacks(const void *checksums, u16 bits)
{
	const u64 ones = 0x0001000100010001ULL;
	u64 words[2];

	memcpy(words, checksums, sizeof(words));
	words[0] &= bits * ones;
	words[1] &= bits * ones;
	return (((words[0] - ones) & ~words[0]) | ((words[1] - ones) & ~words[1])) & ones << 15;
}

static bool any_is_set(const __le16 *checksums)
{
	u64 words[2];

	memcpy(words, checksums, sizeof(words));
	return words[0] | words[1];
}

static void encode_slot(const struct hy_slot *slot, const u16 *checksums, struct hy_checksum_sector *out, u32 i)
{
	u8 listed, firm;
	u32 page;

	if (hy_slot_is_listed_dirty(slot))
		out->dirty |= cpu_to_le32(BIT(i));
	if (slot->valid == HY_WHOLE_BLOCK && !slot->loose && !any_lacks(checksums, U16_MAX)) {
		memcpy(out->checksums[i], checksums, sizeof(*out->checksums));
		for (page = 0; page < HY_BLOCK_PAGES; page++)
			cpu_to_le16s((u16 *)&out->checksums[i][page]);
		return;
	}
	listed = hy_pages_of(hy_slot_listed(slot));
	firm = listed & ~slot->loose;
	if (partial_pages(slot->valid) & firm)
		out->partial |= cpu_to_le32(BIT(i));
	for (; listed; listed &= listed - 1) {
		page = __ffs(listed);
		out->checksums[i][page] =
			cpu_to_le16(firm & BIT(page) && checksums[page] ? checksums[page] : HY_CHECKSUM_UNKNOWN);
	}
}

void hy_checksums_encode(const struct hy_cache *cache, u32 page, struct hy_checksum_page *out)
{
	const struct hy_map *map = &cache->map;
	u32 first = page * HY_PAGE_ENTRIES, sector, i;

	memset(out, 0, sizeof(*out));
	for (sector = 0; sector < HY_META_SECTORS; sector++, first += HY_SECTOR_ENTRIES) {
		out->sectors[sector].revision = cpu_to_le16(map->pages[page].revisions[sector]);
		for (i = 0; i < slots_in_sector(map, first); i++)
			if (hy_map_slot(map, to_slot(first + i))->valid)
				encode_slot(hy_map_slot(map, to_slot(first + i)),
					    hy_map_checksums(map, to_slot(first + i)), &out->sectors[sector], i);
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

/*
 * A crash may leave either table a revision behind the other. Under crash rule 2, a checksum
 * that both revisions would have is then the same, except for these pages of entry @i.
 */
static u8 doubtful_pages(const struct hy_checksum_sector *sums, u32 i, const struct hy_entry *entry, u64 valid,
			 s16 lag)
{
	bool may_have_other_sectors = lag && le32_to_cpu(sums->partial) & BIT(i);
	bool turned_dirty = lag < 0 && le32_to_cpu(sums->dirty) & BIT(i) && !(entry->flags & HY_ENTRY_DIRTY);

	if (may_have_other_sectors || turned_dirty)
		return U8_MAX;
	return lag ? partial_pages(valid) : 0;
}

/*
 * Returns the pages of entry @i to keep. One that only one revision lists was not yet durable, or is no
 * longer needed. A clean one that has lost its checksum may be overwritten or damaged, and the disk has it.
 */
static u8 fit_slot(struct hy_checksum_sector *sums, u32 i, bool dirty, u8 doubtful, bool lost)
{
	bool never_had_one = !lost && !(le32_to_cpu(sums->dirty) & BIT(i));
	__le16 *checksums = sums->checksums[i];
	u8 kept = 0;
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++) {
		u16 checksum = lost ? HY_CHECKSUM_UNKNOWN : le16_to_cpu(checksums[page]);

		if (checksum < HY_LEAST_CHECKSUM || doubtful & BIT(page))
			checksums[page] = 0;
		if (checksums[page] || (dirty && checksum != HY_CHECKSUM_UNLISTED) ||
		    (never_had_one && checksum == HY_CHECKSUM_UNKNOWN))
			kept |= BIT(page);
	}
	return kept;
}

bool hy_checksums_fit(struct hy_checksum_sector *sums, struct hy_table_sector *entries, u32 index,
		      u32 seed, u32 nr_slots)
{
	s16 lag = le16_to_cpu(entries->revision) - le16_to_cpu(sums->revision);
	bool lost = sums->seal != seal_of(sums, index, seed) || lag < -1 || lag > 1;
	bool in_step = !lost && !lag, dropped = false;
	u32 i;

	for (i = 0; i < HY_SECTOR_ENTRIES; i++) {
		bool cell = index * HY_SECTOR_ENTRIES + i >= nr_slots;
		struct hy_entry *entry = &entries->entries[i];
		u64 valid, kept;

		/* A start does this for millions of slots. */
		if (likely(entry->valid && in_step && !any_lacks(sums->checksums[i], (__force u16)cpu_to_le16(0xfffe))))
			continue;
		/* Checksums that have outlived their entry would pass for those of the next. */
		dropped |= !entry->valid && any_is_set(sums->checksums[i]);
		/* An impossible cell is refused later. */
		if (!entry->valid || (cell && !hy_entry_suits_cell(entry, nr_slots)))
			continue;
		valid = hy_entry_valid(entry, cell);
		kept = valid & hy_sectors_of(fit_slot(sums, i, entry->flags & HY_ENTRY_DIRTY,
						      doubtful_pages(sums, i, entry, valid, lag), lost));
		/* A cell has one page. */
		if (kept != valid)
			entry->valid = cpu_to_le64(kept);
		dropped |= kept != valid;
	}
	return !in_step || dropped;
}

static void decode_sector(struct hy_map *map, u32 first, const struct hy_checksum_sector *in)
{
	u32 count = slots_in_sector(map, first), i;
	u16 *checksums = hy_map_checksums(map, to_slot(first));

	if (in) {
		memcpy(checksums, in->checksums, count * sizeof(*in->checksums));
		for (i = 0; i < count * HY_BLOCK_PAGES; i++)
			le16_to_cpus(&checksums[i]);
	}
	for (i = 0; i < count; i++, checksums += HY_BLOCK_PAGES)
		if (any_lacks(checksums, U16_MAX) && hy_map_unsummed_sectors(map, to_slot(first + i)))
			hy_map_forget_checksums(map, to_slot(first + i), 0);
}

bool hy_checksums_decode(struct hy_cache *cache, u32 page, s64 epoch, hy_ms_t now,
			 struct hy_table_page *entries, struct hy_checksum_page *in)
{
	struct hy_map *map = &cache->map;
	bool in_use = in || hy_entries_in_use(entries), rewrite = false;
	/* Checksums that have not been read must not pass for those of the next revision. */
	int step = in ? 0 : LEAST_LEAP + hash_32(epoch * HY_SECOND + now, 15);
	u32 i;

	for (i = 0; in && i < HY_META_SECTORS; i++)
		rewrite |= hy_checksums_fit(&in->sectors[i], &entries->sectors[i], page * HY_META_SECTORS + i,
					    cache->checksum_seed, map->nr_slots);
	if (!hy_entries_decode(cache, page, epoch, now, entries))
		return false;
	/* The start's commit only takes pages away. It repeats the revision, so that it too may be torn. */
	if (rewrite) {
		hy_map_mark_changed(map, to_slot(page * HY_PAGE_ENTRIES));
		step = -1;
	}
	map->pages[page].new_entries |= step != 0;
	for (i = 0; i < HY_META_SECTORS; i++) {
		map->pages[page].revisions[i] = le16_to_cpu(entries->sectors[i].revision) + step;
		if (in_use)
			decode_sector(map, page * HY_PAGE_ENTRIES + i * HY_SECTOR_ENTRIES, in ? &in->sectors[i] : NULL);
	}
	return true;
}
