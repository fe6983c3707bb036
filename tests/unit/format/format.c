// SPDX-License-Identifier: GPL-2.0
/* The label, the superblock and its witnesses. */
#include "fixture.h"

/*
 * The on-flash format. Every later release must open it, so the golden sums may
 * never change. They were worked out apart from this code, with zlib's CRC-32.
 */

static const u8 uuid[HY_UUID_BYTES] = { 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16 };
static const u8 other_uuid[HY_UUID_BYTES] = { 99 };

struct flash {
	struct hy_label label;
	struct hy_super copies[HY_SUPER_COPIES];
	sector_t sectors;
};

static void format(struct flash *flash, sector_t sectors)
{
	struct hy_geometry geometry = hy_geometry_plan(sectors);

	flash->sectors = sectors;
	hy_label_init(&flash->label, uuid);
	hy_super_init(&flash->copies[0], uuid, &geometry, 512);
	hy_super_seal(&flash->copies[0]);
	flash->copies[1] = flash->copies[0];
}

static struct flash *smallest_flash(struct kunit *test)
{
	struct flash *flash = allocate(sizeof(*flash));

	memset(flash, 0xa5, sizeof(*flash));
	format(flash, HY_MIN_FLASH_SECTORS);
	return flash;
}

static enum hy_verdict check_first_copy(const struct flash *flash)
{
	return hy_super_check(&flash->copies[0], &flash->label, flash->sectors);
}

CASE(geometry_at_the_limits_is_pinned)
{
	struct hy_geometry least = hy_geometry_plan(HY_MIN_FLASH_SECTORS);
	struct hy_geometry most = hy_geometry_plan(HY_MAX_FLASH_SECTORS);

	KUNIT_EXPECT_EQ(test, least.data_sector, 2048);
	KUNIT_EXPECT_EQ(test, least.nr_slots, 63 * 32);
	KUNIT_EXPECT_EQ(test, least.table_pages, 33);
	KUNIT_EXPECT_EQ(test, least.nr_cells, 6144);
	KUNIT_EXPECT_EQ(test, most.nr_cells, 0);
	KUNIT_EXPECT_EQ(test, most.data_sector, 2115 * 2048);
	KUNIT_EXPECT_EQ(test, most.nr_slots, (1024 * 1024 - 2115) * 32);
}

CASE(geometry_fits_flash_of_any_size)
{
	struct flash *flash = smallest_flash(test);
	sector_t size;

	for (size = HY_MIN_FLASH_SECTORS; size <= HY_MAX_FLASH_SECTORS; size += size / 37) {
		struct hy_geometry plan = hy_geometry_plan(size), loaded;
		struct hy_spare spare = hy_spare_plan(&plan);
		sector_t spare_end = spare.sector + plan.table_pages * 8;
		sector_t data = at(plan.nr_slots, 0);

		KUNIT_ASSERT_GE(test, plan.table_pages * HY_PAGE_ENTRIES, plan.nr_slots);
		KUNIT_ASSERT_LE(test, HY_TABLE_SECTOR + plan.table_pages * 8, plan.data_sector);
		KUNIT_ASSERT_EQ(test, plan.data_sector % HY_MIB_SECTORS, 0);
		KUNIT_ASSERT_EQ(test, plan.nr_slots % HY_GROUP_SLOTS, 0);
		KUNIT_ASSERT_LE(test, plan.data_sector + data, size);
		KUNIT_ASSERT_LE(test, size - data, 3 * HY_MIB_SECTORS + size / 480 + HY_MIB_SECTORS);

		KUNIT_ASSERT_EQ(test, spare.nr_slots % HY_GROUP_SLOTS, 0);
		KUNIT_ASSERT_GE(test, spare.nr_slots, plan.nr_slots - plan.nr_slots / 500);
		KUNIT_ASSERT_GE(test, spare.sector, HY_TABLE_SECTOR + plan.table_pages * 8);
		KUNIT_ASSERT_LE(test, spare_end, plan.data_sector + data);
		KUNIT_ASSERT_TRUE(test, spare_end <= plan.data_sector ||
				  spare.sector >= plan.data_sector + at(spare.nr_slots, 0));

		format(flash, size);
		KUNIT_ASSERT_EQ(test, check_first_copy(flash), HY_FORMAT_OK);
		loaded = hy_super_geometry(&flash->copies[0]);
		KUNIT_ASSERT_MEMEQ(test, &loaded, &plan, offsetof(struct hy_geometry, table_pages) + sizeof(u32));
		KUNIT_ASSERT_EQ(test, loaded.data_sector, plan.data_sector);
	}
}

