/* SPDX-License-Identifier: GPL-2.0 */
/* The on-flash format, shared with hybridctl. Documentation/reference.md explains it. */
#ifndef DM_HYBRID_FORMAT_H
#define DM_HYBRID_FORMAT_H

#include <linux/kernel.h>
#include <linux/types.h>

#include "../common/units.h"

#define HY_FORMAT_VERSION	2
#define HY_LABEL_MAGIC		"dm-hybrid cache"
#define HY_SUPER_MAGIC		"dm-hybrid super"
#define HY_MAGIC_BYTES		16
#define HY_UUID_BYTES		16
#define HY_DISK_ID_BYTES	128

/* The label, each superblock and each page of the table is this long. */
#define HY_META_BYTES		4096
#define HY_META_SECTORS		(HY_META_BYTES / HY_SECTOR_BYTES)

#define HY_SUPER_COPIES		2
#define HY_SUPER_SECTOR(copy)	((copy) ? 128 : 8)
#define HY_TABLE_SECTOR		256

#define HY_MIN_FLASH_SECTORS	(64 * HY_MIB_SECTORS)
#define HY_MAX_FLASH_SECTORS	(1024 * 1024 * HY_MIB_SECTORS)
#define HY_MIN_DISK_SECTORS	HY_MIB_SECTORS
#define HY_MAX_DISK_SECTORS	(128 * HY_MAX_FLASH_SECTORS)

/* Each page of the disk's head is a witness. It takes in the superblocks of ext4, XFS and btrfs. */
#define HY_HEAD_SECTORS		(3 * HY_BLOCK_SECTORS)
#define HY_WITNESS_SECTORS	HY_META_SECTORS
#define HY_WITNESSES		19
#define HY_VOLUMES		16
#define HY_SUM_ANY		0
#define HY_LOG_UNKNOWN		(~0ULL)

/* All that is not zero lies in the first sector, so a label cannot be torn. */
struct hy_label {
	u8 magic[HY_MAGIC_BYTES];
	__le32 version;
	__le32 checksum;
	u8 uuid[HY_UUID_BYTES];
	u8 zero[4056];
};

/* The disk's cache holds no write of ours, so a start need not flush it. */
#define HY_SUPER_DISK_FLUSHED	0x1
/* A hibernation image may hold this device, so a start changes nothing until it is asked to. */
#define HY_SUPER_HIBERNATED	0x2
/* There is no cache here, whatever the label says: it was given up, or is not yet made. */
#define HY_SUPER_RETIRED	0x4
/* Recovery has written some of the dirty data to the disk, so a start writes all of it at once. */
#define HY_SUPER_RECOVERING	0x8
/* Retiring zeroes the edges before the label. So what is there after that is somebody else's. */
#define HY_SUPER_WIPED		0x80000000U

/* Optional features. A field that belongs to one means nothing while its bit is clear. */
#define HY_FEATURE_USAGE	0x1
#define HY_FEATURE_WITNESSES	0x2
#define HY_FEATURE_SPARE	0x4
#define HY_FEATURE_CHECKSUMS	0x8
#define HY_KNOWN_FEATURES \
	(HY_FEATURE_USAGE | HY_FEATURE_WITNESSES | HY_FEATURE_SPARE | HY_FEATURE_CHECKSUMS)

/* The present hour of the wall clock, and the day before it. */
#define HY_USAGE_HOURS		25

/* What the drives have been through since the cache was made. The newest hour is first. */
struct hy_usage {
	__le64 written_sectors, wakes, stops;
	__le64 hour;			/* the newest, counted from 1970 */
	__le64 hourly_sectors[HY_USAGE_HOURS];
	__le32 hourly_wakes[HY_USAGE_HOURS];
	u8 reserved[68];
};

/* A sector of the disk has one of these two sums, or any if the first is HY_SUM_ANY. */
struct hy_sums {
	__le32 before, after;
};

/* A page of the disk beyond its head, or unused if @sector is 0. */
struct hy_witness {
	__le64 sector;
	struct hy_sums sums[HY_WITNESS_SECTORS];
};

