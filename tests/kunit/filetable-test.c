// SPDX-License-Identifier: GPL-2.0
/* The extent tree and the file table: what they find, and what they give up when full. */
#include <linux/prandom.h>

#include "watcher.h"

#define MODEL_FILES	24
#define MODEL_SECTORS	2048
#define MODEL_FOLDERS	4

static struct hy_filetable *new_table(struct kunit *test)
{
	return &with_files(test, SLOTS, "nvcache")->cache.files->table;
}

static void append(struct hy_filetable *table, u32 index, sector_t start, u32 count)
{
	hy_filetable_append(table, index, &(struct hy_extent) { start, count });
}

/* 0 if no file is there. */
static u64 id_at(const struct hy_filetable *table, sector_t sector)
{
	u32 node = hy_extents_find(&table->extents, sector, sector + 1);

	return node ? table->file[table->extents.node[node].file].id : 0;
}

static u32 depth_of(const struct hy_extents *extents, sector_t start)
{
	u32 index = extents->root, depth = 1;

	for (; extents->node[index].start != start; depth++)
		index = extents->node[index].child[start > extents->node[index].start];
	return depth;
}

static void table_takes_under_4_mib(struct kunit *test)
{
	KUNIT_EXPECT_LT(test, sizeof(struct hy_files), (size_t)4 << 20);
}

static void extent_holds_its_first_and_last_sector_only(struct kunit *test)
{
	struct hy_filetable *table = new_table(test);
	const sector_t start = 1ULL << 37;

	append(table, hy_filetable_add(table, ~0ULL, 0), start, ~0U);
	KUNIT_EXPECT_EQ(test, id_at(table, start - 1), 0);
	KUNIT_EXPECT_EQ(test, id_at(table, start), ~0ULL);
	KUNIT_EXPECT_EQ(test, id_at(table, start + ~0U - 1), ~0ULL);
	KUNIT_EXPECT_EQ(test, id_at(table, start + ~0U), 0);
}

static void overlapped_file_loses_all_its_extents(struct kunit *test)
{
	struct hy_filetable *table = new_table(test);
	u32 stale = hy_filetable_add(table, 1, 0);

	append(table, stale, 100, 10);
	append(table, stale, 500, 10);
	append(table, hy_filetable_add(table, 2, 0), 120, 10);
	append(table, hy_filetable_add(table, 3, 0), 109, 11);
	KUNIT_EXPECT_EQ(test, id_at(table, 100), 0);
	KUNIT_EXPECT_EQ(test, id_at(table, 500), 0);
	KUNIT_EXPECT_EQ(test, id_at(table, 109), 3);
	KUNIT_EXPECT_EQ(test, id_at(table, 120), 2);
	KUNIT_EXPECT_EQ(test, hy_filetable_find(table, 1), stale);
}

static void overlapped_files_can_be_displaced_one_at_a_time(struct kunit *test)
{
	struct hy_filetable *table = new_table(test);
	const struct hy_extent all = { 0, 1000 };
	u32 index = hy_filetable_add(table, 100, 0), left;

	for (left = 0; left < 10; left++)
		append(table, hy_filetable_add(table, left, 0), left * 8, 8);
	while (hy_filetable_displace(table, index, &all))
		KUNIT_ASSERT_EQ(test, table->extents.count, --left);
	KUNIT_EXPECT_EQ(test, left, 0);
}

static void file_that_overlaps_itself_keeps_the_first(struct kunit *test)
{
	struct hy_filetable *table = new_table(test);
	u32 index = hy_filetable_add(table, 1, 0);

	append(table, index, 100, 10);
	append(table, index, 100, 10);
	KUNIT_EXPECT_EQ(test, table->file[index].sectors, 10);
	KUNIT_EXPECT_EQ(test, id_at(table, 100), 1);
}

static void file_weighs_the_blocks_that_it_touches(struct kunit *test)
{
	struct hy_filetable *table = new_table(test);
	u32 index = hy_filetable_add(table, 1, 0);

	append(table, index, at(1, 0), HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, table->file[index].blocks, 1);
	append(table, index, at(5, 60), 8);
	KUNIT_EXPECT_EQ(test, table->file[index].blocks, 3);
	append(table, index, at(6, 16), 8);
	KUNIT_EXPECT_EQ(test, table->file[index].blocks, 3);
}