CASE(label_and_superblock_are_golden)
{
	struct flash *flash = smallest_flash(test);
	struct hy_super *super = &flash->copies[0];

	KUNIT_EXPECT_EQ(test, le32_to_cpu(flash->label.checksum), 0x4bc1eb28);

	super->sequence = cpu_to_le64(7);
	super->optional_features = cpu_to_le32(0x10);
	super->flags = cpu_to_le32(HY_SUPER_DISK_FLUSHED);
	super->disk_sectors = cpu_to_le64(1 << 30);
	memcpy(super->disk_id, "disk", 4);
	super->head[1].before = cpu_to_le32(0x11111111);
	super->head[1].after = cpu_to_le32(0x22222222);
	hy_super_seal(super);
	KUNIT_EXPECT_EQ(test, le32_to_cpu(super->checksum), 0x14e6436);
	KUNIT_EXPECT_EQ(test, check_first_copy(flash), HY_FORMAT_OK);

	/* Format 1 differs in nothing but its number, and has no cells. */
	super->nr_cells = 0;
	super->version = cpu_to_le32(1);
	hy_super_seal(super);
	KUNIT_EXPECT_EQ(test, le32_to_cpu(super->checksum), 0x39d22925);
	flash->label.version = cpu_to_le32(1);
	flash->label.checksum = cpu_to_le32(0x8120f6ca);
	KUNIT_EXPECT_EQ(test, check_first_copy(flash), HY_FORMAT_OK);

	KUNIT_EXPECT_EQ(test, HY_SUPER_SECTOR(0), 8);
	KUNIT_EXPECT_EQ(test, HY_SUPER_SECTOR(1), 128);
}

CASE(table_sector_is_golden_and_bound_to_its_place)
{
	struct hy_table_sector sector = {
		.entries[1] = {
			.valid = cpu_to_le64(0xff00),
			.block = cpu_to_le32(0x01020304),
			.flags = HY_ENTRY_DIRTY,
			.heat = HY_LIST_PROTECTED,
			.wear = cpu_to_le16(0x0506),
		},
		.dirty_since = cpu_to_le64(1700000000),
	};

	hy_table_sector_seal(&sector, uuid, 9);
	KUNIT_EXPECT_EQ(test, le32_to_cpu(sector.checksum), 0x7a275358);
	KUNIT_EXPECT_TRUE(test, hy_table_sector_intact(&sector, uuid, 9));
	KUNIT_EXPECT_FALSE(test, hy_table_sector_intact(&sector, uuid, 8));
	KUNIT_EXPECT_FALSE(test, hy_table_sector_intact(&sector, other_uuid, 9));
}

static enum hy_verdict label_with_flipped_byte(struct flash *flash, size_t offset)
{
	hy_label_init(&flash->label, uuid);
	((u8 *)&flash->label)[offset] ^= 1;
	return hy_label_check(&flash->label);
}

CASE(label_tells_ours_from_blank_foreign_newer_and_damaged)
{
	struct flash *flash = smallest_flash(test);
	struct hy_label *label = &flash->label;

	KUNIT_EXPECT_EQ(test, hy_label_check(label), HY_FORMAT_OK);
	KUNIT_EXPECT_EQ(test, label_with_flipped_byte(flash, 15), HY_FORMAT_FOREIGN);
	KUNIT_EXPECT_EQ(test, label_with_flipped_byte(flash, 20), HY_FORMAT_BAD_LABEL);
	KUNIT_EXPECT_EQ(test, label_with_flipped_byte(flash, 24), HY_FORMAT_BAD_LABEL);
	KUNIT_EXPECT_EQ(test, label_with_flipped_byte(flash, 4095), HY_FORMAT_BAD_LABEL);
	label->version = cpu_to_le32(HY_FORMAT_VERSION + 1);
	KUNIT_EXPECT_EQ(test, hy_label_check(label), HY_FORMAT_NEWER);

	memset(label, 0, sizeof(*label));
	KUNIT_EXPECT_EQ(test, hy_label_check(label), HY_FORMAT_BLANK);
	label->zero[sizeof(label->zero) - 1] = 1;
	KUNIT_EXPECT_EQ(test, hy_label_check(label), HY_FORMAT_FOREIGN);
}

