// SPDX-License-Identifier: GPL-2.0
/*
 * The input changes a good label and superblocks, and fills the table. Checksums
 * are put right, or nothing would get past them. The module and hybridctl must
 * then agree on whether the table is sound, and on what is dirty.
 */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "dm-hybrid/core/format/state.h"
#include "hybridctl/cache.h"
#include "input.h"

#define SLOTS		256
#define MOST_SLOTS	(2 * HY_PAGE_ENTRIES)
#define DATA_SECTOR	512
#define FLASH_SECTORS	(DATA_SECTOR + MOST_SLOTS * HY_BLOCK_SECTORS)
#define DISK_SECTORS	1000001

enum step_kind { CHANGE_LABEL, CHANGE_SUPER, CHANGE_SUPERS, SET_ENTRY, SET_TIME, SPOIL, NR_KINDS };

struct step {
	u8 kind, value;
	u16 place;
	u32 block;
	u64 bits;
};

static union {
	struct hy_label label;
	struct hy_super supers[HY_TABLE_SECTOR / HY_META_SECTORS];
	struct hy_table_sector sectors[HY_TABLE_SECTOR + 2 * HY_META_SECTORS];
} image;

static struct hy_super *super(unsigned int copy)
{
	return &image.supers[HY_SUPER_SECTOR(copy) / HY_META_SECTORS];
}

static void take_step(const struct step *step)
{
	u32 slot = step->place % MOST_SLOTS, offset = step->place % offsetof(struct hy_super, reserved);
	struct hy_table_sector *sector = &image.sectors[HY_TABLE_SECTOR + slot / HY_SECTOR_ENTRIES];

	switch (step->kind % NR_KINDS) {
	case CHANGE_LABEL:
		((u8 *)&image.label)[offset] = step->value;
		break;
	case CHANGE_SUPERS:
		((u8 *)super(1))[offset] = step->value;
		((u8 *)super(0))[offset] = step->value;
		break;
	case CHANGE_SUPER:
		((u8 *)super(step->bits % HY_SUPER_COPIES))[offset] = step->value;
		break;
	case SET_ENTRY:
		sector->entries[slot % HY_SECTOR_ENTRIES] = (struct hy_entry) {
			.valid = step->bits, .block = step->block, .flags = step->value,
			.heat = step->kind, .wear = step->place,
		};
		break;
	case SET_TIME:
		sector->dirty_since = step->bits;
	}
}

static void make_image(const u8 *data, size_t size)
{
	const struct hy_geometry geometry = { .nr_slots = SLOTS, .data_sector = DATA_SECTOR };
	const u8 uuid[HY_UUID_BYTES] = { 1 };
	struct step step = {};
	u32 i;

	memset(&image, 0, sizeof(image));
	hy_label_init(&image.label, uuid);
	hy_super_init(super(0), uuid, &geometry, HY_SECTOR_BYTES);
	super(0)->disk_sectors = cpu_to_le64(DISK_SECTORS);
	*super(1) = *super(0);
	for (; size >= sizeof(step); data += sizeof(step), size -= sizeof(step))
		take_step(memcpy(&step, data, sizeof(step)));

	for (i = 0; i < HY_SUPER_COPIES; i++)
		hy_super_seal(super(i));
	for (i = 0; i < 2 * HY_META_SECTORS; i++)
		hy_table_sector_seal(&image.sectors[HY_TABLE_SECTOR + i], uuid, i);
	if (step.kind % NR_KINDS == SPOIL)
		((u8 *)&image)[step.block % sizeof(image)] ^= step.value;
}

static bool load_page(const struct block_device *flash, const struct hy_super *chosen,
		      struct hy_cache *cache, u32 page)
{
	struct hy_geometry geometry = hy_super_geometry(chosen);
	sector_t offset = page * HY_META_SECTORS;
	struct hy_table_page contents, spare;
	bool has_checksums = hy_super_has_checksums(chosen);
	struct hy_checksum_page sums[2];
	struct hy_mending found;
	u32 i;

	for (i = 0; has_checksums && i < ARRAY_SIZE(sums); i++)
		assert(block_read(flash, hy_checksums_sector(&geometry, i) + offset, &sums[i], sizeof(*sums)));
	cache->checksum_seed = hy_checksum_seed(chosen->uuid);
	assert(block_read(flash, HY_TABLE_SECTOR + offset, &contents, sizeof(contents)));
	assert(block_read(flash, hy_spare_plan(&geometry).sector + offset, &spare, sizeof(spare)));
	if (!hy_entries_mend(&contents, hy_super_has_spare(chosen) ? &spare : NULL, page, chosen->uuid, &found))
		return false;
	if (has_checksums)
		hy_checksums_mend(&sums[0], &sums[1], &contents, page, cache->checksum_seed);
	return hy_checksums_decode(cache, page, 1 << 30, 0, &contents, has_checksums ? sums : NULL);
}

static void compare_with_module(const struct block_device *flash, const struct hy_super *chosen,
				const struct table *table)
{
	struct hy_shape shape = hy_super_shape(chosen);
	void *index = calloc(1, hy_map_bytes(shape));
	struct hy_cache cache = {};
	const struct dirty_slot *dirty;
	bool loads = true;
	u32 page;

	hy_cache_init(&cache, index, shape, le64_to_cpu(chosen->disk_sectors), 0);
	for (page = 0; page < hy_table_pages(shape.slots + shape.cells) && loads; page++)
		loads = load_page(flash, chosen, &cache, page);

	/* Only the module looks for cells that claim the same place. */
	assert(loads ? !table_is_damaged(table) : table_is_damaged(table) || shape.cells);
	if (loads) {
		assert(cache.map.dirty_sectors == table->dirty_sectors);
		for_each_dirty_slot(dirty, table)
			assert(!(dirty->valid & ~hy_map_sectors(&cache.map, dirty->block)));
	}
	free(index);
}

/* Even from a damaged table, recover must stay within both devices, and write nothing twice. */
static void check_bounds(const struct block_device *flash, const struct cache *cache,
			 const struct table *table)
{
	const struct dirty_slot *dirty;
	u8 data[HY_BLOCK_BYTES];
	struct extents written = {};
	const struct extent *extent;
	u64 end = 0;

	for_each_dirty_slot(dirty, table) {
		assert(!dirty_slot_read(flash, cache, dirty, data));
		extents_add_mask(&written, dirty->block, dirty->valid);
	}
	for_each_extent(extent, &written) {
		assert(extent->sector >= end);
		end = extent->sector + extent->count;
	}
	assert(end <= le64_to_cpu(cache->super.disk_sectors));
	assert(extents_sectors(&written) == table->dirty_sectors);
	extents_clear(&written);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct block_device flash = { .sectors = FLASH_SECTORS, .open = true };
	struct cache cache;
	struct table table;

	make_image(data, size);
	flash.fd = open(input_file(&image, sizeof(image)), O_RDWR);
	assert(!ftruncate(flash.fd, FLASH_SECTORS * HY_SECTOR_BYTES) && cache_read(&flash, &cache));
	if (cache.verdict == HY_FORMAT_BAD_LABEL)
		cache_read_unlabelled(&flash, &cache);
	if (cache.verdict == HY_FORMAT_OK) {
		table_read(&flash, &cache, &table);
		compare_with_module(&flash, &cache.super, &table);
		check_bounds(&flash, &cache, &table);
		table_clear(&table);
	}
	block_close(&flash);
	return 0;
}
