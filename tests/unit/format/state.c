// SPDX-License-Identifier: GPL-2.0
/* What is in RAM, to flash and back. */
#include "fixture.h"

/* From slots to the mapping table and back. */

#define PAGES	DIV_ROUND_UP(SLOTS, HY_PAGE_ENTRIES)
#define EPOCH	1700000000LL

static const u8 uuid[HY_UUID_BYTES] = { 7 };

static struct hy_table_page *save(struct fixture *f)
{
	struct hy_table_page *table = allocate(PAGES * sizeof(*table));
	u32 page;

	memset(table, 0xa5, PAGES * sizeof(*table));
	for (page = 0; page < PAGES; page++) {
		hy_entries_encode(f->cache, page, EPOCH, &table[page]);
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
		    !hy_entries_decode(f->cache, page, epoch, f->now, &table[page]))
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

CASE(every_slot_comes_back_as_it_was)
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
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 0);
}

CASE(slots_in_transit_come_back_safe)
{
	struct fixture *f = test->priv;

	write_blocks(f, 0, 1);
	start_copies(f);
	fill_blocks(f, 1, 2);
	commit(f);
	start_write(f, at(1, 0), 8);
	discard(f, at(2, 0), 64);
	start_write(f, at(3, 0), 8);

	f = restart(f, 0);
	KUNIT_EXPECT_EQ(test, state_of(f, 0), HY_SLOT_DIRTY);
	KUNIT_EXPECT_EQ(test, state_of(f, 1), HY_SLOT_CLEAN);
	KUNIT_EXPECT_EQ(test, slot_of(f, 1)->valid, SECTORS(8, 56));
	KUNIT_EXPECT_EQ(test, state_of(f, 2), HY_SLOT_FREE);
	KUNIT_EXPECT_EQ(test, state_of(f, 3), HY_SLOT_FREE);
}

CASE(loaded_clean_slot_is_under_rule_2)
{
	struct fixture *f = test->priv;

	fill_blocks(f, 0, 1);
	write_blocks(f, 1, 1);
	f = restart(f, 0);
	KUNIT_EXPECT_EQ(test, try_write(f, at(0, 0), 8), HY_WAY_WAIT_COMMIT);
	KUNIT_EXPECT_EQ(test, try_write(f, at(1, 0), 8), HY_WAY_FLASH);
	/* A start closes every generation, so that was a new version. */
	KUNIT_EXPECT_EQ(test, slot_number(f, 1), 2);
	write_blocks(f, 2, 1);
	KUNIT_EXPECT_EQ(test, slot_number(f, 2), 3);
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
	return hy_writeback_age(&f->core.writeback, f->now);
}

CASE(age_goes_on_while_the_machine_is_off)
{
	KUNIT_EXPECT_EQ(test, age_after_restart(test, 7200), 7200);
	KUNIT_EXPECT_EQ(test, age_after_restart(test, -7200), 0);
	KUNIT_EXPECT_EQ(test, age_after_restart(test, -EPOCH), 0);
	KUNIT_EXPECT_GE(test, age_after_restart(test, 1LL << 32), 365 * 86400);
}

CASE(wear_is_kept)
{
	struct fixture *f = test->priv;

	f->map->groups[1].wear = 5 * HY_GROUP_PAGES + 17;
	f->map->groups[15].wear = U32_MAX;
	f = restart(f, 0);
	KUNIT_EXPECT_EQ(test, f->map->groups[0].wear, 0);
	KUNIT_EXPECT_EQ(test, f->map->groups[1].wear, 5 * HY_GROUP_PAGES + 17);
	KUNIT_EXPECT_EQ(test, f->map->groups[2].wear, 0);
	KUNIT_EXPECT_EQ(test, f->map->groups[15].wear, (U16_MAX + 1) * HY_GROUP_PAGES - 1);
}