CASE(superblock_damaged_anywhere_is_refused)
{
	struct flash *flash = smallest_flash(test);
	u8 *bytes = (u8 *)&flash->copies[0];
	size_t offset;

	for (offset = 0; offset < HY_META_BYTES; offset += offset < 128 ? 1 : 127) {
		bytes[offset] ^= 0x40;
		KUNIT_ASSERT_EQ_MSG(test, check_first_copy(flash), HY_FORMAT_BAD_SUPER,
				    "byte %zu", offset);
		bytes[offset] ^= 0x40;
	}
}

#define CHANGE(field, to, result) {			\
	.name = #field,					\
	.offset = offsetof(struct hy_super, field),	\
	.size = sizeof_field(struct hy_super, field),	\
	.value = (to),					\
	.verdict = (result),				\
}

static const struct {
	const char *name;
	size_t offset, size;
	u64 value;
	enum hy_verdict verdict;
} sealed_changes[] = {
	CHANGE(optional_features, 0x80, HY_FORMAT_OK),
	CHANGE(sector_bytes, 4096, HY_FORMAT_OK),
	CHANGE(disk_sectors, HY_MAX_DISK_SECTORS, HY_FORMAT_OK),
	CHANGE(version, HY_FORMAT_VERSION + 1, HY_FORMAT_NEWER),
	CHANGE(required_features, 0x80000000, HY_FORMAT_NEWER),
	CHANGE(nr_slots, 64 * 32, HY_FORMAT_TRUNCATED),
	CHANGE(data_sector, 2048 + 64, HY_FORMAT_TRUNCATED),
	CHANGE(magic[0], 'D', HY_FORMAT_BAD_SUPER),
	CHANGE(uuid[15], 0, HY_FORMAT_BAD_SUPER),
	CHANGE(version, 0, HY_FORMAT_BAD_SUPER),
	CHANGE(sector_bytes, 256, HY_FORMAT_BAD_SUPER),
	CHANGE(sector_bytes, 1536, HY_FORMAT_BAD_SUPER),
	CHANGE(sector_bytes, 8192, HY_FORMAT_BAD_SUPER),
	CHANGE(block_sectors, 128, HY_FORMAT_BAD_SUPER),
	CHANGE(nr_slots, 0, HY_FORMAT_BAD_SUPER),
	CHANGE(nr_slots, 2015, HY_FORMAT_BAD_SUPER),
	CHANGE(nr_slots, 0xffffffe0, HY_FORMAT_BAD_SUPER),
	CHANGE(table_sector, 8, HY_FORMAT_BAD_SUPER),
	CHANGE(data_sector, 320, HY_FORMAT_BAD_SUPER),
	CHANGE(data_sector, 2040, HY_FORMAT_BAD_SUPER),
	CHANGE(data_sector, -64ULL, HY_FORMAT_BAD_SUPER),
	CHANGE(disk_sectors, HY_MAX_DISK_SECTORS + 1, HY_FORMAT_BAD_SUPER),
	CHANGE(disk_id[HY_DISK_ID_BYTES - 1], 'x', HY_FORMAT_BAD_SUPER),
};

CASE(good_checksum_does_not_excuse_a_bad_field)
{
	struct flash *flash = smallest_flash(test);
	unsigned int row;

	for (row = 0; row < ARRAY_SIZE(sealed_changes); row++) {
		__le64 value = cpu_to_le64(sealed_changes[row].value);

		flash->copies[0] = flash->copies[1];
		memcpy((u8 *)flash->copies + sealed_changes[row].offset, &value,
		       min(sealed_changes[row].size, sizeof(value)));
		hy_super_seal(&flash->copies[0]);
		KUNIT_EXPECT_EQ_MSG(test, check_first_copy(flash), sealed_changes[row].verdict,
				    "%s = %llu", sealed_changes[row].name,
				    sealed_changes[row].value);
	}
}

CASE(flash_may_grow_but_not_shrink)
{
	struct flash *flash = smallest_flash(test);

	flash->sectors = 2 * HY_MIN_FLASH_SECTORS;
	KUNIT_EXPECT_EQ(test, check_first_copy(flash), HY_FORMAT_OK);
	flash->sectors = HY_MIN_FLASH_SECTORS - 1;
	KUNIT_EXPECT_EQ(test, check_first_copy(flash), HY_FORMAT_TRUNCATED);
}

