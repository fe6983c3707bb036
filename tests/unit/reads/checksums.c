// SPDX-License-Identifier: GPL-2.0
/* Checksums of data: what they depend on, and when a slot takes and forgets them. */
#include "fixture.h"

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
		KUNIT_ASSERT_GE(test, hy_checksum(1, 0, crc), HY_LEAST_CHECKSUM);
}

static u64 verify(struct fixture *f, u64 sectors, bool damaged)
{
	u16 found[HY_BLOCK_PAGES];

	sum_block(f, to_block(0), damaged, found);
	return hy_sums_verify(f->cache, to_slot(0), sectors, found);
}

CASE(only_a_page_without_a_checksum_takes_what_is_found)
{
	struct fixture *f = test->priv;

	write_flash(f, at(0, 0), 12);
	KUNIT_EXPECT_EQ(test, verify(f, SECTORS(0, 12), true), SECTORS(0, 12));
	hy_sums_forget(f->cache, &(struct hy_request) { at(0, 9), 1, .slot = to_slot(0) });
	KUNIT_EXPECT_EQ(test, hy_map_unsummed_sectors(f->map, to_slot(0)), SECTORS(8, 4));
	KUNIT_EXPECT_EQ(test, verify(f, SECTORS(0, 12), true), SECTORS(0, 8));
	KUNIT_EXPECT_EQ(test, verify(f, SECTORS(0, 12), false), SECTORS(8, 4));
}

CASE(checksums_of_the_parts_of_a_page_add_up)
{
	struct fixture *f = test->priv;
	u8 *page = allocate(HY_PAGE_BYTES), part;
	u16 *own = hy_map_checksums(f->map, to_slot(0));
	u32 i;

	for (i = 0; i < HY_PAGE_BYTES; i++)
		page[i] = hash_32(i, 8);
	write_flash(f, at(0, 0), 1);
	for (part = 1; part < U8_MAX; part++) {
		u16 rest[HY_BLOCK_PAGES] = { checksum(f->cache->checksum_seed, 0, ~part, page) };

		hy_map_set_valid(f->map, to_slot(0), part);
		*own = checksum(f->cache->checksum_seed, 0, part, page);
		hy_sums_add(f->cache, to_slot(0), (u8)~part, rest);
		KUNIT_ASSERT_EQ(test, *own, checksum(f->cache->checksum_seed, 0, U8_MAX, page));
	}
}

CASE(fill_leaves_a_page_alone_if_their_checksums_do_not_add_up)
{
	const u16 found[HY_BLOCK_PAGES] = { 77, 77 };
	struct fixture *f = test->priv;

	write_flash(f, at(0, 0), 4);
	*f->map->checksums = HY_LEAST_CHECKSUM;
	KUNIT_EXPECT_EQ(test, hy_sums_add(f->cache, to_slot(0), SECTORS(4, 12), found), SECTORS(8, 8));
	KUNIT_EXPECT_EQ(test, *f->map->checksums, HY_LEAST_CHECKSUM);
}

CASE(write_waits_for_a_page_that_another_has)
{
	struct fixture *f = test->priv;
	struct hy_request write = start_write(f, at(0, 9), 1);

	write_flash(f, at(0, 16), 1);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 10), 1), HY_WAY_WAIT_SLOT);
	KUNIT_EXPECT_TRUE(test, end_request(f, &write));
	write_flash(f, at(0, 10), 1);
}

/* Returns how many rounds pass until the table may have the checksums of slot 0. */
static u32 rounds_to_rest(struct fixture *f)
{
	u32 rounds;

	for (rounds = 0; f->map->loose.count; rounds++)
		hy_sums_save_group(f->cache, HY_SAVE_RESTED, false);
	return rounds;
}

CASE(checksums_are_saved_at_rest)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	KUNIT_EXPECT_EQ(test, rounds_to_rest(f), 0);
	write_blocks(f, 0, 1);
	commit(f);
	KUNIT_EXPECT_EQ(test, rounds_to_rest(f), 2);
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 1);
}

CASE(flush_does_not_undo_what_a_write_has_waited_for)
{
	struct fixture *f = test->priv;
	struct hy_io write = { .request = { at(0, 0), 8, .write = true } };

	write_blocks(f, 0, 1);
	commit(f);
	KUNIT_ASSERT_FALSE(test, hy_core_write(&f->core, &write, f->now));
	commit(f);
	hy_sums_save_group(f->cache, HY_SAVE_WRITTEN, false);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->loose, 1);

	list_del(&write.op.link);
	hy_sums_save_group(f->cache, HY_SAVE_WRITTEN, false);
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->loose, 0);
}

CASE(page_that_is_overwritten_all_day_lets_its_neighbour_rest)
{
	struct fixture *f = test->priv;
	u32 round;

	write_blocks(f, 0, 1);
	write_flash(f, at(0, 0), 16);
	for (round = 0; round < 3; round++) {
		struct hy_request write = start_write(f, at(0, 0), 8);

		hy_sums_save_group(f->cache, HY_SAVE_RESTED, false);
		end_request(f, &write);
	}
	KUNIT_EXPECT_EQ(test, slot_of(f, 0)->loose, 1);
}

CASE(first_write_over_a_clean_page_leaves_it_with_a_checksum)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 1);
	commit(f);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 8), 8), HY_WAY_WAIT_COMMIT);
	commit(f);
	write_flash(f, at(0, 8), 8);
	KUNIT_EXPECT_EQ(test, hy_slot_firm(slot_of(f, 0)), HY_WHOLE_BLOCK);
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 1);
}

CASE(damage_to_a_loose_page_is_made_durable)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	write_blocks(f, 0, 1);
	commit(f);

	/* The write that finds it has yet to end. */
	start_write(f, at(0, 8), 1);
	hy_sums_note_damage(f->cache, to_slot(0), SECTORS(8, 8), true);
	KUNIT_EXPECT_EQ(test, f->core.stats.checksum_errors, 1);
	KUNIT_EXPECT_TRUE(test, hy_slot_is_closed(f->cache, slot_of(f, 0)));
	KUNIT_EXPECT_EQ(test, hy_slot_firm(slot_of(f, 0)), SECTORS(8, 8));
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 1);
	KUNIT_EXPECT_TRUE(test, f->cache->wants_commit);
}
