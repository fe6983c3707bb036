// SPDX-License-Identifier: GPL-2.0
/* From slots to the mapping table and back. */
#include "fixture.h"
#include "store/entries.h"

#define PAGES	DIV_ROUND_UP(SLOTS, HY_PAGE_ENTRIES)
#define EPOCH	1700000000LL

static const u8 uuid[HY_UUID_BYTES] = { 7 };

static struct hy_table_page *save(struct fixture *f)
{
	struct hy_table_page *table = kunit_kmalloc_array(f->test, PAGES, sizeof(*table),
							  GFP_KERNEL);
	u32 page;

	KUNIT_ASSERT_NOT_NULL(f->test, table);
	memset(table, 0xa5, PAGES * sizeof(*table));
	for (page = 0; page < PAGES; page++) {
		hy_entries_encode(&f->cache.map, page, EPOCH, &table[page]);
		hy_entries_seal(&table[page], page, uuid);
	}
	return table;
}

static bool load(struct fixture *f, struct hy_table_page *table, s64 epoch)
{
	struct hy_mending found;
	u32 page;

	for (page = 0; page < PAGES; page++)
		if (!hy_entries_mend(&table[page], NULL, page, uuid, &found) ||
		    !hy_entries_decode(&f->cache, page, epoch, f->now, &table[page]))
			return false;
	return true;
}

/* Loads the cache into a new one, whose clock starts @later seconds after its own did. */
static struct fixture *restart(struct fixture *old, s64 later)
{
	struct hy_table_page *table = save(old);
	struct fixture *f = fixture_replace(old->test, SLOTS);

	KUNIT_ASSERT_TRUE(f->test, load(f, table, EPOCH + later));
	return f;
}

static void every_slot_comes_back_as_it_was(struct kunit *test)
{
	struct fixture *old = test->priv, *f;
	u32 index;

	tune(old, "replacement", "swt");
	tune(old, "protected_share", "20");
	for (index = 0; index < SLOTS; index++) {
		if (index % 3)
			fill(old, at(index * 127, index % 50), 1 + index % 14);
		else
			write_flash(old, at(index * 127, index % 50), 1 + index % 14);
	}

	f = restart(old, 0);
	for (index = 0; index < SLOTS; index++) {
		const struct hy_slot *slot = slot_of(f, index * 127);

		KUNIT_ASSERT_EQ(test, slot_number(f, index * 127), index);
		KUNIT_ASSERT_EQ(test, slot->valid, SECTORS(index % 50, 1 + index % 14));
		KUNIT_ASSERT_EQ(test, slot->state, index % 3 ? HY_SLOT_CLEAN : HY_SLOT_DIRTY);
		KUNIT_ASSERT_EQ(test, slot->list, slot_of(old, index * 127)->list);
	}
	KUNIT_EXPECT_EQ(test, f->cache.map.changed.count, 0);
}

static void slots_in_transit_come_back_safe(struct kunit *test)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	begin_pass(f, HY_URGENCY_FORCED);
	start_copies(f);
	fill_blocks(f, 1, 2);
	commit(f);
	start_write(f, at(1, 0), 8);
	discard(f, at(2, 0), 64);
	start_write(f, at(3, 0), 8);

	f = restart(f, 0);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, state_of(f, 1), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, state_of(f, 2), HY_SLOT_FREE);
	KUNIT_EXPECT_EQ(test, state_of(f, 3), HY_SLOT_FREE);
}

static void loaded_clean_slot_is_under_rule_2(struct kunit *test)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 1);
	write_blocks(f, 1, 1);
	f = restart(f, 0);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_FLASH);
	write_blocks(f, 2, 1);
	KUNIT_EXPECT_EQ(test, slot_number(f, 2), 2);
}

static u32 age_after_restart(struct kunit *test, s64 later)
{
	struct fixture *f = fixture_replace(test, SLOTS);

	/* The oldest is neither first in its sector, nor in the first sector. */
	fill_blocks(f, 0, 40);
	write_blocks(f, 35, 1);
	f->now += HY_MINUTE;
	write_blocks(f, 0, 40);
	f = restart(f, later);
	return hy_writeback_age(&f->cache, f->now);
}

static void age_goes_on_while_the_machine_is_off(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, age_after_restart(test, 7200), 7200);
	KUNIT_EXPECT_EQ(test, age_after_restart(test, -7200), 0);
	KUNIT_EXPECT_EQ(test, age_after_restart(test, -EPOCH), 0);
	KUNIT_EXPECT_GE(test, age_after_restart(test, 1LL << 32), 365 * 86400);
}

static void wear_is_kept(struct kunit *test)
{
	struct fixture *f = test->priv;

	f->cache.map.groups[1].wear = 5 * HY_GROUP_PAGES + 17;
	f->cache.map.groups[15].wear = U32_MAX;
	f = restart(f, 0);
	KUNIT_EXPECT_EQ(test, f->cache.map.groups[0].wear, 0);
	KUNIT_EXPECT_EQ(test, f->cache.map.groups[1].wear, 5 * HY_GROUP_PAGES + 17);
	KUNIT_EXPECT_EQ(test, f->cache.map.groups[2].wear, 0);
	KUNIT_EXPECT_EQ(test, f->cache.map.groups[15].wear, (U16_MAX + 1) * HY_GROUP_PAGES - 1);
}