/* The copy that is chosen, or the verdict negated. */
static int choose(const struct flash *flash)
{
	unsigned int newest = ~0U;
	int verdict = hy_super_choose(flash->copies, &flash->label, flash->sectors, &newest);

	return verdict == HY_FORMAT_OK ? newest : -verdict;
}

CASE(newest_good_copy_is_chosen)
{
	unsigned int newer;

	for (newer = 0; newer < HY_SUPER_COPIES; newer++) {
		struct flash *flash = smallest_flash(test);

		flash->copies[newer].sequence = cpu_to_le64(1ULL << 32);
		hy_super_seal(&flash->copies[newer]);
		KUNIT_EXPECT_EQ(test, choose(flash), newer);
		flash->copies[newer].reserved[0] = 1;
		KUNIT_EXPECT_EQ(test, choose(flash), !newer);
		flash->copies[!newer].reserved[0] = 1;
		KUNIT_EXPECT_EQ(test, choose(flash), -HY_FORMAT_BAD_SUPER);
	}
}

CASE(one_newer_copy_is_enough_to_refuse)
{
	unsigned int copy;

	for (copy = 0; copy < HY_SUPER_COPIES; copy++) {
		struct flash *flash = smallest_flash(test);

		flash->copies[copy].required_features = cpu_to_le32(0x80000000);
		hy_super_seal(&flash->copies[copy]);
		KUNIT_EXPECT_EQ(test, choose(flash), -HY_FORMAT_NEWER);
	}
}

CASE(refusals_use_the_documented_words)
{
	static const char * const words[] = {
		[HY_FORMAT_FOREIGN] = "not a dm-hybrid cache",
		[HY_FORMAT_NEWER] = "newer format",
		[HY_FORMAT_BAD_LABEL] = "label is damaged",
		[HY_FORMAT_NO_LABEL] = "label was erased",
		[HY_FORMAT_BAD_SUPER] = "superblock is damaged",
		[HY_FORMAT_TRUNCATED] = "flash is too small",
	};
	unsigned int verdict;

	for (verdict = HY_FORMAT_FOREIGN; verdict < ARRAY_SIZE(words); verdict++)
		KUNIT_EXPECT_NOT_NULL_MSG(test, strstr(hy_verdict_text(verdict), words[verdict]),
					  "%s", words[verdict]);
}

/* Witnesses, and the volumes that they vouch for. */

#define DISK_SECTORS	(64 * HY_MIB_SECTORS)

struct pages {
	struct hy_super super;
	u8 first[HY_META_BYTES], other[HY_META_BYTES];
	struct hy_volume witnessed[HY_VOLUMES];
};

/* Its head is all zeroes, and known to be. */
static struct pages *blank_disk(struct kunit *test)
{
	struct pages *pages = allocate(sizeof(*pages));
	sector_t witness;

	pages->super.disk_sectors = cpu_to_le64(DISK_SECTORS);
	hy_witnesses_adopt(&pages->super);
	hy_for_each_witness(witness, &pages->super, 0)
		hy_witness_renew(&pages->super, witness, pages->first);
	return pages;
}

static bool is_vouched(struct pages *pages, sector_t sector, u64 valid)
{
	hy_volumes_witnessed(&pages->super, pages->witnessed);
	return hy_volumes_cover(pages->witnessed, hy_block_of(sector), valid);
}

CASE(sum_is_golden_and_never_the_wildcard)
{
	__le32 sector[HY_SECTOR_BYTES / 4] = {};

	KUNIT_EXPECT_EQ(test, hy_sector_sum(sector), 0xb2aa7578);
	/* This brings the CRC to zero. */
	sector[ARRAY_SIZE(sector) - 1] = cpu_to_le32(0x626267c9);
	KUNIT_EXPECT_EQ(test, hy_sector_sum(sector), 1);
}

CASE(each_sector_may_be_old_or_new_and_nothing_else)
{
	struct pages *pages = blank_disk(test);
	struct hy_super *super = &pages->super;
	u8 *second = pages->other + HY_SECTOR_BYTES;

	KUNIT_ASSERT_TRUE(test, hy_witness_add(super, 4096));
	KUNIT_EXPECT_TRUE(test, hy_witness_renew(super, 4096, pages->first));

	*second = 1;
	hy_witness_expect(super, 4097, second);
	hy_witness_expect(super, 4098, second);
	KUNIT_EXPECT_TRUE(test, hy_witness_renew(super, 4096, pages->other));
	KUNIT_EXPECT_FALSE(test, hy_witness_renew(super, 4096, pages->first));
}

