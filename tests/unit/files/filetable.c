// SPDX-License-Identifier: GPL-2.0
/* What the cache is told about files. */
#include "watcher.h"

/* The extent tree and the file table: what they find, and what they give up when full. */

#define MODEL_FILES	24
#define MODEL_SECTORS	2048
#define MODEL_FOLDERS	4

static struct hy_filetable *new_table(struct kunit *test)
{
	return &with_files(test, SLOTS, "nvcache")->core.files->table;
}

static u32 add(struct hy_filetable *table, u64 id, u64 folder)
{
	u32 index;

	do {
		index = hy_filetable_add(table, id, folder);
	} while (!index);
	return index;
}

static void append(struct hy_filetable *table, u32 index, sector_t start, u32 count)
{
	while (!hy_filetable_append(table, index, &(struct hy_extent) { start, count }))
		;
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

CASE(table_takes_under_4_mib)
{
	KUNIT_EXPECT_LT(test, sizeof(struct hy_files), (size_t)4 << 20);
}

CASE(extent_holds_its_first_and_last_sector_only)
{
	struct hy_filetable *table = new_table(test);
	const sector_t start = 1ULL << 37;

	append(table, add(table, ~0ULL, 0), start, ~0U);
	KUNIT_EXPECT_EQ(test, id_at(table, start - 1), 0);
	KUNIT_EXPECT_EQ(test, id_at(table, start), ~0ULL);
	KUNIT_EXPECT_EQ(test, id_at(table, start + ~0U - 1), ~0ULL);
	KUNIT_EXPECT_EQ(test, id_at(table, start + ~0U), 0);
}

CASE(overlapped_file_loses_all_its_extents)
{
	struct hy_filetable *table = new_table(test);
	u32 stale = add(table, 1, 0);

	append(table, stale, 100, 10);
	append(table, stale, 500, 10);
	append(table, add(table, 2, 0), 120, 10);
	append(table, add(table, 3, 0), 109, 11);
	KUNIT_EXPECT_EQ(test, id_at(table, 100), 0);
	KUNIT_EXPECT_EQ(test, id_at(table, 500), 0);
	KUNIT_EXPECT_EQ(test, id_at(table, 109), 3);
	KUNIT_EXPECT_EQ(test, id_at(table, 120), 2);
	KUNIT_EXPECT_EQ(test, hy_filetable_find(table, 1), stale);
}

CASE(overlapped_files_are_displaced_one_at_a_time)
{
	struct hy_filetable *table = new_table(test);
	const struct hy_extent all = { 0, 1000 };
	u32 index = add(table, 100, 0), left;

	for (left = 0; left < 10; left++)
		append(table, add(table, left, 0), left * 8, 8);
	while (!hy_filetable_append(table, index, &all)) {
		KUNIT_ASSERT_LE(test, left - table->extents.count, 1);
		left = table->extents.count;
	}
	KUNIT_EXPECT_EQ(test, left, 0);
}

/* The caller holds a lock with interrupts off. */
CASE(large_file_loses_a_few_extents_in_each_call)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");
	struct hy_filetable *table = &f->core.files->table;
	u32 index = add(table, 1, 0), left;
	int result;

	for (left = 0; left < HY_MAX_FILE_EXTENTS; left++)
		append(table, index, left * 16, 8);
	do {
		result = hy_files_forget(f->core.files, 1);
		KUNIT_ASSERT_LE(test, left - table->extents.count, 16);
		left = table->extents.count;
	} while (result == -EAGAIN);
	KUNIT_EXPECT_EQ(test, result, 0);
	KUNIT_EXPECT_EQ(test, left + table->count, 0);
}

CASE(file_that_overlaps_itself_keeps_the_first)
{
	struct hy_filetable *table = new_table(test);
	u32 index = add(table, 1, 0);

	append(table, index, 100, 10);
	append(table, index, 100, 10);
	KUNIT_EXPECT_EQ(test, table->file[index].sectors, 10);
	KUNIT_EXPECT_EQ(test, id_at(table, 100), 1);
}

CASE(file_weighs_the_blocks_that_it_touches)
{
	struct hy_filetable *table = new_table(test);
	u32 index = add(table, 1, 0);

	append(table, index, at(1, 0), HY_BLOCK_SECTORS);
	KUNIT_EXPECT_EQ(test, table->file[index].blocks, 1);
	append(table, index, at(5, 60), 8);
	KUNIT_EXPECT_EQ(test, table->file[index].blocks, 3);
	append(table, index, at(6, 16), 8);
	KUNIT_EXPECT_EQ(test, table->file[index].blocks, 3);
}

CASE(extents_past_a_files_limit_are_ignored)
{
	struct hy_filetable *table = new_table(test);
	u32 index = add(table, 1, 0), i;

	append(table, add(table, 2, 0), 4096 * 16, 8);
	for (i = 0; i < 5000; i++)
		append(table, index, i * 16, 8);
	KUNIT_EXPECT_EQ(test, table->file[index].nr_extents, 4096);
	KUNIT_EXPECT_EQ(test, id_at(table, 4095 * 16), 1);
	KUNIT_EXPECT_EQ(test, id_at(table, 4096 * 16), 2);
}

