// SPDX-License-Identifier: GPL-2.0
/* The one reader of a stopped cache: its superblocks, mapping table and dirty data. */

#include <linux/bitops.h>
#include <linux/kernel.h>
#include <string.h>

#include "dm-hybrid/core/writes/writeback.h"
#include "hybridctl/cache.h"
#include "lib/output.h"

/*
 * Reads and writes a cache's label and superblocks.
 */

/* A copy that cannot be read is a damaged one; the other may do. */
static void read_copies(const struct block_device *flash, struct hy_super copies[HY_SUPER_COPIES])
{
	unsigned int i;

	for (i = 0; i < HY_SUPER_COPIES; i++)
		if (!block_read(flash, HY_SUPER_SECTOR(i), &copies[i], sizeof(copies[i])))
			copies[i] = (struct hy_super) {};
}

static void choose_copy(const struct block_device *flash, const struct hy_label *label,
			const struct hy_super copies[HY_SUPER_COPIES], struct cache *cache)
{
	unsigned int i;

	for (i = 0; i < HY_UUID_BYTES; i++)
		sprintf(cache->uuid + 2 * i, "%02x", label->uuid[i]);
	cache->newest = 0;
	cache->verdict = hy_super_choose(copies, label, flash->sectors, &cache->newest);
	cache->super = copies[cache->newest];
	hy_witnesses_adopt(&cache->super);
	cache->spare_is_damaged =
		hy_super_check(&copies[!cache->newest], label, flash->sectors) != HY_FORMAT_OK;
}

bool cache_read(const struct block_device *flash, struct cache *cache)
{
	struct hy_super copies[HY_SUPER_COPIES];
	struct hy_label label;

	cache->uuid[0] = '\0';
	if (!block_read(flash, 0, &label, sizeof(label)))
		return false;
	cache->verdict = hy_label_check(&label);
	if (cache->verdict != HY_FORMAT_OK)
		return true;
	read_copies(flash, copies);
	choose_copy(flash, &label, copies, cache);
	if (cache->verdict == HY_FORMAT_OK && hy_super_is_retired(&cache->super)) {
		cache->verdict = HY_FORMAT_BLANK;
		cache->uuid[0] = '\0';
	}
	return true;
}

bool cache_peek(dev_t number, struct cache *cache)
{
	struct block_device flash;
	bool readable = block_peek(&flash, number) && cache_read(&flash, cache);

	block_close(&flash);
	return readable;
}

bool cache_read_unlabelled(const struct block_device *flash, struct cache *cache)
{
	struct hy_super copies[HY_SUPER_COPIES];
	struct hy_label label;
	unsigned int newest;

	read_copies(flash, copies);
	if (!hy_super_choose_unlabelled(copies, flash->sectors, &newest))
		return false;
	hy_label_init(&label, copies[newest].uuid);
	choose_copy(flash, &label, copies, cache);
	return true;
}

bool cache_is_retired(const struct block_device *flash, char uuid[CACHE_UUID_TEXT_BYTES])
{
	struct cache cache;

	if (!cache_read(flash, &cache) || cache.verdict != HY_FORMAT_BLANK ||
	    !cache_read_unlabelled(flash, &cache) || !hy_super_is_retired(&cache.super))
		return false;
	memcpy(uuid, cache.uuid, CACHE_UUID_TEXT_BYTES);
	return true;
}

static bool write_durably(const struct block_device *flash, sector_t sector, const void *meta)
{
	return block_write(flash, sector, meta, HY_META_BYTES) && block_flush(flash);
}

bool cache_write_super(const struct block_device *flash, struct cache *cache)
{
	struct hy_super *super = &cache->super;

	hy_super_advance(super);
	/* The other copy goes first: it may be damaged, and the good one must not tear. */
	return write_durably(flash, HY_SUPER_SECTOR(!cache->newest), super) &&
	       write_durably(flash, HY_SUPER_SECTOR(cache->newest), super);
}

const char *cache_advice(enum hy_verdict verdict)
{
	switch (verdict) {
	case HY_FORMAT_NEWER:
		return "Use the release of hybridctl that made the cache, or a later one.";
	case HY_FORMAT_TRUNCATED:
		return "Give the partition, volume or file its old size back.";
	case HY_FORMAT_BAD_LABEL:
	case HY_FORMAT_BAD_SUPER:
		return "'hybridctl recover DISK FLASH' saves what it can.";
	default:
		return "Check that DISK comes before FLASH.";
	}
}

