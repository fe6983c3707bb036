// SPDX-License-Identifier: GPL-2.0
/*
 * populate FLASH: rewrites the table of a stopped cache so that every slot holds a
 * block, and every second one is dirty, from the first, which a start would compare. The data is whatever the flash has.
 *
 * Block 0 is in slot 0, and so on for the first 64 MiB. The rest are scattered
 * over twice the flash's size, in runs of a MiB.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/kernel.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "dm-hybrid/core/format/witness.h"

#define IN_PLACE	2048U
#define CHUNK_SECTORS	2048U
/* A prime above any number of runs, so that multiplying by it permutes them. */
#define SCATTER		1000000007ULL

static struct hy_super super __attribute__((aligned(HY_META_BYTES)));
static struct hy_table_sector chunk[CHUNK_SECTORS] __attribute__((aligned(HY_META_BYTES)));

static u32 block_in(u32 slot, u32 nr_slots)
{
	u32 run = slot / HY_RUN_BLOCKS * SCATTER % (2 * nr_slots / HY_RUN_BLOCKS);

	return slot < IN_PLACE ? slot : IN_PLACE + run * HY_RUN_BLOCKS + slot % HY_RUN_BLOCKS;
}

static void fill_sector(struct hy_table_sector *sector, u32 index, u32 nr_slots, bool spare,
			time_t now)
{
	u32 slot = index * HY_SECTOR_ENTRIES, i;

	*sector = (struct hy_table_sector) { .dirty_since = cpu_to_le64(now) };
	for (i = 0; i < HY_SECTOR_ENTRIES && slot < nr_slots; i++, slot++)
		if (!spare || !(slot % 2))
			sector->entries[i] = (struct hy_entry) {
				.valid = cpu_to_le64(HY_WHOLE_BLOCK),
				.block = cpu_to_le32(block_in(slot, nr_slots)),
				.flags = slot % 2 ? 0 : HY_ENTRY_DIRTY,
			};
	hy_table_sector_seal(sector, super.uuid, index);
}

static void write_table(int flash, sector_t start, bool spare, time_t now)
{
	u32 slots = hy_super_shape(&super).slots, total = hy_table_pages(slots) * HY_META_SECTORS;
	u32 first, count, i;

	for (first = 0; first < total; first += count) {
		count = min(CHUNK_SECTORS, total - first);
		for (i = 0; i < count; i++)
			fill_sector(&chunk[i], first + i, slots, spare, now);
		/* The model drive keeps the old contents until a flush. */
		if (pwrite(flash, chunk, count * HY_SECTOR_BYTES,
			   (off_t)(start + first) * HY_SECTOR_BYTES) != count * HY_SECTOR_BYTES ||
		    fdatasync(flash))
			err(1, "cannot write the table");
	}
}

/* As for a file system, so that a start compares nothing. */
static void vouch_for_disk(int flash)
{
	unsigned int copy;

	hy_volumes_vouch(super.volumes, HY_BLOCK_SECTORS, le64_to_cpu(super.disk_sectors), 0, false);
	hy_super_advance(&super);
	for (copy = 0; copy < HY_SUPER_COPIES; copy++)
		if (pwrite(flash, &super, sizeof(super),
			   HY_SUPER_SECTOR(copy) * HY_SECTOR_BYTES) != sizeof(super))
			err(1, "cannot write the superblock");
}

int main(int argc, char **argv)
{
	struct hy_geometry geometry;
	time_t now = time(NULL);
	int flash;

	if (argc != 2)
		errx(2, "usage: populate FLASH");
	flash = open(argv[1], O_RDWR | O_DIRECT | O_EXCL);
	if (flash < 0 || pread(flash, &super, sizeof(super),
			       HY_SUPER_SECTOR(0) * HY_SECTOR_BYTES) != sizeof(super))
		err(1, "%s", argv[1]);
	if (memcmp(super.magic, HY_SUPER_MAGIC, HY_MAGIC_BYTES))
		errx(1, "%s holds no cache", argv[1]);

	vouch_for_disk(flash);
	geometry = hy_super_geometry(&super);
	write_table(flash, HY_TABLE_SECTOR, false, now);
	write_table(flash, hy_spare_plan(&geometry).sector, true, now);
	return 0;
}
