// SPDX-License-Identifier: GPL-2.0
/* Witnesses, and the volumes that they vouch for. */
#include "fixture.h"
#include "store/witness.h"

#define DISK_SECTORS	(64 * HY_MIB_SECTORS)

struct pages {
	struct hy_super super;
	u8 first[HY_META_BYTES], other[HY_META_BYTES];
	struct hy_volume witnessed[HY_VOLUMES];
};

/* Its head is all zeroes, and known to be. */
static struct pages *blank_disk(struct kunit *test)
{
	struct pages *pages = kunit_kzalloc(test, sizeof(*pages), GFP_KERNEL);
	sector_t witness;

	KUNIT_ASSERT_NOT_NULL(test, pages);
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

static void sum_is_golden_and_never_the_wildcard(struct kunit *test)
{
	__le32 sector[HY_SECTOR_BYTES / 4] = {};

	KUNIT_EXPECT_EQ(test, hy_sector_sum(sector), 0xb2aa7578);
	/* This brings the CRC to zero. */
	sector[ARRAY_SIZE(sector) - 1] = cpu_to_le32(0x626267c9);
	KUNIT_EXPECT_EQ(test, hy_sector_sum(sector), 1);
}

static void each_sector_may_be_old_or_new_and_nothing_else(struct kunit *test)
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

static void witnesses_come_in_order_and_fit_the_disk(struct kunit *test)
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

static void volume_is_vouched_only_by_a_witness_that_was_read(struct kunit *test)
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

static void magic_under_another_format_is_not_believed(struct kunit *test)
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

static void xfs_needs_a_witness_in_its_log_too(struct kunit *test)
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

static struct kunit_case cases[] = {
	KUNIT_CASE(sum_is_golden_and_never_the_wildcard),
	KUNIT_CASE(each_sector_may_be_old_or_new_and_nothing_else),
	KUNIT_CASE(witnesses_come_in_order_and_fit_the_disk),
	KUNIT_CASE(volume_is_vouched_only_by_a_witness_that_was_read),
	KUNIT_CASE(magic_under_another_format_is_not_believed),
	KUNIT_CASE(xfs_needs_a_witness_in_its_log_too),
	{}
};

PLAIN_SUITE(witness, cases);