bool cache_recognises(const struct cache *cache, const struct block_device *disk)
{
	struct hy_super super = cache->super;
	u8 page[HY_META_BYTES];
	sector_t witness;

	hy_for_each_witness(witness, &super, 0)
		if (block_read(disk, witness, page, sizeof(page)) ?
		    !hy_witness_renew(&super, witness, page) : witness < HY_HEAD_SECTORS)
			return false;
	return true;
}

bool cache_mark_retired(const struct block_device *flash, struct cache *cache)
{
	cache->super.flags |= cpu_to_le32(HY_SUPER_RETIRED);
	return cache_write_super(flash, cache);
}

static bool write_zeroes(const struct block_device *flash, sector_t start, sector_t end)
{
	static u8 zeroes[HY_MIB_SECTORS][HY_SECTOR_BYTES];

	for (; start < end; start += HY_MIB_SECTORS)
		if (!block_write(flash, start, zeroes,
				 min(end - start, HY_MIB_SECTORS) * HY_SECTOR_BYTES))
			return false;
	return true;
}

static bool wipe_edges(const struct block_device *flash)
{
	unsigned int i;

	for (i = 0; i < HY_EDGES; i++) {
		struct hy_edge edge = hy_edge(i, flash->sectors);

		if (!write_zeroes(flash, edge.start, edge.end))
			return false;
	}
	return block_flush(flash);
}

/* The label goes first, so that a cut leaves nothing that could be started. */
static bool erase(const struct block_device *flash)
{
	return write_zeroes(flash, 0, HY_META_SECTORS) && block_flush(flash) &&
	       write_zeroes(flash, HY_META_SECTORS, HY_TABLE_SECTOR) && block_flush(flash) &&
	       wipe_edges(flash);
}

bool cache_retire(const struct block_device *flash, struct cache *cache)
{
	if (cache->verdict != HY_FORMAT_OK)
		return erase(flash);
	cache->super.flags |= cpu_to_le32(HY_SUPER_WIPED);
	return cache_mark_retired(flash, cache) && wipe_edges(flash) &&
	       write_zeroes(flash, 0, HY_META_SECTORS) && block_flush(flash);
}

int cache_blank(const struct block_device *flash)
{
	return erase(flash) ? 0 : fail("cannot write to %s: %m", flash->path);
}

/*
 * Reads a mapping table. Unlike the module, it goes on past damage, to save the rest.
 */

#define FIRST_ROOM	1024

struct scan {
	const struct hy_super *super;
	struct table *table;
	size_t dirty_room;
	/* If set, the slots to list are the clean ones of @list that lie outside these. */
	const struct hy_volume *witnessed;
	enum hy_list list;
	u8 *dirty_blocks;	/* a bit for each block of the disk */
};

