// SPDX-License-Identifier: GPL-2.0
/*
 * What blank flash is, and the ways from it to a cache and back. Each way has one
 * write that decides: that of a superblock in which HY_SUPER_RETIRED has changed.
 */
#include <linux/slab.h>

#include "store.h"

static int check_zero(struct hy_store *store, struct hy_edge edge, u8 *buffer, sector_t *found)
{
	sector_t sector;

	for (sector = edge.start; sector < edge.end; sector += HY_BLOCK_SECTORS) {
		u32 bytes = min_t(sector_t, edge.end - sector, HY_BLOCK_SECTORS) << SECTOR_SHIFT;
		int error = hy_store_transfer(store, REQ_OP_READ, sector, buffer, bytes);
		const u8 *byte = error ? NULL : memchr_inv(buffer, 0, bytes);

		if (error)
			return error;
		if (byte) {
			*found = sector + ((byte - buffer) >> SECTOR_SHIFT);
			return -EEXIST;
		}
	}
	return 0;
}

static int check_edges(struct hy_store *store, sector_t *sector)
{
	u8 *buffer = kmalloc(HY_BLOCK_BYTES, GFP_KERNEL);
	int error = buffer ? 0 : -ENOMEM;
	unsigned int i;

	for (i = 0; i < HY_EDGES && !error; i++)
		error = check_zero(store, hy_edge(i, bdev_nr_sectors(store->flash)), buffer, sector);
	kfree(buffer);
	return error;
}

int hy_store_check_blank(struct hy_store *store, sector_t *sector)
{
	unsigned int copy;
	bool retired;
	int error;

	/* Under our label, it is a format or a retirement that was cut short. */
	if (store->seen_blank || hy_label_check(store->label) == HY_FORMAT_OK)
		return 0;

	retired = hy_super_choose_unlabelled(store->copies, bdev_nr_sectors(store->flash),
					     &store->newest);
	for (copy = 0; copy < HY_SUPER_COPIES; copy++) {
		const struct hy_super *super = &store->copies[copy];

		/* One of ours may be torn. */
		if (retired && !memcmp(super->magic, HY_SUPER_MAGIC, HY_MAGIC_BYTES))
			continue;
		*sector = HY_SUPER_SECTOR(copy);
		if (memchr_inv(super, 0, sizeof(*super)))
			return -EEXIST;
	}
	if (retired && !(le32_to_cpu(store->copies[store->newest].flags) & HY_SUPER_WIPED))
		return 0;

	error = check_edges(store, sector);
	store->seen_blank = !error;
	return error;
}

/*
 * Marks the flash as ours, with no cache yet. The other copy is spared, since it may
 * be what says so now. This one is zero past its first sector, and so cannot be
 * torn on flash that has none.
 */
static int claim(struct hy_store *store)
{
	struct hy_super *mark = &store->copies[!store->newest];

	hy_super_init(mark, store->super->uuid, &store->geometry,
		      le32_to_cpu(store->super->sector_bytes));
	mark->flags = cpu_to_le32(HY_SUPER_RETIRED);
	hy_super_seal(mark);
	hy_label_init(store->label, mark->uuid);

	store->newest = !store->newest;
	return hy_store_write_durably(store, HY_SUPER_SECTOR(store->newest), mark) ?:
	       hy_store_write_durably(store, 0, store->label);
}

int hy_store_format(struct hy_store *store)
{
	store->seen_blank = false;
	return claim(store) ?: hy_table_format(store) ?: hy_super_write(store);
}

int hy_store_retire(struct hy_store *store)
{
	unsigned int i;
	int error;

	store->super->flags |= cpu_to_le32(HY_SUPER_RETIRED | HY_SUPER_WIPED);
	error = hy_super_write(store);
	for (i = 0; i < HY_EDGES && !error; i++) {
		struct hy_edge edge = hy_edge(i, bdev_nr_sectors(store->flash));

		error = blkdev_issue_zeroout(store->flash, edge.start, edge.end - edge.start,
					     GFP_NOIO, BLKDEV_ZERO_NOUNMAP);
	}
	memset(store->label, 0, HY_META_BYTES);
	return error ?: hy_drive_flush(store->drive) ?:
	       hy_store_write_durably(store, 0, store->label);
}
