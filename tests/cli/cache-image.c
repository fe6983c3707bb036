// SPDX-License-Identifier: GPL-2.0
/*
 * cache-image SEED [FLAW|clean|other|raw]: writes disk.img, a small cache for it in
 * flash.img, and whole.img, which is the disk with the dirty data on it. With
 * "clean" nothing is dirty, and with "other" only the UUID differs. A
 * witness vouches for the clean data, unless the disk is "raw".
 */
#include <err.h>
#include <linux/kernel.h>
#include <string.h>

#include "dm-hybrid/core/format/witness.h"

#define SLOTS		64
#define DATA_SECTOR	512
#define DISK_BLOCKS	40
/* The last block is a short one. */
#define DISK_SECTORS	(DISK_BLOCKS * HY_BLOCK_SECTORS - 8)

static u8 disk[DISK_SECTORS][HY_SECTOR_BYTES], whole[DISK_SECTORS][HY_SECTOR_BYTES];
static union {
	u8 sectors[DATA_SECTOR + SLOTS * HY_BLOCK_SECTORS][HY_SECTOR_BYTES];
	struct hy_table_sector as_table[HY_TABLE_SECTOR + HY_META_SECTORS];
} flash;

static void scribble(void *data, size_t bytes)
{
	u8 *byte = data;

	for (memset(data, random(), bytes); bytes >= 64; bytes -= 64, byte += 64)
		*byte = random();
}

static struct hy_entry *entry_of(u32 slot)
{
	return &flash.as_table[HY_TABLE_SECTOR + slot / HY_SECTOR_ENTRIES]
			.entries[slot % HY_SECTOR_ENTRIES];
}

static u64 random_mask(u32 block)
{
	u64 mask = HY_WHOLE_BLOCK;

	if (random() % 2)
		mask = hy_sector_mask(random() % 32, 1 + random() % 32) |
		       hy_sector_mask(random() % 56, 1 + random() % 8) | 1;
	return mask & hy_overlap_mask(to_block(block), 0, DISK_SECTORS);
}

/* Block N is in slot 63 - N. Block 0, and the last, are the surest to be dirty. */
static void cache_block(u32 block, bool clean, bool raw)
{
	bool dirty = (!block || block == DISK_BLOCKS - 1 || random() % 3 == 0) && !clean;
	u32 slot = SLOTS - 1 - block, i;
	u64 valid = random_mask(block);

	*entry_of(slot) = (struct hy_entry) {
		.valid = cpu_to_le64(valid),
		.block = cpu_to_le32(block),
		.flags = dirty ? HY_ENTRY_DIRTY : 0,
	};
	if (raw && !dirty)
		memcpy(&flash.sectors[DATA_SECTOR + slot * HY_BLOCK_SECTORS],
		       &disk[block * HY_BLOCK_SECTORS], HY_BLOCK_BYTES);
	/* Other clean slots keep their scribbles, so it shows if one is ever copied. */
	for (i = 0; dirty && i < HY_BLOCK_SECTORS; i++)
		if (valid & BIT_ULL(i))
			memcpy(whole[block * HY_BLOCK_SECTORS + i],
			       flash.sectors[DATA_SECTOR + slot * HY_BLOCK_SECTORS + i],
			       HY_SECTOR_BYTES);
}

/* Each is in the table's first sector, under a good checksum. */
static void add_flaw(const char *flaw)
{
	struct hy_entry *entry = entry_of(0);

	*entry = (struct hy_entry) { .valid = cpu_to_le64(1), .flags = HY_ENTRY_DIRTY };
	if (!strcmp(flaw, "beyond"))
		entry->block = cpu_to_le32(DISK_BLOCKS);
	else if (!strcmp(flaw, "flags"))
		entry->flags = 0x81;
	else if (strcmp(flaw, "twice"))
		errx(2, "no such flaw: %s", flaw);
}

static void write_metadata(bool raw)
{
	const struct hy_geometry geometry = { .nr_slots = SLOTS, .data_sector = DATA_SECTOR };
	u8 uuid[HY_UUID_BYTES];
	struct hy_label label;
	struct hy_super super;
	u32 i;

	for (i = 0; i < HY_UUID_BYTES; i++)
		uuid[i] = random();
	hy_label_init(&label, uuid);
	memcpy(flash.sectors, &label, sizeof(label));

	hy_super_init(&super, uuid, &geometry, HY_SECTOR_BYTES);
	super.flags = cpu_to_le32(HY_SUPER_DISK_FLUSHED);
	super.disk_sectors = cpu_to_le64(DISK_SECTORS);
	for (i = 0; i < HY_HEAD_SECTORS; i += HY_WITNESS_SECTORS)
		hy_witness_renew(&super, i, disk[i]);
	hy_witnesses_adopt(&super);
	if (!raw)
		hy_volumes_vouch(super.volumes, HY_BLOCK_SECTORS, DISK_SECTORS, 0, false);
	hy_super_seal(&super);
	for (i = 0; i < HY_SUPER_COPIES; i++)
		memcpy(&flash.as_table[HY_SUPER_SECTOR(i)], &super, sizeof(super));

	for (i = 0; i < HY_META_SECTORS; i++)
		hy_table_sector_seal(&flash.as_table[HY_TABLE_SECTOR + i], uuid, i);
}

static void save(const char *path, const void *data, size_t bytes)
{
	FILE *file = fopen(path, "w");

	if (!file || fwrite(data, bytes, 1, file) != 1 || fclose(file))
		err(1, "%s", path);
}

int main(int argc, char **argv)
{
	bool clean = argc > 2 && !strcmp(argv[2], "clean");
	bool raw = argc > 2 && !strcmp(argv[2], "raw");
	u32 block;

	if (argc < 2)
		errx(2, "usage: cache-image SEED [beyond|flags|twice|clean|other|raw]");
	srandom(atoi(argv[1]));
	scribble(disk, sizeof(disk));
	scribble(flash.sectors[DATA_SECTOR], SLOTS * HY_BLOCK_BYTES);
	memcpy(whole, disk, sizeof(disk));
	for (block = 0; block < DISK_BLOCKS; block++)
		cache_block(block, clean, raw);
	if (argc > 2 && !strcmp(argv[2], "other"))
		srandom(0xffff);
	else if (argc > 2 && !clean && !raw)
		add_flaw(argv[2]);
	write_metadata(raw);

	save("disk.img", disk, sizeof(disk));
	save("whole.img", whole, sizeof(whole));
	save("flash.img", &flash, sizeof(flash));
	return 0;
}
