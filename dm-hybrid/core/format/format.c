// SPDX-License-Identifier: GPL-2.0
/* Layout, checksums and validation of the on-flash format. */
#include <linux/crc32.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "format.h"

/*
 * Of all that libblkid knows, the furthest in are LUKS2's second header, at 4 MiB, and
 * Promise's RAID metadata, 3087 sectors before the end.
 */
#define HEAD_SECTORS	(5 * HY_MIB_SECTORS)
#define TAIL_SECTORS	(2 * HY_MIB_SECTORS)

/* The entries, their spare and two of checksums. */
#define TABLES		4
/* With so many, the time that write-back would take limits scattered writes, and cells cannot help. */
#define ENOUGH_ENTRIES	32768U

static_assert(sizeof(struct hy_label) == HY_META_BYTES);
static_assert(sizeof(struct hy_super) == HY_META_BYTES);
static_assert(sizeof(struct hy_usage) == 400);
static_assert(sizeof(struct hy_table_sector) == HY_SECTOR_BYTES);

const char *hy_verdict_text(enum hy_verdict verdict)
{
	static const char * const text[] = {
		[HY_FORMAT_OK] = "flash holds a dm-hybrid cache",
		[HY_FORMAT_BLANK] = "flash is blank",
		[HY_FORMAT_FOREIGN] = "flash is not blank and not a dm-hybrid cache",
		[HY_FORMAT_NEWER] = "the cache has a newer format than this release reads",
		[HY_FORMAT_BAD_LABEL] = "the cache's label is damaged",
		[HY_FORMAT_NO_LABEL] = "flash holds a dm-hybrid cache whose label was erased",
		[HY_FORMAT_BAD_SUPER] = "the cache's superblock is damaged, in both copies",
		[HY_FORMAT_TRUNCATED] = "flash is too small for the cache that it holds",
	};

	return text[verdict];
}

/* CRC-32 of a label or superblock, with its checksum field taken as zero. */
static __le32 meta_checksum(const void *meta, const __le32 *field)
{
	size_t before = (const u8 *)field - (const u8 *)meta;
	__le32 zero = 0;
	u32 crc = crc32_le(~0U, meta, before);

	crc = crc32_le(crc, (const u8 *)&zero, sizeof(zero));
	crc = crc32_le(crc, (const u8 *)(field + 1), HY_META_BYTES - before - sizeof(*field));
	return cpu_to_le32(~crc);
}

static sector_t tables_end(u32 nr_entries, u32 tables)
{
	return HY_TABLE_SECTOR + (sector_t)hy_table_pages(nr_entries) * HY_META_SECTORS * tables;
}

struct hy_geometry hy_geometry_plan(sector_t flash_sectors)
{
	sector_t usable = round_down(flash_sectors, HY_MIB_SECTORS);
	u32 slots = usable >> HY_BLOCK_SHIFT;
	struct hy_geometry geometry;

	geometry.nr_cells = min(3 * slots, ENOUGH_ENTRIES - min(slots, ENOUGH_ENTRIES));
	geometry.data_sector = round_up(tables_end(slots + geometry.nr_cells, TABLES), HY_MIB_SECTORS);
	geometry.nr_slots = (usable - geometry.data_sector) >> HY_BLOCK_SHIFT;
	geometry.table_pages = hy_table_pages(geometry.nr_slots + geometry.nr_cells);
	return geometry;
}

struct hy_geometry hy_super_geometry(const struct hy_super *super)
{
	return (struct hy_geometry) {
		.nr_slots = le32_to_cpu(super->nr_slots),
		.nr_cells = le16_to_cpu(super->nr_cells),
		.table_pages = hy_table_pages(le32_to_cpu(super->nr_slots) + le16_to_cpu(super->nr_cells)),
		.data_sector = le64_to_cpu(super->data_sector),
	};
}

/* @count tables from the @nth on. Format 1 may have left no room for them; they then take the last slots. */
static struct hy_spare plan_tables(const struct hy_geometry *geometry, u32 nth, u32 count, u32 nr_slots)
{
	u32 each = geometry->table_pages * HY_META_SECTORS, sectors = count * each;
	struct hy_spare place = { HY_TABLE_SECTOR + (sector_t)nth * each, nr_slots };

	if (place.sector + sectors > geometry->data_sector) {
		place.nr_slots -= round_up(DIV_ROUND_UP(sectors, HY_BLOCK_SECTORS), HY_RUN_BLOCKS);
		place.sector = geometry->data_sector + (sector_t)place.nr_slots * HY_BLOCK_SECTORS;
	}
	return place;
}

struct hy_spare hy_spare_plan(const struct hy_geometry *geometry)
{
	return plan_tables(geometry, 1, 1, geometry->nr_slots);
}

