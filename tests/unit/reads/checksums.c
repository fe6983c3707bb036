// SPDX-License-Identifier: GPL-2.0
/* Checksums of data: what they depend on, and when a slot takes and forgets them. */
#include "fixture.h"

static const u16 good[HY_BLOCK_PAGES] = { 1, 2, 3, 4, 5, 6, 7, 8 };
static const u16 bad[HY_BLOCK_PAGES] = { [0 ... HY_BLOCK_PAGES - 1] = 99 };

static u16 checksum(u32 seed, sector_t start, u8 sectors, void *page)
{
	u16 checksums[HY_BLOCK_PAGES];

	hy_checksum_block(seed, start, sectors, &page, checksums);
	return *checksums;
}

CASE(checksum_covers_valid_data_and_its_place_and_is_never_zero)
{
	u8 *page = allocate(HY_PAGE_BYTES);
	u16 whole = checksum(1, 0, 0xff, page), half = checksum(1, 0, 0x0f, page);
	u32 crc;

	KUNIT_EXPECT_NE(test, checksum(2, 0, 0xff, page), whole);
	KUNIT_EXPECT_NE(test, checksum(1, at(1, 0), 0xff, page), whole);
	KUNIT_EXPECT_NE(test, checksum(1, 1ULL << 32, 0xff, page), whole);
	page[HY_PAGE_BYTES - 1] ^= 1;
	KUNIT_EXPECT_NE(test, checksum(1, 0, 0xff, page), whole);
	KUNIT_EXPECT_EQ(test, checksum(1, 0, 0x0f, page), half);
	for (crc = 0; crc < 1 << 18; crc++)
		KUNIT_ASSERT_GT(test, hy_checksum_end(crc), 0);
}

static u64 verify(struct fixture *f, u64 sectors, const u16 *found, bool steady)
{
	return hy_cache_verify(f->cache, to_slot(0), sectors, found, steady);
}

CASE(page_takes_a_checksum_only_when_all_of_it_was_read_in_peace)
{
	struct fixture *f = test->priv;

	write_flash(f, at(0, 0), 12);
	KUNIT_EXPECT_EQ(test, verify(f, SECTORS(0, 12), bad, false), 0);
	KUNIT_EXPECT_EQ(test, verify(f, SECTORS(4, 6), bad, true), 0);
	KUNIT_EXPECT_EQ(test, hy_map_unsummed_sectors(f->map, to_slot(0)), SECTORS(0, 12));

	KUNIT_EXPECT_EQ(test, verify(f, SECTORS(0, 12), good, true), 0);
	KUNIT_EXPECT_EQ(test, verify(f, SECTORS(0, 12), good, true), 0);
	KUNIT_EXPECT_EQ(test, verify(f, SECTORS(0, 12), bad, true), SECTORS(0, 12));
	KUNIT_EXPECT_EQ(test, verify(f, SECTORS(8, 4), bad, false), SECTORS(8, 4));
}

CASE(page_loses_its_checksum_to_a_write_or_a_discard)
{
	struct fixture *f = test->priv;
	struct hy_request write;

	write_flash(f, at(0, 0), 32);
	verify(f, SECTORS(0, 32), good, true);
	write = start_write(f, at(0, 9), 1);
	KUNIT_EXPECT_EQ(test, hy_map_unsummed_sectors(f->map, to_slot(0)), SECTORS(8, 8));
	end_request(f, &write);
	discard(f, at(0, 16), 4);
	KUNIT_EXPECT_EQ(test, verify(f, slot_of(f, 0)->valid, bad, false), SECTORS(0, 8) | SECTORS(24, 8));
}

CASE(damage_to_dirty_data_is_made_durable)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	commit(f);
	verify(f, HY_WHOLE_BLOCK, good, true);
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 0);

	hy_cache_note_damage(f->cache, to_slot(0), SECTORS(8, 8));
	KUNIT_EXPECT_EQ(test, f->core.stats.checksum_errors, 1);
	KUNIT_EXPECT_TRUE(test, hy_slot_is_closed(f->cache, slot_of(f, 0)));
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 1);
	KUNIT_EXPECT_TRUE(test, f->cache->wants_commit);
}