static void old_and_new_sectors_mix(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_table_page *old = save(f), *torn;

	write_blocks(f, 0, 3 * HY_SECTOR_ENTRIES);
	torn = save(f);
	torn->sectors[1] = old->sectors[1];
	f = fixture_replace(test, SLOTS);
	KUNIT_EXPECT_TRUE(test, load(f, torn, EPOCH));
	KUNIT_EXPECT_EQ(test, f->cache.map.nr_dirty, 2 * HY_SECTOR_ENTRIES);
	KUNIT_EXPECT_EQ(test, state_of(f, HY_SECTOR_ENTRIES), HY_SLOT_FREE);
}

static bool loads(struct kunit *test, struct hy_table_page *table)
{
	return load(fixture_new(test, SLOTS, at(100, 8)), table, EPOCH);
}

static void damaged_zeroed_and_misplaced_sectors_are_refused(struct kunit *test)
{
	struct hy_table_page *table = save(test->priv);

	KUNIT_EXPECT_TRUE(test, loads(test, table));
	table[PAGES - 1].sectors[7].reserved = cpu_to_le16(1);
	KUNIT_EXPECT_FALSE(test, loads(test, table));

	table = save(test->priv);
	memset(&table[1].sectors[3], 0, HY_SECTOR_BYTES);
	KUNIT_EXPECT_FALSE(test, loads(test, table));

	table = save(test->priv);
	table[1] = table[0];
	KUNIT_EXPECT_FALSE(test, loads(test, table));
}

static void spare_has_the_dirty_entries_of_a_bad_sector(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct hy_table_page *table, *spare;
	struct hy_mending found;

	fill_blocks(f, 0, 2 * HY_SECTOR_ENTRIES);
	write_blocks(f, 3, 2);
	table = save(f);
	spare = save(f);
	KUNIT_EXPECT_TRUE(test, hy_entries_keep_dirty(spare));
	hy_entries_seal(spare, 0, uuid);
	KUNIT_EXPECT_TRUE(test, hy_entries_mend(table, spare, 0, uuid, &found));
	KUNIT_EXPECT_TRUE(test, found.spare_in_use && !found.rewrite);

	/* A crash may keep one copy's write, and lose the other's. */
	write_blocks(f, 5, 1);
	KUNIT_EXPECT_TRUE(test, hy_entries_mend(save(f), spare, 0, uuid, &found));
	KUNIT_EXPECT_TRUE(test, found.rewrite && !found.damaged);

	table->sectors[0].entries[3].block ^= cpu_to_le32(64);
	KUNIT_EXPECT_TRUE(test, hy_entries_mend(table, spare, 0, uuid, &found));
	KUNIT_EXPECT_TRUE(test, found.rewrite && found.damaged == 1);
	f = fixture_replace(test, SLOTS);
	KUNIT_EXPECT_TRUE(test, load(f, table, EPOCH));
	KUNIT_EXPECT_EQ(test, state_of(f, 3), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, hy_map_cached(&f->cache.map), 2 + HY_SECTOR_ENTRIES);

	memset(table, 0, HY_SECTOR_BYTES);
	memset(spare, 0, HY_SECTOR_BYTES);
	KUNIT_EXPECT_FALSE(test, hy_entries_mend(table, spare, 0, uuid, &found));
}

/* Whether the fixture's table still loads with this entry sealed into it. */
static bool loads_with(struct kunit *test, u32 index, u32 block, u64 valid, u8 flags)
{
	struct hy_table_page *table = save(test->priv);
	u32 page = index / HY_PAGE_ENTRIES, sector = index % HY_PAGE_ENTRIES / HY_SECTOR_ENTRIES;

	table[page].sectors[sector].entries[index % HY_SECTOR_ENTRIES] = (struct hy_entry) {
		.valid = cpu_to_le64(valid),
		.block = cpu_to_le32(block),
		.flags = flags,
		/* Only a hint, so any value must do. */
		.heat = 0xff,
	};
	hy_entries_seal(&table[page], page, uuid);
	return loads(test, table);
}

static void impossible_entries_are_refused(struct kunit *test)
{
	fill_blocks(test->priv, 5, 1);
	KUNIT_EXPECT_TRUE(test, loads_with(test, SLOTS - 1, 100, SECTORS(0, 8), HY_ENTRY_DIRTY));

	KUNIT_EXPECT_FALSE(test, loads_with(test, SLOTS, 6, 1, 0));
	KUNIT_EXPECT_FALSE(test, loads_with(test, 300, 5, 1, 0));
	KUNIT_EXPECT_FALSE(test, loads_with(test, 300, 100, SECTORS(0, 9), 0));
	KUNIT_EXPECT_FALSE(test, loads_with(test, 300, U32_MAX, 1, 0));
	KUNIT_EXPECT_FALSE(test, loads_with(test, 300, 6, 1, 0x80));
}

static struct kunit_case cases[] = {
	KUNIT_CASE(every_slot_comes_back_as_it_was),
	KUNIT_CASE(slots_in_transit_come_back_safe),
	KUNIT_CASE(loaded_clean_slot_is_under_rule_2),
	KUNIT_CASE(age_goes_on_while_the_machine_is_off),
	KUNIT_CASE(wear_is_kept),
	KUNIT_CASE(old_and_new_sectors_mix),
	KUNIT_CASE(damaged_zeroed_and_misplaced_sectors_are_refused),
	KUNIT_CASE(spare_has_the_dirty_entries_of_a_bad_sector),
	KUNIT_CASE(impossible_entries_are_refused),
	{}
};

FIXTURE_SUITE(entries, cases);