struct hy_spare hy_checksums_plan(const struct hy_geometry *geometry)
{
	return plan_tables(geometry, 2, 2, hy_spare_plan(geometry).nr_slots);
}

struct hy_shape hy_geometry_shape(const struct hy_geometry *geometry)
{
	return (struct hy_shape) { hy_checksums_plan(geometry).nr_slots, geometry->nr_cells };
}

struct hy_shape hy_super_shape(const struct hy_super *super)
{
	struct hy_geometry geometry = hy_super_geometry(super);
	struct hy_shape shape = hy_geometry_shape(&geometry);

	if (!hy_super_has_checksums(super))
		shape.slots = hy_super_has_spare(super) ? hy_spare_plan(&geometry).nr_slots : geometry.nr_slots;
	return shape;
}

struct hy_edge hy_edge(unsigned int index, sector_t flash_sectors)
{
	const struct hy_edge edges[HY_EDGES] = {
		{ HY_SUPER_SECTOR(0) + HY_META_SECTORS, HY_SUPER_SECTOR(1) },
		{ HY_SUPER_SECTOR(1) + HY_META_SECTORS, min(HEAD_SECTORS, flash_sectors) },
		{ max(flash_sectors, HEAD_SECTORS + TAIL_SECTORS) - TAIL_SECTORS, flash_sectors },
	};

	return edges[index];
}

void hy_label_init(struct hy_label *label, const u8 *uuid)
{
	memset(label, 0, sizeof(*label));
	memcpy(label->magic, HY_LABEL_MAGIC, HY_MAGIC_BYTES);
	label->version = cpu_to_le32(HY_FORMAT_VERSION);
	memcpy(label->uuid, uuid, HY_UUID_BYTES);
	label->checksum = meta_checksum(label, &label->checksum);
}

enum hy_verdict hy_label_check(const struct hy_label *label)
{
	if (!memchr_inv(label, 0, sizeof(*label)))
		return HY_FORMAT_BLANK;
	if (memcmp(label->magic, HY_LABEL_MAGIC, HY_MAGIC_BYTES))
		return HY_FORMAT_FOREIGN;
	/* A later version may sum differently, so this comes first. */
	if (le32_to_cpu(label->version) > HY_FORMAT_VERSION)
		return HY_FORMAT_NEWER;
	if (!label->version || label->checksum != meta_checksum(label, &label->checksum))
		return HY_FORMAT_BAD_LABEL;
	return HY_FORMAT_OK;
}

void hy_super_init(struct hy_super *super, const u8 *uuid,
		   const struct hy_geometry *geometry, u32 sector_bytes)
{
	memset(super, 0, sizeof(*super));
	memcpy(super->magic, HY_SUPER_MAGIC, HY_MAGIC_BYTES);
	super->version = cpu_to_le32(HY_FORMAT_VERSION);
	memcpy(super->uuid, uuid, HY_UUID_BYTES);
	super->sector_bytes = cpu_to_le32(sector_bytes);
	super->block_sectors = cpu_to_le16(HY_BLOCK_SECTORS);
	super->nr_slots = cpu_to_le32(geometry->nr_slots);
	super->nr_cells = cpu_to_le16(geometry->nr_cells);
	super->table_sector = cpu_to_le64(HY_TABLE_SECTOR);
	super->data_sector = cpu_to_le64(geometry->data_sector);
}

void hy_super_seal(struct hy_super *super)
{
	super->checksum = meta_checksum(super, &super->checksum);
}

void hy_super_advance(struct hy_super *super)
{
	super->sequence = cpu_to_le64(le64_to_cpu(super->sequence) + 1);
	super->optional_features &= cpu_to_le32(HY_KNOWN_FEATURES);
	hy_super_seal(super);
}

static bool geometry_is_sane(const struct hy_super *super)
{
	struct hy_geometry geometry = hy_super_geometry(super);
	u32 sector_bytes = le32_to_cpu(super->sector_bytes);
	u32 nr_slots = le32_to_cpu(super->nr_slots);
	u64 data_sector = le64_to_cpu(super->data_sector);

	return le16_to_cpu(super->block_sectors) == HY_BLOCK_SECTORS &&
	       le64_to_cpu(super->table_sector) == HY_TABLE_SECTOR &&
	       sector_bytes >= HY_SECTOR_BYTES && sector_bytes <= HY_META_BYTES &&
	       is_power_of_2(sector_bytes) &&
	       hy_checksums_plan(&geometry).nr_slots - 1 < nr_slots &&
	       nr_slots <= HY_MAX_FLASH_SECTORS >> HY_BLOCK_SHIFT &&
	       nr_slots % HY_RUN_BLOCKS == 0 &&
	       geometry.nr_cells % HY_RUN_BLOCKS == 0 && geometry.nr_cells <= ENOUGH_ENTRIES &&
	       data_sector >= tables_end(nr_slots + geometry.nr_cells, geometry.nr_cells ? TABLES : 1) &&
	       data_sector < HY_MAX_FLASH_SECTORS &&
	       !hy_offset_in_block(data_sector) &&
	       le64_to_cpu(super->disk_sectors) <= HY_MAX_DISK_SECTORS &&
	       !super->disk_id[HY_DISK_ID_BYTES - 1];
}