static void extents_past_a_files_limit_are_ignored(struct kunit *test)
{
	struct hy_filetable *table = new_table(test);
	u32 index = hy_filetable_add(table, 1, 0), i;

	append(table, hy_filetable_add(table, 2, 0), 4096 * 16, 8);
	for (i = 0; i < 5000; i++)
		append(table, index, i * 16, 8);
	KUNIT_EXPECT_EQ(test, table->file[index].nr_extents, 4096);
	KUNIT_EXPECT_EQ(test, id_at(table, 4095 * 16), 1);
	KUNIT_EXPECT_EQ(test, id_at(table, 4096 * 16), 2);
}

static void flood_of_extents_drops_other_files_and_stays_shallow(struct kunit *test)
{
	struct hy_filetable *table = new_table(test);
	u32 index = 0, deepest = 0, i;

	for (i = 0; i < 20 * 4096; i++) {
		if (i % 4096 == 0)
			index = hy_filetable_add(table, 1 + i / 4096, 0);
		append(table, index, i * 16, 8);
		deepest = max(deepest, depth_of(&table->extents, i * 16));
	}
	KUNIT_EXPECT_EQ(test, table->extents.touched, 65536);
	KUNIT_EXPECT_EQ(test, table->count, 16);
	KUNIT_EXPECT_EQ(test, table->file[index].nr_extents, 4096);
	for (i = 19 * 4096; i < 20 * 4096; i++)
		deepest = max(deepest, depth_of(&table->extents, i * 16));
	KUNIT_EXPECT_LT(test, deepest, 64);
}

static void flood_of_files_spares_the_hot_and_the_opened(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");
	struct hy_filetable *table = &f->cache.files->table;
	u32 id;

	give_counted(f, 1, 1, 5, 0);
	for (id = 2; id < 3 * 16384; id++) {
		give_file(f, id, id / 100, id, 1);
		if (id % 8192 == 2)
			KUNIT_ASSERT_TRUE(test, hy_files_open(&f->cache, 2, f->now));
	}
	KUNIT_EXPECT_EQ(test, table->count, 16384);
	KUNIT_EXPECT_EQ(test, table->touched, 16384);
	KUNIT_EXPECT_EQ(test, table->extents.count, 16384);
	KUNIT_EXPECT_EQ(test, id_at(table, at(1, 0)), 1);
	KUNIT_EXPECT_EQ(test, id_at(table, at(2, 0)), 2);
	KUNIT_EXPECT_EQ(test, id_at(table, at(3, 0)), 0);
	KUNIT_EXPECT_EQ(test, id_at(table, at(id - 1, 0)), id - 1);
}

static void walk_goes_in_the_files_order_and_ends_with_its_extents(struct kunit *test)
{
	struct hy_filetable *table = new_table(test);
	u32 index = hy_filetable_add(table, 1, 0);
	struct hy_range range;
	struct hy_walk walk;

	append(table, index, at(900, 8), HY_BLOCK_SECTORS);
	append(table, index, at(100, 0), 8);
	append(table, index, at(500, 0), 8);
	walk = hy_walk_start(table, index);
	KUNIT_ASSERT_TRUE(test, hy_walk_next(table, &walk, &range));
	KUNIT_EXPECT_TRUE(test, range.first == 900 && range.end == 902);
	KUNIT_ASSERT_TRUE(test, hy_walk_next(table, &walk, &range));
	KUNIT_EXPECT_TRUE(test, range.first == 100 && range.end == 101);

	/* The next node goes to another file. */
	append(table, hy_filetable_add(table, 2, 0), at(500, 0), 8);
	KUNIT_EXPECT_FALSE(test, hy_walk_next(table, &walk, &range));
}

/* The plain reference. Files are numbered from 1. */
struct model {
	u8 owner[MODEL_SECTORS];
	u32 joined[MODEL_FILES + 1];	/* when it came to its folder; 0 if there is no such file */
	u64 folder[MODEL_FILES + 1];
	u16 hints[MODEL_SECTORS / HY_BLOCK_SECTORS];	/* as stale as the changes leave them */
};

/* These all fall into one bucket, as IDs and as folders. */
static u64 colliding(u32 number)
{
	return (u64)number << 32 | hash_32(number, 32);
}

static void model_truncate(struct model *model, u32 file)
{
	u32 sector;

	for (sector = 0; sector < MODEL_SECTORS; sector++)
		if (model->owner[sector] == file)
			model->owner[sector] = 0;
}

/* Which others an extent that overlaps its own file displaces is left open. */
static bool model_append(struct model *model, u32 file, u32 start, u32 count)
{
	u32 sector;

	if (memchr(model->owner + start, file, count))
		return false;
	for (sector = start; sector < start + count; sector++)
		if (model->owner[sector])
			model_truncate(model, model->owner[sector]);
	memset(model->owner + start, file, count);
	return true;
}