CASE(old_and_new_sectors_mix)
{
	struct fixture *f = test->priv;
	struct hy_table_page *old = save(f), *torn;

	write_blocks(f, 0, 3 * HY_SECTOR_ENTRIES);
	torn = save(f);
	torn->sectors[1] = old->sectors[1];
	f = fixture_replace(test, SLOTS);
	KUNIT_EXPECT_TRUE(test, load(f, torn, EPOCH));
	KUNIT_EXPECT_EQ(test, f->map->nr_dirty, 2 * HY_SECTOR_ENTRIES);
	KUNIT_EXPECT_EQ(test, state_of(f, HY_SECTOR_ENTRIES), HY_SLOT_FREE);
}

static bool loads(struct kunit *test, struct hy_table_page *table)
{
	return load(fixture_new(test, (struct hy_shape) { SLOTS }, at(100, 8)), table, EPOCH);
}

CASE(damaged_zeroed_and_misplaced_sectors_are_refused)
{
	struct hy_table_page *table = save(test->priv);

	KUNIT_EXPECT_TRUE(test, loads(test, table));
	table[PAGES - 1].sectors[7].revision ^= cpu_to_le16(1);
	KUNIT_EXPECT_FALSE(test, loads(test, table));

	table = save(test->priv);
	memset(&table[1].sectors[3], 0, HY_SECTOR_BYTES);
	KUNIT_EXPECT_FALSE(test, loads(test, table));

	table = save(test->priv);
	table[1] = table[0];
	KUNIT_EXPECT_FALSE(test, loads(test, table));
}

CASE(spare_has_the_dirty_entries_of_a_bad_sector)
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
	KUNIT_EXPECT_EQ(test, hy_map_cached(f->map), 2 + HY_SECTOR_ENTRIES);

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

CASE(impossible_entries_are_refused)
{
	write_blocks(test->priv, 5, 1);
	KUNIT_EXPECT_TRUE(test, loads_with(test, 300, 5, 1, 0));
	KUNIT_EXPECT_TRUE(test, loads_with(test, SLOTS - 1, 100, SECTORS(0, 8), HY_ENTRY_DIRTY));

	KUNIT_EXPECT_FALSE(test, loads_with(test, SLOTS, 6, 1, 0));
	KUNIT_EXPECT_FALSE(test, loads_with(test, 300, 5, 1, HY_ENTRY_DIRTY | HY_ENTRY_ORDERED));
	KUNIT_EXPECT_FALSE(test, loads_with(test, 300, 6, 1, HY_ENTRY_ORDERED));
	KUNIT_EXPECT_FALSE(test, loads_with(test, 300, 100, SECTORS(0, 9), 0));
	KUNIT_EXPECT_FALSE(test, loads_with(test, 300, U32_MAX, 1, 0));
	KUNIT_EXPECT_FALSE(test, loads_with(test, 300, 6, 1, 0x80));
}

/* The totals and the daily budgets, to the superblock and back. */

static struct hy_super *save_usage(struct fixture *f, s64 epoch)
{
	struct hy_super *super = allocate(sizeof(*super));

	hy_usage_save(&f->core.stats, &f->core.spindle.spindown.wakes, epoch, f->now, super);
	return super;
}

/* Starts a new cache when the wall clock is @off seconds on, and updates *@epoch. */
static struct fixture *reboot(struct fixture *old, s64 *epoch, s64 off)
{
	struct hy_super *super = save_usage(old, *epoch);
	s64 time = *epoch + hy_seconds(old->now) + off;
	struct fixture *f = fixture_replace(old->test, SLOTS);

	*epoch = time - hy_seconds(f->now);
	hy_usage_load(&f->core.stats, &f->core.spindle.spindown.wakes, *epoch, f->now, super);
	return f;
}

static void spend(struct fixture *f)
{
	hy_daily_add(&f->core.spindle.spindown.wakes, f->now, 1);
	f->core.stats.wakes++;
	f->core.stats.flash_written_sectors += 1000;
	hy_prefetch_allowance(&f->core.reads, f->now);
}

static u64 spent(struct fixture *f)
{
	u64 wakes = hy_daily_sum(&f->core.spindle.spindown.wakes, f->now);

	KUNIT_EXPECT_EQ(f->test, hy_daily_sum(&f->core.stats.flash_written, f->now), wakes * 1000);
	return wakes;
}