static bool witnesses_are_sane(const struct hy_super *super)
{
	unsigned int i;

	if (!(super->optional_features & cpu_to_le32(HY_FEATURE_WITNESSES)))
		return true;
	for (i = 0; i < HY_WITNESSES; i++) {
		u64 sector = le64_to_cpu(super->witnesses[i].sector);

		if (sector && (sector < HY_HEAD_SECTORS || sector % HY_WITNESS_SECTORS ||
			       sector >= round_down(le64_to_cpu(super->disk_sectors), HY_WITNESS_SECTORS)))
			return false;
	}
	return true;
}

static enum hy_verdict check_copy(const struct hy_super *super, const u8 *uuid,
				  sector_t flash_sectors)
{
	struct hy_geometry geometry;

	if (memcmp(super->magic, HY_SUPER_MAGIC, HY_MAGIC_BYTES) ||
	    memcmp(super->uuid, uuid, HY_UUID_BYTES) ||
	    super->checksum != meta_checksum(super, &super->checksum))
		return HY_FORMAT_BAD_SUPER;
	if (le32_to_cpu(super->version) > HY_FORMAT_VERSION || super->required_features)
		return HY_FORMAT_NEWER;
	if (!super->version || !geometry_is_sane(super) || !witnesses_are_sane(super))
		return HY_FORMAT_BAD_SUPER;

	geometry = hy_super_geometry(super);
	if (geometry.data_sector + (sector_t)geometry.nr_slots * HY_BLOCK_SECTORS > flash_sectors)
		return HY_FORMAT_TRUNCATED;
	return HY_FORMAT_OK;
}

enum hy_verdict hy_super_check(const struct hy_super *super,
			       const struct hy_label *label,
			       sector_t flash_sectors)
{
	return check_copy(super, label->uuid, flash_sectors);
}

static enum hy_verdict choose_copy(const struct hy_super copies[HY_SUPER_COPIES], const u8 *uuid,
				   sector_t flash_sectors, unsigned int *newest)
{
	enum hy_verdict result = HY_FORMAT_BAD_SUPER;
	unsigned int copy;

	for (copy = 0; copy < HY_SUPER_COPIES; copy++) {
		enum hy_verdict verdict = check_copy(&copies[copy], uuid, flash_sectors);

		if (verdict == HY_FORMAT_BAD_SUPER)
			continue;
		if (verdict != HY_FORMAT_OK)
			return verdict;
		if (result != HY_FORMAT_OK ||
		    le64_to_cpu(copies[copy].sequence) > le64_to_cpu(copies[*newest].sequence))
			*newest = copy;
		result = HY_FORMAT_OK;
	}
	return result;
}

enum hy_verdict hy_super_choose(const struct hy_super copies[HY_SUPER_COPIES],
				const struct hy_label *label,
				sector_t flash_sectors, unsigned int *newest)
{
	return choose_copy(copies, label->uuid, flash_sectors, newest);
}

bool hy_super_choose_unlabelled(const struct hy_super copies[HY_SUPER_COPIES],
				sector_t flash_sectors, unsigned int *newest)
{
	return choose_copy(copies, copies[0].uuid, flash_sectors, newest) == HY_FORMAT_OK ||
	       choose_copy(copies, copies[1].uuid, flash_sectors, newest) == HY_FORMAT_OK;
}

/* The UUID rules out an earlier cache's sector, and the index a misplaced one. */
static __le32 table_checksum(const struct hy_table_sector *sector, const u8 *uuid, u32 index)
{
	__le32 position = cpu_to_le32(index);
	u32 crc = crc32_le(~0U, uuid, HY_UUID_BYTES);

	crc = crc32_le(crc, (const u8 *)&position, sizeof(position));
	crc = crc32_le(crc, (const u8 *)sector, offsetof(struct hy_table_sector, checksum));
	return cpu_to_le32(~crc);
}

void hy_table_sector_seal(struct hy_table_sector *sector, const u8 *uuid, u32 index)
{
	sector->checksum = table_checksum(sector, uuid, index);
}

bool hy_table_sector_intact(const struct hy_table_sector *sector, const u8 *uuid,
			    u32 index)
{
	return sector->checksum == table_checksum(sector, uuid, index);
}