CASE(flood_of_extents_drops_other_files_and_stays_shallow)
{
	struct hy_filetable *table = new_table(test);
	u32 index = 0, deepest = 0, i;

	for (i = 0; i < 20 * 4096; i++) {
		if (i % 4096 == 0)
			index = add(table, 1 + i / 4096, 0);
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

CASE(flood_of_files_spares_the_hot_and_the_opened)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");
	struct hy_filetable *table = &f->core.files->table;
	u32 id;

	give_counted(f, 1, 1, 5, 0);
	for (id = 2; id < 3 * 16384; id++) {
		give_file(f, id, id / 100, id, 1);
		if (id % 8192 == 2)
			KUNIT_ASSERT_EQ(test, hy_files_open(f->core.files, 2, f->now), 0);
	}
	KUNIT_EXPECT_EQ(test, table->count, 16384);
	KUNIT_EXPECT_EQ(test, table->touched, 16384);
	KUNIT_EXPECT_EQ(test, table->extents.count, 16384);
	KUNIT_EXPECT_EQ(test, id_at(table, at(1, 0)), 1);
	KUNIT_EXPECT_EQ(test, id_at(table, at(2, 0)), 2);
	KUNIT_EXPECT_EQ(test, id_at(table, at(3, 0)), 0);
	KUNIT_EXPECT_EQ(test, id_at(table, at(id - 1, 0)), id - 1);
}

CASE(walk_goes_in_the_files_order_and_ends_with_its_extents)
{
	struct hy_filetable *table = new_table(test);
	u32 index = add(table, 1, 0);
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
	append(table, add(table, 2, 0), at(500, 0), 8);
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

CASE(random_changes_match_a_plain_reference)
{
	struct fixture *f = with_files(test, SLOTS, "nvcache");
	struct model *model = allocate(sizeof(*model));
	struct hy_filetable *table = &f->core.files->table;
	u32 step;

	srandom(1);
	for (step = 1; step <= 6000; step++) {
		u32 file = 1 + below(MODEL_FILES);
		u32 what = below(16);
		u32 count = 1 + below(12);
		u32 start = below(MODEL_SECTORS - count);
		u64 id = colliding(file), folder = colliding(start % MODEL_FOLDERS);

		if (!what) {
			KUNIT_ASSERT_EQ(test, forget_file(f, id), !!model->joined[file]);
			model_truncate(model, file);
			model->joined[file] = 0;
		} else if (what == 1 || !model->joined[file]) {
			define_file(f, id, folder, 0, 0);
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

/* Whatever the cache is told about files, and whenever, the disk gets its sleep. */

#define FILES		12
#define AREA_BLOCKS	2000
#define SEEDS		4

static void hint(struct fixture *f)
{
	const struct hy_extent extent = {
		below(at(AREA_BLOCKS, 0)), 1 + below(at(60, 0))
	};
	struct hy_cache *cache = f->cache;
	u32 id = below(FILES), folder = below(3), reads = below(5);

	switch (below(9)) {
	case 0:
	case 1:
		define_file(f, id, folder, reads, below(6));
		fallthrough;
	case 2:
	case 3:
		append_extent(f, id, &extent);
		break;
	case 4:
		hy_files_open(f->core.files, id, f->now);
		break;
	case 5:
		forget_file(f, id);
		break;
	case 6:
		hy_wishes_add(&f->core.files->pins, &extent, false);
		break;
	case 7:
		hy_wishes_cancel(&f->core.files->pins, &(struct hy_extent) { 0, extent.start });
		hy_prefetch_forget_pins(&f->core.reads);
		while (hy_pins_count(cache) > extent.count % 100)
			hy_unpin_slot(cache, cache->slru.lists[HY_LIST_PINNED].oldest);
		break;
	default:
		f->core.settings.file_policy = reads % 4;
	}
}

static void run_seed(struct kunit *test, u32 seed)
{
	struct fixture *f = with_files(test, SLOTS, "both");
	u32 step;

	srandom(seed);
	tune(f, "folder_prefetch", "on");
	tune(f, "period_requests", "20");
	for (step = 0; step < 1000; step++) {
		u32 wakes;

		if (!below(8))
			drive_serve(f, below(at(AREA_BLOCKS, 0)), 8);
		wakes = f->drive.wakes;
		hint(f);
		/* The short pauses leave a burst half done. */
		run_for(f, below(8) ? 60 : 10 * HY_SECOND);
		KUNIT_ASSERT_EQ_MSG(test, f->drive.wakes, wakes, "seed %u, step %u", seed, step);
		KUNIT_ASSERT_LE(test, hy_pins_count(f->cache), hy_pins_room(f->cache));
		KUNIT_ASSERT_LE(test, f->core.files->pins.count, HY_WISHES);
	}
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_FALSE(test, f->drive.spinning);
	KUNIT_EXPECT_GT(test, f->drive.stops, 10);
	KUNIT_EXPECT_GT(test, f->drive.fetches, 50);
}

CASE(random_hints_never_wake_the_disk_or_keep_it_busy)
{
	u32 seed;

	for (seed = 1; seed <= SEEDS; seed++)
		run_seed(test, seed);
}
