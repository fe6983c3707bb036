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

int hy_store_transfer(struct hy_store *store, blk_opf_t op, sector_t sector, void *data, u32 bytes)
{
	struct bio_vec vec;
	struct bio bio;
	int error;

	bio_init(&bio, store->flash, &vec, 1, op | REQ_SYNC | REQ_META);
	bio.bi_iter.bi_sector = sector;
	__bio_add_page(&bio, virt_to_page(data), bytes, offset_in_page(data));
	error = submit_bio_wait(&bio);
	bio_uninit(&bio);
	return error;
}

int hy_store_write_durably(struct hy_store *store, sector_t sector, void *meta)
{
	return hy_store_transfer(store, REQ_OP_WRITE, sector, meta, HY_META_BYTES) ?:
	       hy_drive_flush(store->drive);
}

/* Returns how many could not be read. */
static unsigned int read_copies(struct hy_store *store)
{
	unsigned int copy, unreadable = 0;

	for (copy = 0; copy < HY_SUPER_COPIES; copy++) {
		if (hy_store_transfer(store, REQ_OP_READ, HY_SUPER_SECTOR(copy),
				      &store->copies[copy], HY_META_BYTES)) {
			memset(&store->copies[copy], 0, HY_META_BYTES);
			unreadable++;
		}
	}
	return unreadable;
}

int hy_super_read(struct hy_store *store)
{
	int error = hy_store_transfer(store, REQ_OP_READ, 0, store->label, HY_META_BYTES);
	sector_t sectors = bdev_nr_sectors(store->flash);
	enum hy_verdict verdict;

	if (error)
		return error;
	verdict = hy_label_check(store->label);
	if (verdict != HY_FORMAT_OK && verdict != HY_FORMAT_BLANK)
		return verdict;
	/* With no label, either place could hold a signature. */
	if (read_copies(store) >= (verdict == HY_FORMAT_OK ? HY_SUPER_COPIES : 1))
		return -EIO;

	if (verdict == HY_FORMAT_BLANK) {
		if (hy_super_choose_unlabelled(store->copies, sectors, &store->newest) &&
		    !hy_super_is_retired(&store->copies[store->newest]))
			return HY_FORMAT_NO_LABEL;
		return HY_FORMAT_BLANK;
	}
	verdict = hy_super_choose(store->copies, store->label, sectors, &store->newest);
	if (verdict != HY_FORMAT_OK)
		return verdict;
	if (hy_super_is_retired(&store->copies[store->newest]))
		return HY_FORMAT_BLANK;
	memcpy(store->super, &store->copies[store->newest], HY_META_BYTES);
	store->needs_repair = memcmp(&store->copies[0], &store->copies[1], HY_META_BYTES);
	return HY_FORMAT_OK;
}

int hy_super_write(struct hy_store *store)
{
	int error;

	hy_super_advance(store->super);
	store->needs_repair = false;

	/* The other copy goes first: it may be damaged, and the good one must not tear. */
	error = hy_store_write_durably(store, HY_SUPER_SECTOR(!store->newest), store->super);
	if (error)
		return error;
	store->newest = !store->newest;
	return hy_store_write_durably(store, HY_SUPER_SECTOR(!store->newest), store->super);
}