CASE(a_day_is_a_day_however_often_it_reboots)
{
	static const u32 steps[] = { 29, 60, 359, 1420 };
	u32 i, minutes;

	for (i = 0; i < ARRAY_SIZE(steps); i++) {
		struct fixture *f = fixture_replace(test, SLOTS);
		s64 epoch = EPOCH + i * 1000;

		spend(f);
		for (minutes = steps[i]; minutes < 24 * 60 - 15; minutes += steps[i]) {
			f = reboot(f, &epoch, steps[i] * 60);
			KUNIT_ASSERT_EQ(test, spent(f), 1);
		}
		f = reboot(f, &epoch, (25 * 60 + 15 + steps[i] - minutes) * 60);
		KUNIT_EXPECT_EQ(test, spent(f), 0);
		KUNIT_EXPECT_EQ(test, hy_stats_totals(&f->core.stats).wakes, 1);
	}
}

CASE(a_wrong_clock_spends_nothing_for_good)
{
	struct fixture *f = test->priv;
	s64 epoch = EPOCH;

	spend(f);
	f = reboot(f, &epoch, -EPOCH);
	KUNIT_EXPECT_EQ(test, spent(f), 1);
	f->now += 26 * HY_HOUR;
	KUNIT_EXPECT_EQ(test, spent(f), 0);
}

CASE(usage_counts_only_under_its_feature)
{
	struct fixture *f = test->priv;
	struct hy_super *super;

	spend(f);
	super = save_usage(f, EPOCH);
	KUNIT_EXPECT_FALSE(test, hy_usage_changed(&f->core.stats, super));
	super->optional_features = 0;
	f = fixture_replace(test, SLOTS);
	hy_usage_load(&f->core.stats, &f->core.spindle.spindown.wakes, EPOCH, f->now, super);
	KUNIT_EXPECT_EQ(test, spent(f), 0);
	KUNIT_EXPECT_EQ(test, hy_stats_totals(&f->core.stats).wakes, 0);
}

/* Generations and checksums, to flash and back. */

CASE(versions_come_back_in_order_whatever_their_slots)
{
	static const u32 slots[] = { 300, 7, 500, 40 };
	struct fixture *f = test->priv;
	u32 i;

	f->cache->generations.oldest = U16_MAX - 1;
	f->cache->generations.open = U16_MAX - 1;
	barrier(f);
	for (i = 0; i < ARRAY_SIZE(slots); i++) {
		hy_cache_allocate(f->cache, to_block(9), to_slot(slots[i]), true);
		hy_cache_make_dirty(f->cache, to_slot(slots[i]), f->now);
		write_flash(f, at(9, 8 * i), 64 - 8 * i);
		close_generation(f);
	}
	f = restart(f, 0);
	for (i = 0; i < ARRAY_SIZE(slots); i++) {
		struct hy_request read = start_read(f, at(9, 8 * i), 8);

		end_request(f, &read);
		KUNIT_EXPECT_EQ(test, from_slot(read.slot), slots[i]);
	}
	KUNIT_EXPECT_EQ(test, f->cache->generations.oldest, U16_MAX - 1);
	KUNIT_EXPECT_EQ(test, f->cache->generations.open, 2);
}

CASE(start_in_the_middle_of_a_burst_forces_a_pass)
{
	struct fixture *f = test->priv;
	enum hy_cause cause;

	write_blocks(f, 0, 2);
	f = restart(f, 0);
	KUNIT_EXPECT_EQ(test, hy_writeback_urgency(&f->core.writeback, f->now, &cause), HY_URGENCY_NONE);
	start_copies(f);
	f = restart(f, 0);
	KUNIT_EXPECT_EQ(test, hy_writeback_urgency(&f->core.writeback, f->now, &cause), HY_URGENCY_FORCED);
}