/* Sectors that do not change unless @witness does, or @log if it is not 0. Unused if @end is 0. */
struct hy_volume {
	__le64 start, end;
	__le64 witness, log;
};

struct hy_super {
	u8 magic[HY_MAGIC_BYTES];
	__le32 version;
	__le32 checksum;
	u8 uuid[HY_UUID_BYTES];
	__le64 sequence;
	__le32 optional_features;	/* unknown ones are ignored and cleared */
	__le32 required_features;	/* unknown ones mean a newer format */
	__le32 flags;
	__le32 sector_bytes;		/* of the device that the target presents */
	__le16 block_sectors;
	__le16 nr_cells;
	__le32 nr_slots;
	__le64 table_sector;
	__le64 data_sector;
	__le64 disk_sectors;
	u8 disk_id[HY_DISK_ID_BYTES];	/* text, empty if the disk gives none */
	struct hy_usage usage;
	struct hy_volume volumes[HY_VOLUMES];
	struct hy_witness witnesses[HY_WITNESSES];
	u8 reserved[56];
	struct hy_sums head[HY_HEAD_SECTORS];
};

#define HY_ENTRY_DIRTY		0x1
/* It is dirty and has a generation. One without is of format 1, and counts as generation 0. */
#define HY_ENTRY_ORDERED	0x2
/* The disk may have a part of its generation. */
#define HY_ENTRY_BEGUN		0x4

/* An entry with no valid sector is empty. */
struct hy_entry {
	union {
		__le64 valid;
		struct {
			u8 sectors, page;
			__le16 zero;
			__le32 host;
		} cell;
	};
	__le32 block;
	u8 flags;
	u8 heat;
	union {
		__le16 wear;
		__le16 generation;
	};
};

static inline u64 hy_entry_valid(const struct hy_entry *entry, bool cell)
{
	return cell ? hy_block_bits(entry->cell.sectors, entry->cell.page) : le64_to_cpu(entry->valid);
}

/* A cell is in the table only while it is dirty. */
static inline bool hy_entry_suits_cell(const struct hy_entry *entry, u32 nr_slots)
{
	return entry->flags & HY_ENTRY_ORDERED && entry->cell.sectors && entry->cell.page < HY_BLOCK_PAGES &&
	       !entry->cell.zero && le32_to_cpu(entry->cell.host) < nr_slots;
}

static inline bool hy_entry_has_known_flags(const struct hy_entry *entry)
{
	return !(entry->flags & ~HY_ENTRY_DIRTY) ||
	       (entry->flags & ~HY_ENTRY_BEGUN) == (HY_ENTRY_DIRTY | HY_ENTRY_ORDERED);
}

static inline u16 hy_entry_generation(const struct hy_entry *entry)
{
	return entry->flags & HY_ENTRY_ORDERED ? le16_to_cpu(entry->generation) : 0;
}

struct hy_table_sector {
	struct hy_entry entries[HY_SECTOR_ENTRIES];
	__le32 dirty_since;		/* Unix time, of the oldest generation here */
	__le16 wear[2];			/* whole rewrites, for each group of slots here; 0 in format 1 */
	u8 wear_pages[2];		/* beyond those */
	__le16 revision;		/* one more at each commit that does more than remove */
	__le32 checksum;
};

#define HY_CHECKSUM_UNLISTED	0	/* the page is not cached, whatever its entry says */
#define HY_CHECKSUM_UNKNOWN	1

/* Of the data of the same slots. Their table has two copies, and the first of the entries' revision counts. */
struct hy_checksum_sector {
	__le16 checksums[HY_SECTOR_ENTRIES][HY_BLOCK_PAGES];
	__le16 revision;		/* of the entries */
	u8 reserved[10];
	__le32 seal;
};

