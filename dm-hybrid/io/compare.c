// SPDX-License-Identifier: GPL-2.0
/*
 * Finds out at a start whether the disk is as the cache left it: by the witnesses,
 * and where none vouches for clean data, by comparing that with the disk. The
 * cache belongs to the loader meanwhile, so nothing here takes the lock.
 */
#include <linux/slab.h>
#include <linux/sort.h>

#include "io.h"
#include "pages.h"

/* A boot waits for this. What has not been compared by then is dropped. */
#define COMPARE_TIME	(10 * HY_SECOND)
/* More than a disk reads in that time. */
#define MOST_BLOCKS	(2048 * HY_RUN_BLOCKS)

struct comparison {
	struct hybrid *h;
	struct hy_volume witnessed[HY_VOLUMES];
	hy_ms_t deadline;
	bool differs, dropped;
	u32 count;
	hy_block_t blocks[MOST_BLOCKS];
};

static int read_witnesses(struct comparison *comparison)
{
	struct hybrid *h = comparison->h;
	struct hy_super *super = h->store.super;
	struct page **head = h->disk.head;
	sector_t witness;
	int error = hy_disk_transfer(h, REQ_OP_READ, 0, HY_HEAD_SECTORS, HY_CAUSE_REQUEST);

	if (error)
		return error;
	hy_volumes_recognise(super, hy_pages_sector(head, 0),
			     hy_pages_sector(head, HY_BTRFS_SUPER_SECTOR));
	hy_volumes_witnessed(super, comparison->witnessed);

	hy_for_each_witness(witness, super, 0) {
		u32 offset = witness < HY_HEAD_SECTORS ? witness : 0;

		if (witness >= HY_HEAD_SECTORS &&
		    hy_disk_transfer(h, REQ_OP_READ, witness, HY_WITNESS_SECTORS, HY_CAUSE_REQUEST)) {
			/* One bad sector must not keep the device from starting. */
			hy_witness_forget(super, witness);
			memset(comparison->witnessed, 0, sizeof(comparison->witnessed));
		} else if (!hy_witness_renew(super, witness, hy_pages_sector(head, offset))) {
			comparison->differs = true;
		}
	}
	return 0;
}

static void drop(struct comparison *comparison, hy_slot_t slot)
{
	hy_cache_evict(&comparison->h->cache, slot);
	comparison->dropped = true;
}

static void gather(struct comparison *comparison, enum hy_list list)
{
	struct hy_cache *cache = &comparison->h->cache;
	hy_slot_t slot, older;

	comparison->count = 0;
	for (slot = cache->slru.lists[list].newest; slot != HY_NO_SLOT; slot = older) {
		const struct hy_slot *cached = hy_map_slot(&cache->map, slot);

		older = cached->older;
		if (from_slot(slot) % HY_PAGE_ENTRIES == 0)
			cond_resched();
		if (hy_slot_is_dirty(cached) ||
		    hy_volumes_cover(comparison->witnessed, cached->block, cached->valid))
			continue;
		if (comparison->count < MOST_BLOCKS)
			comparison->blocks[comparison->count++] = cached->block;
		else
			drop(comparison, slot);
	}
}

/* Into the copier's pages, which are idle. */
static int read_slot(struct hybrid *h, hy_slot_t slot)
{
	struct bio *bio = bio_alloc_bioset(h->flash_dev->bdev, hy_pages_for(1), REQ_OP_READ, GFP_NOIO,
					   &h->copier.bios);
	int error;

	bio->bi_iter.bi_sector = hy_slot_sector(&h->store, slot);
	hy_pages_add(bio, h->copier.pages, 0, HY_BLOCK_SECTORS);
	error = submit_bio_wait(bio);
	bio_put(bio);
	return error;
}

static void compare_block(struct comparison *comparison, hy_block_t block)
{
	struct hybrid *h = comparison->h;
	hy_slot_t slot = hy_map_find(&h->cache.map, block);
	u64 valid = hy_map_slot(&h->cache.map, slot)->valid;
	sector_t start = hy_block_start(block);
	u32 i, count = hy_sectors_in_block(start, h->ti->len - start);

	if (hy_now() > comparison->deadline || read_slot(h, slot) ||
	    hy_disk_transfer(h, REQ_OP_READ, start, count, HY_CAUSE_REQUEST)) {
		drop(comparison, slot);
		return;
	}
	for (i = 0; i < count; i++)
		if (valid & BIT_ULL(i) && memcmp(hy_pages_sector(h->disk.head, i),
						 hy_pages_sector(h->copier.pages, i), SECTOR_SIZE))
			comparison->differs = true;
}

static int by_number(const void *a, const void *b)
{
	u32 first = from_block(*(const hy_block_t *)a), second = from_block(*(const hy_block_t *)b);

	return (first > second) - (first < second);
}

/* The most valuable first, which is also what a change is likeliest to touch. */
static void compare_clean_data(struct comparison *comparison)
{
	unsigned int rank, i;

	comparison->deadline = hy_now() + COMPARE_TIME;
	for (rank = 0; rank < HY_RANKED_LISTS && !comparison->differs; rank++) {
		gather(comparison, hy_list_by_worth(rank));
		sort(comparison->blocks, comparison->count, sizeof(hy_block_t), by_number, NULL);
		for (i = 0; i < comparison->count && !comparison->differs; i++)
			compare_block(comparison, comparison->blocks[i]);
	}
}

int hy_compare_disk(struct hybrid *h)
{
	struct comparison *comparison = kvzalloc(sizeof(*comparison), GFP_KERNEL);
	int outcome;

	if (!comparison)
		return -ENOMEM;
	comparison->h = h;
	hy_witnesses_adopt(h->store.super);
	outcome = read_witnesses(comparison);
	if (!outcome) {
		compare_clean_data(comparison);
		outcome = comparison->differs ? HY_START_CHANGED :
			  comparison->dropped ? HY_START_PARTIAL : HY_START_WARM;
	}
	kvfree(comparison);
	return outcome;
}