CASE(dirty_entries_of_format_1_go_first_and_stay_marked_until_then)
{
	struct hy_table_page *table = save(test->priv);
	struct fixture *f = fixture_replace(test, SLOTS);

	table->sectors[0].entries[3] = (struct hy_entry) {
		.valid = cpu_to_le64(HY_WHOLE_BLOCK),
		.block = cpu_to_le32(9),
		.flags = HY_ENTRY_DIRTY,
	};
	for (u32 i = 0; i < HY_SECTOR_ENTRIES; i++)
		table->sectors[0].entries[i].wear = cpu_to_le16(77);
	hy_entries_seal(table, 0, uuid);
	KUNIT_ASSERT_TRUE(test, load(f, table, EPOCH));
	KUNIT_EXPECT_EQ(test, f->map->groups[0].wear, 77 * HY_GROUP_PAGES);
	write_flash(f, at(9, 0), 8);

	f = restart(f, 0);
	KUNIT_EXPECT_TRUE(test, f->cache->generations.unordered);
	KUNIT_ASSERT_EQ(test, start_copies(f), 1);
	KUNIT_EXPECT_EQ(test, from_slot(f->core.writeback.copies->slot), 3);
	end_burst(f, true);
	f = restart(f, 0);
	KUNIT_EXPECT_FALSE(test, f->cache->generations.unordered);
	KUNIT_EXPECT_EQ(test, f->map->dirty_sectors, 8);
}

/* What a commit writes. */
struct revision {
	struct hy_table_page *table;
	struct hy_checksum_page sums;
};

static struct revision *next_revision(struct fixture *f)
{
	struct revision *revision = allocate(sizeof(*revision));

	f->map->pages->revision++;
	revision->table = save(f);
	hy_checksums_encode(f->cache, 0, &revision->sums);
	hy_checksums_seal(&revision->sums, 0, f->cache->checksum_seed);
	commit(f);
	return revision;
}

static struct hy_sums_found found_at_restart;

static struct fixture *restart_from(struct kunit *test, const struct revision *entries,
				    const struct revision *first, const struct revision *second)
{
	struct fixture *f = fixture_replace(test, SLOTS);
	struct hy_checksum_page sums = first->sums;
	struct hy_table_page table = *entries->table;

	found_at_restart = (struct hy_sums_found) {};
	if (!hy_checksums_suffice(&sums, &table, 0, f->cache->checksum_seed))
		found_at_restart = hy_checksums_mend(&sums, &second->sums, &table, 0, f->cache->checksum_seed);
	KUNIT_ASSERT_TRUE(test, hy_checksums_decode(f->cache, 0, EPOCH, f->now, &table, &sums));
	return f;
}

static struct fixture *restart_with(struct kunit *test, const struct revision *revision)
{
	return restart_from(test, revision, revision, NULL);
}

/* @valid and @unsummed have a byte for each of the first slots, with a bit for each page. */
static void expect_pages(struct fixture *f, u32 valid, u32 unsummed)
{
	u32 found_valid = 0, found_unsummed = 0, slot;

	for (slot = 0; slot < 4; slot++) {
		found_valid = found_valid << 8 | hy_pages_of(f->map->slots[slot].valid);
		found_unsummed = found_unsummed << 8 | hy_pages_of(hy_map_unsummed_sectors(f->map, to_slot(slot)));
	}
	KUNIT_EXPECT_EQ(f->test, found_valid, valid);
	KUNIT_EXPECT_EQ(f->test, found_unsummed, unsummed);
}

CASE(loose_page_is_dropped_if_the_disk_has_it_and_its_neighbours_keep_their_checksums)
{
	struct fixture *old = test->priv, *f;
	struct revision *first, *second;

	fill_blocks(old, 0, 2);
	write_flash(old, at(1, 0), 8);
	write_blocks(old, 2, 1);
	first = next_revision(old);
	try_write(old, at(0, 8), 8);
	try_write(old, at(1, 16), 8);
	try_write(old, at(2, 24), 8);
	second = next_revision(old);

	f = restart_with(test, first);
	expect_pages(f, 0xffffff00, 0);
	KUNIT_EXPECT_MEMEQ(test, f->map->checksums, old->map->checksums, 3 * HY_BLOCK_PAGES * sizeof(u16));
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 0);
	expect_pages(restart_with(test, second), 0xfdfbff00, 0x00000800);
}

