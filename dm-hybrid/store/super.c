// SPDX-License-Identifier: GPL-2.0
/* Reads and writes the label and the two superblocks. */
#include <linux/bio.h>
#include <linux/slab.h>

#include "store.h"

int hy_super_open(struct hy_store *store, struct block_device *flash)
{
	store->flash = flash;
	/* kmalloc aligns a power of two to itself, so no 4 KiB of these spans pages. */
	store->label = kzalloc(sizeof(*store->label), GFP_KERNEL);
	store->super = kzalloc(sizeof(*store->super), GFP_KERNEL);
	store->copies = kcalloc(HY_SUPER_COPIES, sizeof(*store->copies), GFP_KERNEL);
	return store->label && store->super && store->copies ? 0 : -ENOMEM;
}

void hy_super_close(struct hy_store *store)
{
	kfree(store->copies);
	kfree(store->super);
	kfree(store->label);
}

static int transfer(struct hy_store *store, blk_opf_t op, sector_t sector, void *meta)
{
	struct bio_vec vec;
	struct bio bio;
	int error;

	bio_init(&bio, store->flash, &vec, 1, op | REQ_SYNC | REQ_META);
	bio.bi_iter.bi_sector = sector;
	__bio_add_page(&bio, virt_to_page(meta), HY_META_BYTES, offset_in_page(meta));
	error = submit_bio_wait(&bio);
	bio_uninit(&bio);
	return error;
}

static int write_durably(struct hy_store *store, sector_t sector, void *meta)
{
	return transfer(store, REQ_OP_WRITE, sector, meta) ?: blkdev_issue_flush(store->flash);
}

int hy_super_read(struct hy_store *store)
{
	int error = transfer(store, REQ_OP_READ, 0, store->label);
	unsigned int copy, unreadable = 0;
	enum hy_verdict verdict;

	if (error)
		return error;
	verdict = hy_label_check(store->label);
	if (verdict != HY_FORMAT_OK)
		return verdict;

	for (copy = 0; copy < HY_SUPER_COPIES; copy++) {
		if (transfer(store, REQ_OP_READ, HY_SUPER_SECTOR(copy), &store->copies[copy])) {
			memset(&store->copies[copy], 0, HY_META_BYTES);
			unreadable++;
		}
	}
	if (unreadable == HY_SUPER_COPIES)
		return -EIO;

	verdict = hy_super_choose(store->copies, store->label, bdev_nr_sectors(store->flash),
				  &store->newest);
	if (verdict == HY_FORMAT_OK) {
		memcpy(store->super, &store->copies[store->newest], HY_META_BYTES);
		store->needs_repair = memcmp(&store->copies[0], &store->copies[1], HY_META_BYTES);
	}
	return verdict;
}

int hy_super_write(struct hy_store *store)
{
	int error;

	hy_super_advance(store->super);
	store->needs_repair = false;

	/* The other copy goes first: it may be damaged, and the good one must not tear. */
	error = write_durably(store, HY_SUPER_SECTOR(!store->newest), store->super);
	if (error)
		return error;
	store->newest = !store->newest;
	return write_durably(store, HY_SUPER_SECTOR(!store->newest), store->super);
}

int hy_store_format(struct hy_store *store)
{
	hy_label_init(store->label, store->super->uuid);
	return hy_table_format(store) ?: hy_super_write(store) ?:
	       write_durably(store, 0, store->label);
}

int hy_store_retire(struct hy_store *store)
{
	memset(store->label, 0, HY_META_BYTES);
	store->super->flags |= cpu_to_le32(HY_SUPER_RETIRED);
	return write_durably(store, 0, store->label) ?: hy_super_write(store);
}