CASE(witnesses_come_in_order_and_fit_the_disk)
{
	struct hy_super *super = &blank_disk(test)->super;
	unsigned int added = 2;

	KUNIT_EXPECT_FALSE(test, hy_witness_add(super, DISK_SECTORS));
	hy_witness_add(super, 800);
	hy_witness_add(super, 400);
	KUNIT_EXPECT_EQ(test, hy_witness_next(super, 191), 184);
	KUNIT_EXPECT_EQ(test, hy_witness_next(super, 192), 400);
	KUNIT_EXPECT_EQ(test, hy_witness_next(super, 407), 400);
	KUNIT_EXPECT_EQ(test, hy_witness_next(super, 408), 800);
	KUNIT_EXPECT_EQ(test, hy_witness_next(super, 808), HY_NO_WITNESS);
	while (hy_witness_add(super, 1024 * added))
		added++;
	KUNIT_EXPECT_EQ(test, added, HY_WITNESSES);

	/* A release that does not keep them up has cleared the feature. */
	super->optional_features = 0;
	hy_witnesses_adopt(super);
	KUNIT_EXPECT_EQ(test, hy_witness_next(super, 192), HY_NO_WITNESS);
}

CASE(volume_is_vouched_only_by_a_witness_that_was_read)
{
	struct pages *pages = blank_disk(test);

	hy_volumes_vouch(pages->super.volumes, 2056, 4104, 2058, false);
	KUNIT_EXPECT_FALSE(test, is_vouched(pages, 3072, HY_WHOLE_BLOCK));
	hy_witness_add(&pages->super, 2056);
	KUNIT_EXPECT_FALSE(test, is_vouched(pages, 3072, HY_WHOLE_BLOCK));
	hy_witness_renew(&pages->super, 2056, pages->first);
	KUNIT_EXPECT_TRUE(test, is_vouched(pages, 3072, HY_WHOLE_BLOCK));

	KUNIT_EXPECT_TRUE(test, is_vouched(pages, 2048, 0x100));
	KUNIT_EXPECT_FALSE(test, is_vouched(pages, 2048, 0x180));
	KUNIT_EXPECT_TRUE(test, is_vouched(pages, 4096, 0xff));
	KUNIT_EXPECT_FALSE(test, is_vouched(pages, 4096, 0x1ff));

	hy_volumes_doubt(pages->super.volumes, 4104, 5000);
	KUNIT_EXPECT_TRUE(test, is_vouched(pages, 3072, HY_WHOLE_BLOCK));
	hy_volumes_vouch(pages->super.volumes, 8192, 9000, 2058, false);
	hy_volumes_doubt(pages->super.volumes, 8999, 9500);
	KUNIT_EXPECT_FALSE(test, is_vouched(pages, 3072, HY_WHOLE_BLOCK));
}

static bool is_recognised(struct pages *pages)
{
	hy_volumes_recognise(&pages->super, pages->first, pages->other);
	return is_vouched(pages, DISK_SECTORS - 1, HY_WHOLE_BLOCK);
}

CASE(magic_under_another_format_is_not_believed)
{
	struct pages *pages = blank_disk(test);

	KUNIT_EXPECT_FALSE(test, is_recognised(pages));
	memcpy(pages->other + 64, "_BHRfS_M", 8);
	KUNIT_EXPECT_TRUE(test, is_recognised(pages));
	memcpy(pages->first + 1080, "\x53\xef", 2);
	KUNIT_EXPECT_TRUE(test, is_recognised(pages));
	memcpy(pages->first + 510, "\x55\xaa", 2);
	KUNIT_EXPECT_FALSE(test, is_recognised(pages));
}

CASE(xfs_needs_a_witness_in_its_log_too)
{
	struct pages *pages = blank_disk(test);

	memcpy(pages->first, "XFSB", 4);
	KUNIT_EXPECT_FALSE(test, is_recognised(pages));
	pages->super.volumes[0].log = cpu_to_le64(8000);
	hy_witness_add(&pages->super, 8000);
	hy_witness_renew(&pages->super, 8000, pages->other);
	KUNIT_EXPECT_TRUE(test, is_recognised(pages));
	hy_witness_expect(&pages->super, 8003, pages->first);
	KUNIT_EXPECT_FALSE(test, is_recognised(pages));
}
