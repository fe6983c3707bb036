// SPDX-License-Identifier: GPL-2.0
/* Reads a mapping table. Unlike the module, it goes on past damage, to save the rest. */
#include <linux/bitops.h>
#include <string.h>

#include "device/table.h"
#include "output/report.h"

#define FIRST_ROOM	1024

struct scan {
	const struct hy_super *super;
	struct table *table;
	size_t dirty_room;
	/* If set, the slots to list are the clean ones of @list that lie outside these. */
	const struct hy_volume *witnessed;
	enum hy_list list;
	u8 *claimed;		/* a bit for each block of the disk */
};

static bool entry_is_sound(const struct hy_super *super, u32 slot, const struct hy_entry *entry)
{
	hy_block_t block = to_block(le32_to_cpu(entry->block));
	u64 on_disk = hy_overlap_mask(block, 0, le64_to_cpu(super->disk_sectors));

	return !entry->valid ||
	       (slot < hy_super_slots(super) && !(entry->flags & ~HY_ENTRY_DIRTY) &&
		!(le64_to_cpu(entry->valid) & ~on_disk));
}

static bool sector_is_sound(const struct hy_super *super, u32 index,
			    const struct hy_table_sector *sector)
{
	u32 i;

	for (i = 0; i < HY_SECTOR_ENTRIES; i++)
		if (!entry_is_sound(super, index * HY_SECTOR_ENTRIES + i, &sector->entries[i]))
			return false;
	return hy_table_sector_intact(sector, super->uuid, index);
}

static bool is_listed(const struct scan *scan, const struct hy_entry *entry)
{
	bool dirty = entry->flags & HY_ENTRY_DIRTY;

	if (!scan->witnessed)
		return dirty;
	return !dirty && hy_list_of_heat(entry->heat) == scan->list &&
	       !hy_volumes_cover(scan->witnessed, to_block(le32_to_cpu(entry->block)),
				 le64_to_cpu(entry->valid));
}

static void add_entry(struct scan *scan, hy_slot_t slot, const struct hy_entry *entry)
{
	u32 block = le32_to_cpu(entry->block);
	u64 valid = le64_to_cpu(entry->valid);
	struct table *table = scan->table;

	if (scan->claimed[block / 8] & BIT(block % 8))
		extents_add_mask(&table->disputed, to_block(block), HY_WHOLE_BLOCK);
	scan->claimed[block / 8] |= BIT(block % 8);

	if (!is_listed(scan, entry)) {
		table->clean_sectors += hweight64(valid);
		return;
	}
	if (table->dirty_count == scan->dirty_room) {
		scan->dirty_room = 2 * scan->dirty_room ?: FIRST_ROOM;
		table->dirty = need(reallocarray(table->dirty, scan->dirty_room,
						 sizeof(*table->dirty)));
	}
	table->dirty[table->dirty_count++] = (struct dirty_slot) { valid, to_block(block), slot };
}

static void add_sector(struct scan *scan, u32 index, const struct hy_table_sector *sector)
{
	u64 since = le64_to_cpu(sector->dirty_since);
	struct table *table = scan->table;
	u32 i;

	if (!sector_is_sound(scan->super, index, sector)) {
		table->damaged_sectors++;
		return;
	}
	if (since && (!table->dirty_since || since < table->dirty_since))
		table->dirty_since = since;
	for (i = 0; i < HY_SECTOR_ENTRIES; i++)
		if (sector->entries[i].valid)
			add_entry(scan, to_slot(index * HY_SECTOR_ENTRIES + i), &sector->entries[i]);
}

/* A page that cannot be read comes back as zeroes, which fail their checksums. */
static void read_copy(const struct block_device *flash, sector_t sector,
		      struct hy_table_sector page[HY_META_SECTORS])
{
	if (!block_read(flash, sector, page, HY_META_BYTES))
		memset(page, 0, HY_META_BYTES);
}

/* Reads the page that begins with sector @first. Returns how many sectors came from the spare. */
static u32 read_page(const struct block_device *flash, const struct hy_super *super, u32 first,
		     struct hy_table_sector page[HY_META_SECTORS])
{
	struct hy_geometry geometry = hy_super_geometry(super);
	struct hy_table_sector spare[HY_META_SECTORS];
	u32 i, bad = 0, mended = 0;

