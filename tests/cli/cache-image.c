// SPDX-License-Identifier: GPL-2.0
/*
 * cache-image SEED [FLAW|clean|other|raw|ordered]: writes disk.img, a small cache for it in
 * flash.img, and whole.img, which is the disk with the dirty data on it. With
 * "clean" nothing is dirty, and with "other" only the UUID differs. A
 * witness vouches for the clean data, unless the disk is "raw". The entries are of format 1,
 * but for "ordered", which has three generations and checksums; first.img is the disk after one.
 */
#include <err.h>
#include <linux/kernel.h>
#include <string.h>

#include "dm-hybrid/core/format/checksums.h"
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
	struct hy_checksum_sector as_checksums[DATA_SECTOR];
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
		       &disk[block * HY_BLOCK_SECTORS],
		       min(DISK_SECTORS - block * HY_BLOCK_SECTORS, HY_BLOCK_SECTORS) * HY_SECTOR_BYTES);
	/* Other clean slots keep their scribbles, so it shows if one is ever copied. */
	for (i = 0; dirty && i < HY_BLOCK_SECTORS; i++)
		if (valid & BIT_ULL(i))
			memcpy(whole[block * HY_BLOCK_SECTORS + i],
			       flash.sectors[DATA_SECTOR + slot * HY_BLOCK_SECTORS + i],
			       HY_SECTOR_BYTES);
}

static void save(const char *path, const void *data, size_t bytes)
{
	FILE *file = fopen(path, "w");

	if (!file || fwrite(data, bytes, 1, file) != 1 || fclose(file))
		err(1, "%s", path);
}

/* Generation N, whose number wraps, writes blocks 0 to 3 and block 10 + N, in slots 5 * N on. */
static void add_generations(void)
{
	u32 slot, i;

	for (slot = 0; slot < 15; slot++) {
		u32 block = slot % 5 < 4 ? slot % 5 : 10 + slot / 5;
		u64 valid = slot < 5 || block > 3 ? HY_WHOLE_BLOCK : hy_sector_mask(8 * (slot / 5), 8);

		*entry_of(slot) = (struct hy_entry) {
			.valid = cpu_to_le64(valid),
			.block = cpu_to_le32(block),
			.flags = HY_ENTRY_DIRTY | HY_ENTRY_ORDERED,
			.generation = cpu_to_le16(U16_MAX + slot / 5),
		};
		for (i = 0; i < HY_BLOCK_SECTORS; i++)
			if (valid & BIT_ULL(i))
				memcpy(whole[block * HY_BLOCK_SECTORS + i],
				       flash.sectors[DATA_SECTOR + slot * HY_BLOCK_SECTORS + i],
				       HY_SECTOR_BYTES);
		if (slot == 4)
			save("first.img", whole, sizeof(whole));
	}
	flash.as_table[HY_TABLE_SECTOR].dirty_since = cpu_to_le32(1700000000);
}

static void add_checksums(struct hy_super *super)
{
	struct hy_checksum_page *out = (void *)&flash.as_checksums[HY_TABLE_SECTOR + 2 * HY_META_SECTORS];
	u32 slot, page;

	super->optional_features |= cpu_to_le32(HY_FEATURE_CHECKSUMS);
	for (slot = 0; slot < 15; slot++) {
		void *pages[HY_BLOCK_PAGES];
		u16 sums[HY_BLOCK_PAGES];

		for (page = 0; page < HY_BLOCK_PAGES; page++)
			pages[page] = flash.sectors[DATA_SECTOR + slot * HY_BLOCK_SECTORS +
						    page * HY_PAGE_SECTORS];
		hy_checksum_block(hy_checksum_seed(super->uuid),
				  hy_block_start(to_block(le32_to_cpu(entry_of(slot)->block))),
				  le64_to_cpu(entry_of(slot)->valid), pages, sums);
		for (page = 0; page < HY_BLOCK_PAGES; page++)
			out->sectors->checksums[slot][page] = cpu_to_le16(sums[page]);
	}
	hy_checksums_seal(out, 0, hy_checksum_seed(super->uuid));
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

static void write_metadata(bool raw, bool ordered)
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
	for (i = 0; i < HY_META_SECTORS; i++)
		hy_table_sector_seal(&flash.as_table[HY_TABLE_SECTOR + i], uuid, i);
	if (ordered)
		add_checksums(&super);
	hy_super_seal(&super);
	for (i = 0; i < HY_SUPER_COPIES; i++)
		memcpy(&flash.as_table[HY_SUPER_SECTOR(i)], &super, sizeof(super));
}

int main(int argc, char **argv)
{
	bool clean = argc > 2 && !strcmp(argv[2], "clean");
	bool raw = argc > 2 && !strcmp(argv[2], "raw");
	bool ordered = argc > 2 && !strcmp(argv[2], "ordered");
	u32 block;

	if (argc < 2)
		errx(2, "usage: cache-image SEED [beyond|flags|twice|clean|other|raw|ordered]");
	srandom(atoi(argv[1]));
	scribble(disk, sizeof(disk));
	scribble(flash.sectors[DATA_SECTOR], SLOTS * HY_BLOCK_BYTES);
	memcpy(whole, disk, sizeof(disk));
	for (block = 0; block < DISK_BLOCKS; block++)
		cache_block(block, clean || ordered, raw || ordered);
	if (ordered)
		add_generations();
	else if (argc > 2 && !strcmp(argv[2], "other"))
		srandom(0xffff);
	else if (argc > 2 && !clean && !raw)
		add_flaw(argv[2]);
	write_metadata(raw, ordered);

	save("disk.img", disk, sizeof(disk));
	save("whole.img", whole, sizeof(whole));
	save("flash.img", &flash, sizeof(flash));
	return 0;
}
