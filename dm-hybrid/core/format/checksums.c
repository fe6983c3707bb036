// SPDX-License-Identifier: GPL-2.0
/*
 * Computes the checksums of data, and keeps them in their table. That has two copies. Those of a
 * new revision go into the one that does not count, and are durable before its entries are. So
 * whichever entries a crash leaves have their own checksums. The other copy follows later. From
 * then on the first counts, and for dirty data the second is kept the same.
 */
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

static u32 slots_in_sector(const struct hy_map *map, u32 first)
{
	return first < map->nr_entries ? min(map->nr_entries - first, HY_SECTOR_ENTRIES) : 0;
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

static void encode_slot(const struct hy_slot *slot, const u16 *checksums, __le16 *out)
{
	u32 page;
	u8 listed;

	if (slot->valid == HY_WHOLE_BLOCK && !slot->loose && !any_lacks(checksums, U16_MAX)) {
		memcpy(out, checksums, HY_BLOCK_PAGES * sizeof(*out));
		for (page = 0; page < HY_BLOCK_PAGES; page++)
			cpu_to_le16s((u16 *)&out[page]);
		return;
	}
	for (listed = hy_pages_of(hy_slot_listed(slot)); listed; listed &= listed - 1) {
		page = __ffs(listed);
		out[page] = cpu_to_le16(slot->loose & BIT(page) || !checksums[page] ? HY_CHECKSUM_UNKNOWN :
										      checksums[page]);
	}
}

void hy_checksums_encode(const struct hy_cache *cache, u32 page, struct hy_checksum_page *out)
{
	const struct hy_map *map = &cache->map;
	u32 first = page * HY_PAGE_ENTRIES, sector, i;

	memset(out, 0, sizeof(*out));
	for (sector = 0; sector < HY_META_SECTORS; sector++, first += HY_SECTOR_ENTRIES) {
		out->sectors[sector].revision = cpu_to_le16(map->pages[page].revision);
		for (i = 0; i < slots_in_sector(map, first); i++)
			if (hy_map_slot(map, to_slot(first + i))->valid)
				encode_slot(hy_map_slot(map, to_slot(first + i)),
					    hy_map_checksums(map, to_slot(first + i)), out->sectors[sector].checksums[i]);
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

static bool is_intact(const struct hy_checksum_page *in, u32 sector, u32 page, u32 seed)
{
	return in->sectors[sector].seal == seal_of(&in->sectors[sector], page * HY_META_SECTORS + sector, seed);
}

bool hy_checksums_suffice(const struct hy_checksum_page *first, const struct hy_table_page *entries,
			  u32 page, u32 seed)
{
	u32 i;

	for (i = 0; i < HY_META_SECTORS; i++)
		if (first->sectors[i].revision != entries->sectors[i].revision ||
		    first->sectors[i].revision != first->sectors->revision || !is_intact(first, i, page, seed))
			return false;
	return true;
}

/* A commit that was cut off leaves two. That of an empty sector may be any. */
static u16 oldest_revision(const struct hy_table_page *entries, bool *torn)
{
	u16 newest = le16_to_cpu(entries->sectors->revision), oldest = 0, revision;
	bool any = false;
	u32 i;

	for (i = 0; i < HY_META_SECTORS; i++) {
		revision = le16_to_cpu(entries->sectors[i].revision);
		if ((s16)(revision - newest) > 0)
			newest = revision;
		if ((any && revision == oldest) || !hy_sector_in_use(&entries->sectors[i]))
			continue;
		*torn |= any;
		if (!any || (s16)(revision - oldest) < 0)
			oldest = revision;
		any = true;
	}
	/* An empty page skips one, which such a commit may have left in the second copy. */
	return any ? oldest : newest + 1;
}

/* Unlists the clean data, and if @lost takes the checksums from the rest. Returns whether any is dirty. */
static bool leave_dirty(struct hy_checksum_sector *sums, const struct hy_table_sector *entries, bool lost)
{
	bool any = false;
	u32 i, page;

	for (i = 0; i < HY_SECTOR_ENTRIES; i++) {
		bool dirty = entries->entries[i].flags & HY_ENTRY_DIRTY;

		for (page = 0; page < HY_BLOCK_PAGES && (lost || !dirty); page++)
			sums->checksums[i][page] = cpu_to_le16(dirty ? HY_CHECKSUM_UNKNOWN : HY_CHECKSUM_UNLISTED);
		any |= dirty;
	}
	sums->revision = entries->revision;
	return any;
}

struct hy_sums_found hy_checksums_mend(struct hy_checksum_page *first, const struct hy_checksum_page *second,
				       const struct hy_table_page *entries, u32 page, u32 seed)
{
	struct hy_sums_found found = {};
	bool torn = false;
	u16 oldest = oldest_revision(entries, &torn);
	u32 i;

	for (i = 0; i < HY_META_SECTORS; i++) {
		const struct hy_table_sector *listed = &entries->sectors[i];
		struct hy_checksum_sector *sums = &first->sectors[i];
		bool intact = is_intact(first, i, page, seed), second_fits;

		found.in_second |= intact && le16_to_cpu(sums->revision) != oldest;
		if (intact && (sums->revision == listed->revision || !hy_sector_in_use(listed)))
			continue;
		second_fits = second->sectors[i].revision == listed->revision && is_intact(second, i, page, seed);
		found.in_second |= second_fits && le16_to_cpu(listed->revision) == oldest;
		*sums = second_fits ? second->sectors[i] : (struct hy_checksum_sector) {};
		if (intact && second_fits)
			continue;
		/* A damaged first copy may have withdrawn checksums of clean data. */
		if (leave_dirty(sums, listed, !second_fits) && !second_fits)
			found.lost++;
		else
			found.damaged++;
	}
	return found;
}

/* Returns the pages that a slot's checksums list. */
static u8 fit_slot(__le16 *checksums)
{
	u8 listed = 0;
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++) {
		if (checksums[page] != cpu_to_le16(HY_CHECKSUM_UNLISTED))
			listed |= BIT(page);
		if (checksums[page] == cpu_to_le16(HY_CHECKSUM_UNKNOWN))
			checksums[page] = 0;
	}
	return listed;
}

u32 hy_checksums_fit(struct hy_checksum_sector *sums, struct hy_table_sector *entries, u32 index,
		     u32 nr_slots, bool *dropped)
{
	u32 lacking = 0, i;

	for (i = 0; i < HY_SECTOR_ENTRIES; i++) {
		bool cell = index * HY_SECTOR_ENTRIES + i >= nr_slots;
		struct hy_entry *entry = &entries->entries[i];
		u64 valid, kept;

		/* An impossible cell is refused later. */
		if (!entry->valid || likely(!any_lacks(sums->checksums[i], (__force u16)cpu_to_le16(0xfffe))) ||
		    (cell && !hy_entry_suits_cell(entry, nr_slots)))
			continue;
		lacking |= BIT(i);
		valid = hy_entry_valid(entry, cell);
		kept = valid & hy_sectors_of(fit_slot(sums->checksums[i]));
		/* A cell has one page. */
		if (kept != valid)
			entry->valid = cpu_to_le64(kept);
		*dropped |= kept != valid;
	}
	return lacking;
}

static void decode_sector(struct hy_map *map, u32 first, const struct hy_checksum_sector *in, u32 lacking)
{
	u32 count = slots_in_sector(map, first), i;
	u16 *checksums = hy_map_checksums(map, to_slot(first));

	if (in) {
		memcpy(checksums, in->checksums, count * sizeof(*in->checksums));
		for (i = 0; i < count * HY_BLOCK_PAGES; i++)
			le16_to_cpus(&checksums[i]);
	}
	for (lacking &= BIT(count) - 1; lacking; lacking &= lacking - 1)
		if (hy_map_unsummed_sectors(map, to_slot(first + __ffs(lacking))))
			hy_map_forget_checksums(map, to_slot(first + __ffs(lacking)), 0);
}

bool hy_checksums_decode(struct hy_cache *cache, u32 page, s64 epoch, hy_ms_t now,
			 struct hy_table_page *entries, struct hy_checksum_page *in)
{
	struct hy_map *map = &cache->map;
	bool torn = false, dropped = false;
	u32 lacking[HY_META_SECTORS], i;

	map->pages[page].revision = oldest_revision(entries, &torn);
	for (i = 0; i < HY_META_SECTORS; i++)
		lacking[i] = in ? hy_checksums_fit(&in->sectors[i], &entries->sectors[i], page * HY_META_SECTORS + i,
						   map->nr_slots, &dropped) :
			     hy_sector_in_use(&entries->sectors[i]) ? U32_MAX : 0;
	if (!hy_entries_decode(cache, page, epoch, now, entries))
		return false;
	for (i = 0; i < HY_META_SECTORS; i++)
		decode_sector(map, page * HY_PAGE_ENTRIES + i * HY_SECTOR_ENTRIES, in ? &in->sectors[i] : NULL,
			      lacking[i]);
	/* The start's commit adds nothing, so it may repeat the newer revision. */
	if (torn || dropped)
		hy_map_queue(map, page, torn ? HY_CHANGE_REVISION : HY_CHANGE_REMOVALS);
	return true;
}
