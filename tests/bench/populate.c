// SPDX-License-Identifier: GPL-2.0
/*
 * populate FLASH: rewrites the table of a stopped cache so that every slot holds a
 * block. One MiB in 32 is dirty, which is near the most that the defaults allow. The checksums
 * are those of zeroes.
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

#include "dm-hybrid/core/format/checksums.h"
#include "dm-hybrid/core/format/witness.h"

#define IN_PLACE	2048U
#define CHUNK_PAGES	256U
/* A prime above any number of runs, so that multiplying by it permutes them. */
#define SCATTER		1000000007ULL

static struct hy_super super __attribute__((aligned(HY_META_BYTES)));
static struct hy_table_page entries[CHUNK_PAGES] __attribute__((aligned(HY_META_BYTES)));
static struct hy_table_page spares[CHUNK_PAGES] __attribute__((aligned(HY_META_BYTES)));
static struct hy_checksum_page checksums[CHUNK_PAGES] __attribute__((aligned(HY_META_BYTES)));

static u32 block_in(u32 slot, u32 nr_slots)
{
	u32 run = slot / HY_RUN_BLOCKS * SCATTER % (2 * nr_slots / HY_RUN_BLOCKS);

	return slot < IN_PLACE ? slot : IN_PLACE + run * HY_RUN_BLOCKS + slot % HY_RUN_BLOCKS;
}

static void fill_page(u32 page, u32 nr_slots, u32 seed)
{
	u32 at = page % CHUNK_PAGES, slot = page * HY_PAGE_ENTRIES, i, part;

	entries[at] = (struct hy_table_page) {};
	checksums[at] = (struct hy_checksum_page) {};
	for (i = 0; i < HY_PAGE_ENTRIES && slot < nr_slots; i++, slot++) {
		struct hy_table_sector *sector = &entries[at].sectors[i / HY_SECTOR_ENTRIES];
		__le16 *sums = checksums[at].sectors[i / HY_SECTOR_ENTRIES].checksums[i % HY_SECTOR_ENTRIES];
		u32 block = block_in(slot, nr_slots);

		sector->dirty_since = cpu_to_le32(time(NULL));
		sector->entries[i % HY_SECTOR_ENTRIES] = (struct hy_entry) {
			.valid = cpu_to_le64(HY_WHOLE_BLOCK),
			.block = cpu_to_le32(block),
			/* The first is, since a start would compare it. */
			.flags = slot / HY_RUN_BLOCKS % 32 ? 0 : HY_ENTRY_DIRTY | HY_ENTRY_ORDERED,
		};
		for (part = 0; part < HY_BLOCK_PAGES; part++)
			sums[part] = cpu_to_le16(hy_checksum(seed, hy_block_start(to_block(block)) +
								   part * HY_PAGE_SECTORS, 0));
	}
	hy_entries_seal(&entries[at], page, super.uuid);
	spares[at] = entries[at];
	hy_entries_keep_dirty(&spares[at]);
	hy_entries_seal(&spares[at], page, super.uuid);
	hy_checksums_seal(&checksums[at], page, seed);
}

static void write_pages(int flash, const void *pages, sector_t table, u32 first, u32 count)
{
	off_t offset = table * HY_SECTOR_BYTES + (off_t)first * HY_META_BYTES;

	/* The model drive keeps the old contents until a flush. */
	if (pwrite(flash, pages, count * HY_META_BYTES, offset) != count * HY_META_BYTES || fdatasync(flash))
		err(1, "cannot write the table");
}

static void write_tables(int flash)
{
	u32 slots = hy_super_shape(&super).slots, total = hy_table_pages(slots), first, count, i;
	struct hy_geometry geometry = hy_super_geometry(&super);

	for (first = 0; first < total; first += count) {
		count = min(CHUNK_PAGES, total - first);
		for (i = 0; i < count; i++)
			fill_page(first + i, slots, hy_checksum_seed(super.uuid));
		write_pages(flash, entries, HY_TABLE_SECTOR, first, count);
		write_pages(flash, spares, hy_spare_plan(&geometry).sector, first, count);
		write_pages(flash, checksums, hy_checksums_plan(&geometry).sector, first, count);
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
	write_tables(flash);
	return 0;
}
