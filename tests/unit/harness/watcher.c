// SPDX-License-Identifier: GPL-2.0
/* Files for the cases to read, and ways to see what became of them. */
#include "watcher.h"

void attach_files(struct fixture *f)
{
	f->core.files = allocate(hy_files_bytes(f->map->nr_slots));
	hy_files_init(f->core.files, &f->core.settings, f->map->nr_slots);
	hy_core_link(&f->core);
}

void define_file(struct fixture *f, u64 id, u64 folder, u32 reads, u32 writes)
{
	while (hy_files_define(f->core.files, id, folder, reads, writes) == -EAGAIN)
		;
}

bool append_extent(struct fixture *f, u64 id, const struct hy_extent *extent)
{
	int error;

	do {
		error = hy_files_append(f->core.files, id, extent);
	} while (error == -EAGAIN);
	return !error;
}

bool forget_file(struct fixture *f, u64 id)
{
	int error;

	do {
		error = hy_files_forget(f->core.files, id);
	} while (error == -EAGAIN);
	return !error;
}

struct fixture *with_files(struct kunit *test, u32 nr_slots, const char *policy)
{
	struct fixture *f = with_prefetch(test, nr_slots);

	tune(f, "block_prefetch", "off");
	tune(f, "file_policy", policy);
	tune(f, "folder_prefetch", "off");
	tune(f, "file_share", "25");
	tune(f, "protected_share", "70");
	tune(f, "hot_reads", "2");
	tune(f, "hot_writes", "4");
	tune(f, "period_requests", "1000");
	tune(f, "pin_limit", "50");
	attach_files(f);
	return f;
}

void earn_per_wake(struct fixture *f, u32 blocks)
{
	struct hy_settings *drive = &f->core.settings;

	drive->seek_us = 0;
	drive->page_us = drive->spinup_ms * 1000 / (blocks * HY_BLOCK_KIB / 4);
}

void give_more(struct fixture *f, u64 id, u32 block, u32 blocks)
{
	const struct hy_extent extent = { at(block, 0), blocks * HY_BLOCK_SECTORS };

	KUNIT_ASSERT_TRUE(f->test, append_extent(f, id, &extent));
}

void give_file(struct fixture *f, u64 id, u64 folder, u32 block, u32 blocks)
{
	define_file(f, id, folder, 0, 0);
	give_more(f, id, block, blocks);
}

void give_counted(struct fixture *f, u32 block, u32 blocks, u32 reads, u32 writes)
{
	define_file(f, block, 0, reads, writes);
	give_more(f, block, block, blocks);
}

struct hy_file *file_of(struct fixture *f, u64 id)
{
	u32 index = hy_filetable_find(&f->core.files->table, id);

	KUNIT_ASSERT_NE_MSG(f->test, index, 0, "there is no file %llu", id);
	return hy_files_get(f->core.files, index);
}

void wake_once(struct fixture *f)
{
	KUNIT_ASSERT_FALSE(f->test, f->drive.spinning);
	drive_read(f);
	run_for(f, HY_MINUTE);
}

u32 on_flash(struct fixture *f, u32 block, u32 blocks)
{
	u32 count = 0;

	for (; blocks--; block++)
		count += state_of(f, block) != HY_SLOT_FREE &&
			 slot_of(f, block)->valid == HY_WHOLE_BLOCK;
	return count;
}

u32 on_list(struct fixture *f, u32 block, u32 blocks, enum hy_list list)
{
	u32 count = 0;

	for (; blocks--; block++)
		count += on_flash(f, block, 1) && slot_of(f, block)->list == list;
	return count;
}

void expect_fetches(struct fixture *f, const u32 *blocks, u32 count)
{
	u32 i;

	KUNIT_EXPECT_EQ(f->test, f->drive.fetches, count);
	for (i = 0; i < min(count, f->drive.fetches); i++)
		KUNIT_EXPECT_EQ_MSG(f->test, f->drive.fetched[i], blocks[i], "fetch %u", i);
	f->drive.fetches = 0;
}