	read_copy(flash, HY_TABLE_SECTOR + first, page);
	for (i = 0; i < HY_META_SECTORS && hy_super_has_spare(super); i++) {
		if (hy_table_sector_intact(&page[i], super->uuid, first + i))
			continue;
		if (!bad++)
			read_copy(flash, hy_spare_plan(&geometry).sector + first, spare);
		page[i] = spare[i];
		mended += hy_table_sector_intact(&page[i], super->uuid, first + i);
	}
	return mended;
}

static u32 table_sectors(const struct hy_super *super)
{
	return hy_table_pages(hy_super_slots(super)) * HY_META_SECTORS;
}

static int compare_blocks(const void *a, const void *b)
{
	u32 first = from_block(((const struct dirty_slot *)a)->block);
	u32 second = from_block(((const struct dirty_slot *)b)->block);

	return (first > second) - (first < second);
}

/* Nothing says which of two slots is the newer, so neither can be trusted. */
static void keep_undisputed(struct table *table)
{
	const struct dirty_slot *dirty;
	size_t kept = 0;

	for_each_dirty_slot(dirty, table) {
		if (extents_overlap(&table->disputed, hy_block_start(dirty->block), 1))
			continue;
		table->dirty_sectors += hweight64(dirty->valid);
		table->dirty[kept++] = *dirty;
	}
	table->dirty_count = kept;
}

void table_read_clean(const struct block_device *flash, const struct cache *cache,
		      enum hy_list list, const struct hy_volume *witnessed, struct table *table)
{
	struct hy_table_sector page[HY_META_SECTORS];
	u32 total = table_sectors(&cache->super), first, i;
	sector_t disk_sectors = le64_to_cpu(cache->super.disk_sectors);
	struct scan scan = {
		.super = &cache->super,
		.table = table,
		.witnessed = witnessed,
		.list = list,
		.claimed = need(calloc(disk_sectors / HY_BLOCK_SECTORS / 8 + 1, 1)),
	};

	*table = (struct table) {};
	for (first = 0; first < total; first += HY_META_SECTORS) {
		table->mended_sectors += read_page(flash, &cache->super, first, page);
		for (i = 0; i < HY_META_SECTORS; i++)
			add_sector(&scan, first + i, &page[i]);
	}
	free(scan.claimed);

	extents_round(&table->disputed, 1, disk_sectors);
	if (!table->dirty)
		return;
	qsort(table->dirty, table->dirty_count, sizeof(*table->dirty), compare_blocks);
	keep_undisputed(table);
}

void table_read(const struct block_device *flash, const struct cache *cache, struct table *table)
{
	table_read_clean(flash, cache, HY_LISTS, NULL, table);
}

bool table_repair(const struct block_device *flash, const struct cache *cache)
{
	const struct hy_super *super = &cache->super;
	struct hy_table_sector page[HY_META_SECTORS];
	u32 total = table_sectors(super), first, i;

	for (first = 0; first < total; first += HY_META_SECTORS) {
		bool changed = read_page(flash, super, first, page);

		for (i = 0; i < HY_META_SECTORS; i++) {
			if (sector_is_sound(super, first + i, &page[i]))
				continue;
			page[i] = (struct hy_table_sector) {};
			hy_table_sector_seal(&page[i], super->uuid, first + i);
			changed = true;
		}
		if (changed && !block_write(flash, HY_TABLE_SECTOR + first, page, sizeof(page)))
			return false;
	}
	return block_flush(flash);
}

void table_clear(struct table *table)
{
	free(table->dirty);
	extents_clear(&table->disputed);
	*table = (struct table) {};
}

struct extent mask_take_run(u64 *mask)
{
	u32 first = __ffs64(*mask);
	u64 gaps = ~(*mask >> first);
	u32 count = gaps ? __ffs64(gaps) : HY_BLOCK_SECTORS;

	*mask &= ~hy_sector_mask(first, count);
	return (struct extent) { first, count };
}

void extents_add_mask(struct extents *extents, hy_block_t block, u64 mask)
{
	while (mask) {
		struct extent run = mask_take_run(&mask);

		extents_add(extents, hy_block_start(block) + run.sector, run.count);
	}
}