static bool entry_is_sound(const struct hy_super *super, u32 slot, const struct hy_entry *entry)
{
	hy_block_t block = to_block(le32_to_cpu(entry->block));
	u64 on_disk = hy_overlap_mask(block, 0, le64_to_cpu(super->disk_sectors));
	struct hy_shape shape = hy_super_shape(super);
	bool cell = slot >= shape.slots;

	return !entry->valid ||
	       (slot < shape.slots + shape.cells && hy_entry_has_known_flags(entry) &&
		(!cell || hy_entry_suits_cell(entry, shape.slots)) && !(hy_entry_valid(entry, cell) & ~on_disk));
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

static void add_entry(struct scan *scan, u32 slot, const struct hy_table_sector *sector,
		      const struct hy_checksum_sector *sums)
{
	const struct hy_entry *entry = &sector->entries[slot % HY_SECTOR_ENTRIES];
	u32 block = le32_to_cpu(entry->block), i;
	bool cell = slot >= hy_super_shape(scan->super).slots;
	u64 valid = hy_entry_valid(entry, cell);
	u64 home = cell ? le32_to_cpu(entry->cell.host) : slot;
	struct table *table = scan->table;
	struct dirty_slot *listed;

	if (entry->flags & HY_ENTRY_DIRTY)
		scan->dirty_blocks[block / 8] |= BIT(block % 8);
	table->unordered |= entry->flags == HY_ENTRY_DIRTY;
	if (!is_listed(scan, entry)) {
		table->clean_sectors += hweight64(valid);
		return;
	}
	if (table->dirty_count == scan->dirty_room) {
		scan->dirty_room = 2 * scan->dirty_room ?: FIRST_ROOM;
		table->dirty = need(reallocarray(table->dirty, scan->dirty_room,
						 sizeof(*table->dirty)));
	}
	listed = &table->dirty[table->dirty_count++];
	*listed = (struct dirty_slot) {
		.valid = valid,
		.block = to_block(block),
		.start = le64_to_cpu(scan->super->data_sector) + home * HY_BLOCK_SECTORS +
			 (cell ? hy_cell_shift(slot, entry->cell.page) : 0),
		.is_cell = cell,
		.generation = hy_entry_generation(entry),
		.since = le32_to_cpu(sector->dirty_since),
	};
	for (i = 0; i < HY_BLOCK_PAGES; i++)
		listed->checksums[i] = le16_to_cpu(sums->checksums[slot % HY_SECTOR_ENTRIES][i]);
}

static void add_sector(struct scan *scan, u32 index, struct hy_table_sector *sector,
		       struct hy_checksum_sector *sums)
{
	u64 since = le32_to_cpu(sector->dirty_since);
	struct table *table = scan->table;
	bool dropped = false;
	u32 i;

	if (since && (!table->dirty_since || since < table->dirty_since))
		table->dirty_since = since;
	if (hy_super_has_checksums(scan->super))
		hy_checksums_fit(sums, sector, index, hy_super_shape(scan->super).slots, &dropped);
	for (i = 0; i < HY_SECTOR_ENTRIES; i++)
		if (sector->entries[i].valid)
			add_entry(scan, index * HY_SECTOR_ENTRIES + i, sector, sums);
}

/* A page that cannot be read comes back as zeroes, which fail their checksums. */
static void read_copy(const struct block_device *flash, sector_t sector, void *page)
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

/* Empties the sectors of such a page that make no sense, and returns their number. */
static u32 give_up_unsound(const struct hy_super *super, u32 first, struct hy_table_page *page)
{
	u32 count = 0, i;

	for (i = 0; i < HY_META_SECTORS; i++) {
		if (sector_is_sound(super, first + i, &page->sectors[i]))
			continue;
		page->sectors[i] = (struct hy_table_sector) {};
		hy_table_sector_seal(&page->sectors[i], super->uuid, first + i);
		count++;
	}
	return count;
}

/* Reads the checksums of that page's @entries. */
static struct hy_sums_found read_checksums(const struct block_device *flash, const struct hy_super *super, u32 first,
					   const struct hy_table_page *entries, struct hy_checksum_page *sums)
{
	u32 page = first / HY_META_SECTORS, seed = hy_checksum_seed(super->uuid);
	struct hy_geometry geometry = hy_super_geometry(super);
	struct hy_checksum_page second;

	if (!hy_super_has_checksums(super) || !hy_entries_in_use(entries))
		return (struct hy_sums_found) {};
	read_copy(flash, hy_checksums_sector(&geometry, false) + first, sums);
	if (hy_checksums_suffice(sums, entries, page, seed))
		return (struct hy_sums_found) {};
	read_copy(flash, hy_checksums_sector(&geometry, true) + first, &second);
	return hy_checksums_mend(sums, &second, entries, page, seed);
}

static u32 table_sectors(const struct hy_super *super)
{
	struct hy_shape shape = hy_super_shape(super);

	return hy_table_pages(shape.slots + shape.cells) * HY_META_SECTORS;
}

static int compare_generations(const struct dirty_slot *first, const struct dirty_slot *second)
{
	return (s16)(first->generation - second->generation);
}

static int compare_blocks(const struct dirty_slot *first, const struct dirty_slot *second)
{
	return (from_block(first->block) > from_block(second->block)) -
	       (from_block(first->block) < from_block(second->block));
}

static int by_block_then_newest(const void *a, const void *b)
{
	return compare_blocks(a, b) ?: compare_generations(b, a) ?:
	       ((const struct dirty_slot *)a)->is_cell - ((const struct dirty_slot *)b)->is_cell;
}

static int by_generation_then_block(const void *a, const void *b)
{
	return compare_generations(a, b) ?: compare_blocks(a, b);
}

/* Nothing says which of two slots of one generation is the newer, so neither can be trusted. */
static void relate_versions(struct table *table)
{
	struct dirty_slot *older;
	u64 beside = 0;

	qsort(table->dirty, table->dirty_count, sizeof(*table->dirty), by_block_then_newest);
	for (older = table->dirty + 1; older < table->dirty + table->dirty_count; older++) {
		struct dirty_slot *newer = older - 1;

		beside = older->block == newer->block && older->generation == newer->generation ?
			 beside | newer->valid : 0;
		if (older->block != newer->block)
			continue;
		if (beside && (!older->is_cell || beside & older->valid))
			extents_add_mask(&table->disputed, older->block, HY_WHOLE_BLOCK);
		older->rewritten = newer->rewritten | newer->valid;
		older->has_versions = true;
		newer->has_versions = true;
	}
	extents_round(&table->disputed, 1, U64_MAX);
}

/* Under a dirty version, a clean one need not be as on the disk. */
static void keep_trusted(const struct scan *scan)
{
	struct table *table = scan->table;
	const struct dirty_slot *dirty;
	size_t kept = 0;

	for_each_dirty_slot(dirty, table) {
		u32 block = from_block(dirty->block);

		if (scan->witnessed ? scan->dirty_blocks[block / 8] & BIT(block % 8) :
				      extents_overlap(&table->disputed, hy_block_start(dirty->block), 1))
			continue;
		table->dirty_sectors += hweight64(dirty->valid);
		table->dirty[kept++] = *dirty;
	}
	table->dirty_count = kept;
}

void table_read_clean(const struct block_device *flash, const struct cache *cache,
		      enum hy_list list, const struct hy_volume *witnessed, struct table *table)
{
	struct hy_checksum_page sums = {};
	struct hy_sums_found found;
	struct hy_table_page page;
	u32 total = table_sectors(&cache->super), first, i;
	sector_t disk_sectors = le64_to_cpu(cache->super.disk_sectors);
	struct scan scan = {
		.super = &cache->super,
		.table = table,
		.witnessed = witnessed,
		.list = list,
		.dirty_blocks = need(calloc(disk_sectors / HY_BLOCK_SECTORS / 8 + 1, 1)),
	};

	*table = (struct table) {};
	for (first = 0; first < total; first += HY_META_SECTORS) {
		table->mended_sectors += read_page(flash, &cache->super, first, page.sectors);
		table->damaged_sectors += give_up_unsound(&cache->super, first, &page);
		found = read_checksums(flash, &cache->super, first, &page, &sums);
		table->mended_sectors += found.damaged;
		table->lost_checksums += found.lost;
		for (i = 0; i < HY_META_SECTORS; i++)
			add_sector(&scan, first + i, &page.sectors[i], &sums.sectors[i]);
	}
	if (table->dirty) {
		if (!witnessed)
			relate_versions(table);
		extents_round(&table->disputed, 1, disk_sectors);
		keep_trusted(&scan);
		qsort(table->dirty, table->dirty_count, sizeof(*table->dirty), by_generation_then_block);
	}
	free(scan.dirty_blocks);
}

void table_read(const struct block_device *flash, const struct cache *cache, struct table *table)
{
	table_read_clean(flash, cache, HY_LISTS, NULL, table);
}

/* Each copy may have sectors that the other lacks, so they are written one after the other. */
static bool repair_checksums(const struct block_device *flash, const struct hy_super *super, u32 first,
			     const struct hy_table_page *entries)
{
	struct hy_geometry geometry = hy_super_geometry(super);
	struct hy_checksum_page sums;
	struct hy_sums_found found = read_checksums(flash, super, first, entries, &sums);

	if (!found.damaged && !found.lost)
		return true;
	hy_checksums_seal(&sums, first / HY_META_SECTORS, hy_checksum_seed(super->uuid));
	return block_write(flash, hy_checksums_sector(&geometry, true) + first, &sums, sizeof(sums)) &&
	       block_flush(flash) &&
	       block_write(flash, hy_checksums_sector(&geometry, false) + first, &sums, sizeof(sums));
}

bool table_repair(const struct block_device *flash, const struct cache *cache)
{
	const struct hy_super *super = &cache->super;
	u32 total = table_sectors(super), first, changed;
	struct hy_table_page page;

	/* After a kernel crash, what is read here could still be lost. */
	if (!block_flush(flash))
		return false;
	for (first = 0; first < total; first += HY_META_SECTORS) {
		changed = read_page(flash, super, first, page.sectors);
		changed += give_up_unsound(super, first, &page);
		if ((changed && !block_write(flash, HY_TABLE_SECTOR + first, &page, sizeof(page))) ||
		    !repair_checksums(flash, super, first, &page))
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

bool table_has_dirty(const struct block_device *flash, const struct cache *cache)
{
	struct table table;
	bool dirty;

	table_read(flash, cache, &table);
	dirty = table.dirty_count;
	table_clear(&table);
	return dirty;
}

/* Takes the lowest run of set bits out of *@mask, which must have one. */
static struct extent mask_take_run(u64 *mask)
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

/*
 * Copies dirty slots as write-back does, a burst at a time. The page cache merges the writes.
 */

/* Returns the sectors of @mask that could not be read. */
static u64 read_sectors(const struct block_device *flash, sector_t start, u64 mask, u8 *data)
{
	u64 failed = 0;

	while (mask) {
		struct extent run = mask_take_run(&mask);

		if (!block_read(flash, start + run.sector, data + run.sector * HY_SECTOR_BYTES,
				run.count * HY_SECTOR_BYTES))
			failed |= hy_sector_mask(run.sector, run.count);
	}
	return failed;
}

static u64 damaged_sectors(const struct cache *cache, const struct dirty_slot *dirty, u8 *data)
{
	u16 found[HY_BLOCK_PAGES];
	void *pages[HY_BLOCK_PAGES];
	u64 damaged = 0;
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++)
		pages[page] = data + page * HY_PAGE_BYTES;
	hy_checksum_block(hy_checksum_seed(cache->super.uuid), hy_block_start(dirty->block),
			  dirty->valid, pages, found);
	for (page = 0; page < HY_BLOCK_PAGES; page++)
		if (dirty->checksums[page] && dirty->checksums[page] != found[page])
			damaged |= hy_block_bits(U8_MAX, page);
	return damaged & dirty->valid;
}

u64 dirty_slot_read(const struct block_device *flash, const struct cache *cache,
		    const struct dirty_slot *dirty, u8 data[HY_BLOCK_BYTES])
{
	sector_t start = dirty->start;
	u64 suspect = read_sectors(flash, start, dirty->valid, data), failed = 0;
	u32 page;

	/* One bad sector must not cost the whole slot. */
	for (page = 0; suspect && page < HY_BLOCK_SECTORS; page += HY_META_SECTORS)
		failed |= read_sectors(flash, start, suspect & hy_sector_mask(page, HY_META_SECTORS),
				       data);
	return failed | damaged_sectors(cache, dirty, data);
}

static bool write_sectors(const struct block_device *disk, hy_block_t block, u64 mask,
			  const u8 *data)
{
	while (mask) {
		struct extent run = mask_take_run(&mask);

		if (!block_write(disk, hy_block_start(block) + run.sector,
				 data + run.sector * HY_SECTOR_BYTES, run.count * HY_SECTOR_BYTES))
			return false;
	}
	return true;
}

struct burst {
	const struct dirty_slot *first;
	u32 count;
	u64 failed[HY_BURST_SLOTS];
	u8 data[HY_BURST_SLOTS][HY_BLOCK_BYTES];
};

/* Returns whether it lacks something that no later generation has. */
static bool read_burst(const struct block_device *flash, const struct cache *cache,
		       const struct dirty_slot *end, struct burst *burst, struct extents *unreadable)
{
	const struct dirty_slot *dirty = burst->first;
	u64 lost = 0;

	for (burst->count = 0; burst->count < HY_BURST_SLOTS && dirty < end &&
	     dirty->generation == burst->first->generation; burst->count++, dirty++) {
		u64 failed = dirty_slot_read(flash, cache, dirty, burst->data[burst->count]);

		burst->failed[burst->count] = failed;
		extents_add_mask(unreadable, dirty->block, failed & ~dirty->rewritten);
		lost |= failed & ~dirty->rewritten;
	}
	return lost;
}

static bool write_burst(const struct block_device *disk, const struct burst *burst)
{
	u32 i;

	for (i = 0; i < burst->count; i++)
		if (!write_sectors(disk, burst->first[i].block, burst->first[i].valid & ~burst->failed[i],
				   burst->data[i]))
			return false;
	return block_flush(disk);
}

static u64 time_of_generation(const struct table *table, u16 generation)
{
	const struct dirty_slot *dirty;
	u32 time = 1;

	for_each_dirty_slot(dirty, table)
		if (dirty->generation == generation)
			time = max(time, dirty->since);
	return time;
}

int dirty_copy(const struct block_device *flash, const struct cache *cache,
	       const struct table *table, const struct block_device *disk,
	       struct extents *unreadable, u64 *stopped)
{
	struct progress progress = { .activity = disk ? "Writing back" : "Reading dirty data" };
	const struct dirty_slot *end = table->dirty + table->dirty_count;
	struct burst *burst = need(malloc(sizeof(*burst)));
	u64 left = table->dirty_sectors;
	int error = 0;
	u32 i;

	for (burst->first = table->dirty; burst->first < end; burst->first += burst->count) {
		progress_show(&progress, left / 2);
		if (read_burst(flash, cache, end, burst, unreadable) && stopped) {
			*stopped = time_of_generation(table, burst->first->generation);
			break;
		}
		if (disk && !write_burst(disk, burst)) {
			error = errno;
			break;
		}
		for (i = 0; i < burst->count; i++)
			left -= hweight64(burst->first[i].valid);
	}
	progress_end(&progress);
	free(burst);
	extents_round(unreadable, 1, U64_MAX);
	errno = error;
	return error ? fail("cannot write to %s: %m", disk->path) : 0;
}