CASE(migrated_data_stays_until_it_has_been_summed)
{
	struct fixture *old = test->priv, *f;
	struct hy_table_page *table;
	struct revision *first;

	fill_blocks(old, 0, 1);
	table = save(old);
	f = fixture_replace(test, SLOTS);
	KUNIT_ASSERT_TRUE(test, hy_checksums_decode(f->cache, 0, EPOCH, f->now, table, NULL));
	expect_pages(f, 0xff000000, 0xff000000);
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 0);
	first = next_revision(f);
	expect_pages(restart_with(test, first), 0xff000000, 0xff000000);
}

/* Two clean slots, two dirty pages, and half of one. */
static struct revision *first_revision(struct fixture *f)
{
	fill_blocks(f, 0, 2);
	write_flash(f, at(2, 0), 16);
	write_flash(f, at(3, 0), 4);
	return next_revision(f);
}

/* It adds a page, and the other half. */
static struct revision *second_revision(struct fixture *f)
{
	write_flash(f, at(2, 16), 8);
	write_flash(f, at(3, 4), 4);
	return next_revision(f);
}

static void expect_checksums(struct fixture *f, const struct revision *revision)
{
	u32 i;

	for (i = 0; i < 4 * HY_BLOCK_PAGES; i++)
		KUNIT_EXPECT_EQ(f->test, f->map->checksums[i],
				le16_to_cpu(revision->sums.sectors->checksums[i / HY_BLOCK_PAGES][i % HY_BLOCK_PAGES]));
	KUNIT_EXPECT_EQ(f->test, found_at_restart.damaged + found_at_restart.lost, 0);
}

CASE(entries_find_their_own_checksums_in_either_copy)
{
	struct revision *first = first_revision(test->priv), *second = second_revision(test->priv);
	struct fixture *f = restart_from(test, first, second, first);

	expect_pages(f, 0xffff0301, 0);
	expect_checksums(f, first);
	KUNIT_EXPECT_TRUE(test, found_at_restart.in_second);
	expect_checksums(restart_from(test, first, first, second), first);
	KUNIT_EXPECT_FALSE(test, found_at_restart.in_second);
	f = restart_from(test, second, first, second);
	expect_pages(f, 0xffff0701, 0);
	expect_checksums(f, second);
	KUNIT_EXPECT_EQ(test, f->map->changed.count, 0);
}

CASE(start_repeats_the_revision_that_was_cut_off)
{
	struct fixture *old = test->priv, *f;
	struct revision *first, *second;

	fill_blocks(old, 0, 2 * HY_SECTOR_ENTRIES);
	first = next_revision(old);
	second = next_revision(old);
	second->table->sectors[1] = first->table->sectors[1];
	f = restart_from(test, second, first, second);
	KUNIT_EXPECT_EQ(test, f->map->valid_sectors, 2 * HY_SECTOR_ENTRIES * HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, f->map->pages->revision, le16_to_cpu(first->table->sectors->revision));
	KUNIT_EXPECT_EQ(test, f->map->pages->change, HY_CHANGE_REVISION);
}

CASE(damaged_checksums_come_from_a_copy_of_the_same_revision_or_are_reported_lost)
{
	struct revision *first = first_revision(test->priv), *second = second_revision(test->priv);
	struct revision damaged = *second;

	damaged.sums.sectors->reserved[0]++;
	expect_pages(restart_from(test, second, &damaged, second), 0x00000701, 0);
	KUNIT_EXPECT_EQ(test, found_at_restart.damaged, 1);
	KUNIT_EXPECT_EQ(test, found_at_restart.lost, 0);

	expect_pages(restart_from(test, second, &damaged, first), 0x00000701, 0x00000701);
	KUNIT_EXPECT_EQ(test, found_at_restart.lost, 1);
	restart_from(test, second, first, &damaged);
	KUNIT_EXPECT_EQ(test, found_at_restart.lost, 1);
	restart_from(test, second, &damaged, &damaged);
	KUNIT_EXPECT_EQ(test, found_at_restart.lost, 1);
}