static u32 model_next_in_folder(const struct model *model, u32 file)
{
	u32 other, next = file, nearest = ~0U;

	for (other = 1; other <= MODEL_FILES && model->folder[file]; other++) {
		u32 distance = model->joined[other] - model->joined[file];

		if (other != file && model->joined[other] && distance <= nearest &&
		    model->folder[other] == model->folder[file]) {
			next = other;
			nearest = distance;
		}
	}
	return next;
}

static void compare(struct kunit *test, const struct hy_filetable *table, struct model *model)
{
	u32 sectors[MODEL_FILES + 1] = {}, files = 0, extents = 0, sector, file;

	for (sector = 0; sector < MODEL_SECTORS; sector++) {
		KUNIT_ASSERT_EQ(test, id_at(table, sector), colliding(model->owner[sector]));
		KUNIT_ASSERT_EQ(test, hy_extents_at(&table->extents, sector,
						    &model->hints[sector / HY_BLOCK_SECTORS]),
				hy_extents_find(&table->extents, sector, sector + 1));
		sectors[model->owner[sector]]++;
	}
	for (file = 1; file <= MODEL_FILES; file++) {
		u32 index = hy_filetable_find(table, colliding(file));
		const struct hy_file *found = &table->file[index];

		KUNIT_ASSERT_EQ(test, !!index, !!model->joined[file]);
		if (!index)
			continue;
		KUNIT_ASSERT_EQ(test, found->sectors, sectors[file]);
		KUNIT_ASSERT_EQ(test, table->file[found->after].id,
				colliding(model_next_in_folder(model, file)));
		KUNIT_ASSERT_EQ(test, table->file[found->after].before, index);
		files++;
		extents += found->nr_extents;
	}
	KUNIT_ASSERT_EQ(test, table->count, files);
	KUNIT_ASSERT_EQ(test, table->extents.count, extents);
}

static void random_changes_match_a_plain_reference(struct kunit *test)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");
	struct model *model = kunit_kzalloc(test, sizeof(*model), GFP_KERNEL);
	struct hy_filetable *table = &f->cache.files->table;
	struct rnd_state random;
	u32 step;

	KUNIT_ASSERT_NOT_NULL(test, model);
	prandom_seed_state(&random, 1);
	for (step = 1; step <= 6000; step++) {
		u32 file = 1 + prandom_u32_state(&random) % MODEL_FILES;
		u32 what = prandom_u32_state(&random) % 16;
		u32 count = 1 + prandom_u32_state(&random) % 12;
		u32 start = prandom_u32_state(&random) % (MODEL_SECTORS - count);
		u64 id = colliding(file), folder = colliding(start % MODEL_FOLDERS);

		if (!what) {
			KUNIT_ASSERT_EQ(test, hy_files_forget(&f->cache, id), !!model->joined[file]);
			model_truncate(model, file);
			model->joined[file] = 0;
		} else if (what == 1 || !model->joined[file]) {
			hy_files_define(&f->cache, id, folder, 0, 0);
			model_truncate(model, file);
			if (!model->joined[file] || model->folder[file] != folder)
				model->joined[file] = step;
			model->folder[file] = folder;
		} else if (model_append(model, file, start, count)) {
			append(table, hy_filetable_find(table, id), start, count);
		}
		if (step % 50 == 0)
			compare(test, table, model);
	}
	/* What was freed has been used again. */
	KUNIT_EXPECT_LE(test, table->touched, MODEL_FILES);
	KUNIT_EXPECT_LT(test, table->extents.touched, 400);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(table_takes_under_4_mib),
	KUNIT_CASE(extent_holds_its_first_and_last_sector_only),
	KUNIT_CASE(overlapped_file_loses_all_its_extents),
	KUNIT_CASE(overlapped_files_can_be_displaced_one_at_a_time),
	KUNIT_CASE(file_that_overlaps_itself_keeps_the_first),
	KUNIT_CASE(file_weighs_the_blocks_that_it_touches),
	KUNIT_CASE(extents_past_a_files_limit_are_ignored),
	KUNIT_CASE(flood_of_extents_drops_other_files_and_stays_shallow),
	KUNIT_CASE(flood_of_files_spares_the_hot_and_the_opened),
	KUNIT_CASE(walk_goes_in_the_files_order_and_ends_with_its_extents),
	KUNIT_CASE(random_changes_match_a_plain_reference),
	{}
};

FIXTURE_SUITE(filetable, cases);
