// SPDX-License-Identifier: GPL-2.0
/* Reads a mapping table. Unlike the module, it goes on past damage, to save the rest. */
#include <linux/bitops.h>

#include "device/table.h"
#include "output/report.h"

#define BATCH_SECTORS	2048U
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
	       (slot < le32_to_cpu(super->nr_slots) && !(entry->flags & ~HY_ENTRY_DIRTY) &&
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

static void read_batch(struct scan *scan, const struct block_device *flash, u32 first, u32 count)
{
	static struct hy_table_sector sectors[BATCH_SECTORS];
	u32 i;

	if (block_read(flash, HY_TABLE_SECTOR + first, sectors, count * sizeof(*sectors)))
		for (i = 0; i < count; i++)
			add_sector(scan, first + i, &sectors[i]);
	else if (count > HY_META_SECTORS)
		for (i = 0; i < count; i += HY_META_SECTORS)
			read_batch(scan, flash, first + i, HY_META_SECTORS);
	else
		scan->table->damaged_sectors += count;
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
	u32 total = hy_super_geometry(&cache->super).table_pages * HY_META_SECTORS, first;
	sector_t disk_sectors = le64_to_cpu(cache->super.disk_sectors);
	struct scan scan = {
		.super = &cache->super,
		.table = table,
		.witnessed = witnessed,
		.list = list,
		.claimed = need(calloc(disk_sectors / HY_BLOCK_SECTORS / 8 + 1, 1)),
	};

	*table = (struct table) {};
	for (first = 0; first < total; first += BATCH_SECTORS)
		read_batch(&scan, flash, first, min(total - first, BATCH_SECTORS));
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