enum hy_verdict {
	HY_FORMAT_OK,
	HY_FORMAT_BLANK,
	HY_FORMAT_FOREIGN,
	HY_FORMAT_NEWER,
	HY_FORMAT_BAD_LABEL,
	HY_FORMAT_NO_LABEL,
	HY_FORMAT_BAD_SUPER,
	HY_FORMAT_TRUNCATED,
};

struct hy_geometry {
	u32 nr_slots, nr_cells;
	u32 table_pages;
	sector_t data_sector;
};

/* The place of a further table: the spare, which has only the dirty entries, or the checksums'. */
struct hy_spare {
	sector_t sector;
	u32 nr_slots;		/* that it leaves for data */
};

struct hy_spare hy_spare_plan(const struct hy_geometry *geometry);

static inline bool hy_super_has_spare(const struct hy_super *super)
{
	return le32_to_cpu(super->optional_features) & HY_FEATURE_SPARE;
}

/* They come on top of the spare. */
struct hy_spare hy_checksums_plan(const struct hy_geometry *geometry);

static inline sector_t hy_checksums_sector(const struct hy_geometry *geometry, bool second)
{
	return hy_checksums_plan(geometry).sector + (second ? geometry->table_pages * HY_META_SECTORS : 0);
}

static inline bool hy_super_has_checksums(const struct hy_super *super)
{
	return le32_to_cpu(super->optional_features) & HY_FEATURE_CHECKSUMS;
}

/* With the slots that may hold data: now, and once it has all tables. */
struct hy_shape hy_super_shape(const struct hy_super *super);
struct hy_shape hy_geometry_shape(const struct hy_geometry *geometry);

/*
 * The places, besides those of the label and the superblocks, in which file systems,
 * RAID members and the like keep their signatures.
 */
#define HY_EDGES		3

struct hy_edge {
	sector_t start, end;
};

struct hy_edge hy_edge(unsigned int index, sector_t flash_sectors);

static inline bool hy_super_is_retired(const struct hy_super *super)
{
	return le32_to_cpu(super->flags) & HY_SUPER_RETIRED;
}

/* Only a start takes the sums of the witnesses. */
static inline bool hy_super_is_unused(const struct hy_super *super)
{
	return !hy_super_has_spare(super) && super->head[0].before == HY_SUM_ANY &&
	       le32_to_cpu(super->version) == HY_FORMAT_VERSION;
}

static inline bool hy_super_has_unknown_features(const struct hy_super *super)
{
	return le32_to_cpu(super->optional_features) & ~HY_KNOWN_FEATURES;
}

const char *hy_verdict_text(enum hy_verdict verdict);

/* The layout of a new cache on flash of a size within the limits above. */
struct hy_geometry hy_geometry_plan(sector_t flash_sectors);
struct hy_geometry hy_super_geometry(const struct hy_super *super);

void hy_label_init(struct hy_label *label, const u8 *uuid);
enum hy_verdict hy_label_check(const struct hy_label *label);

void hy_super_init(struct hy_super *super, const u8 *uuid,
		   const struct hy_geometry *geometry, u32 sector_bytes);

/* Makes @super the next in its sequence, without the features that this release cannot keep up. */
void hy_super_advance(struct hy_super *super);
void hy_super_seal(struct hy_super *super);
enum hy_verdict hy_super_check(const struct hy_super *super,
			       const struct hy_label *label,
			       sector_t flash_sectors);

/* Sets *newest to the index of the good copy with the highest sequence. */
enum hy_verdict hy_super_choose(const struct hy_super copies[HY_SUPER_COPIES],
				const struct hy_label *label,
				sector_t flash_sectors, unsigned int *newest);

/* The same, where the label is of no use. False if neither copy is good. */
bool hy_super_choose_unlabelled(const struct hy_super copies[HY_SUPER_COPIES],
				sector_t flash_sectors, unsigned int *newest);

/* @index counts sectors from the start of the table. */
void hy_table_sector_seal(struct hy_table_sector *sector, const u8 *uuid, u32 index);
bool hy_table_sector_intact(const struct hy_table_sector *sector, const u8 *uuid,
			    u32 index);

#endif
