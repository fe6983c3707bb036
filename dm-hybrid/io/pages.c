// SPDX-License-Identifier: GPL-2.0
/* Private pages for fills, write-back and witnesses. */
#include <linux/blkdev.h>
#include <linux/slab.h>

#include "pages.h"

void hy_pages_free(struct page **pages, u32 blocks)
{
	u32 i;

	if (!pages)
		return;
	for (i = 0; i < hy_pages_for(blocks) && pages[i]; i++)
		__free_page(pages[i]);
	kfree(pages);
}

struct page **hy_pages_alloc(u32 blocks, gfp_t gfp)
{
	struct page **pages = kcalloc(hy_pages_for(blocks), sizeof(*pages), gfp);
	u32 i;

	for (i = 0; pages && i < hy_pages_for(blocks); i++) {
		pages[i] = alloc_page(gfp);
		if (!pages[i]) {
			hy_pages_free(pages, blocks);
			return NULL;
		}
	}
	return pages;
}

static void *byte_at(struct page **pages, u32 offset)
{
	return page_address(pages[offset / PAGE_SIZE]) + offset_in_page(offset);
}

static u32 within_page(u32 offset, u32 bytes)
{
	return min_t(u32, bytes, PAGE_SIZE - offset_in_page(offset));
}

void *hy_pages_sector(struct page **pages, u32 offset)
{
	return byte_at(pages, offset << SECTOR_SHIFT);
}

void hy_pages_add(struct bio *bio, struct page **pages, u32 offset, u32 count)
{
	u32 at = offset << SECTOR_SHIFT, end = at + (count << SECTOR_SHIFT);

	while (at < end) {
		u32 bytes = within_page(at, end - at);

		__bio_add_page(bio, pages[at / PAGE_SIZE], bytes, offset_in_page(at));
		at += bytes;
	}
}

void hy_copy_bytes(struct bio *bio, struct bvec_iter *iter, void *data, u32 bytes, bool to_bio)
{
	while (bytes) {
		struct bio_vec vec = bio_iter_iovec(bio, *iter);

		vec.bv_len = min(vec.bv_len, bytes);
		if (to_bio)
			memcpy_to_bvec(&vec, data);
		else
			memcpy_from_bvec(data, &vec);
		bio_advance_iter_single(bio, iter, vec.bv_len);
		data += vec.bv_len;
		bytes -= vec.bv_len;
	}
}

static void copy(struct page **pages, u32 offset, struct bio *bio, u32 count, bool to_bio)
{
	u32 at = offset << SECTOR_SHIFT, end = at + (count << SECTOR_SHIFT);
	struct bvec_iter iter = bio->bi_iter;

	while (at < end) {
		u32 bytes = within_page(at, end - at);

		hy_copy_bytes(bio, &iter, byte_at(pages, at), bytes, to_bio);
		at += bytes;
	}
}

void hy_pages_to_bio(struct page **pages, u32 offset, struct bio *bio)
{
	copy(pages, offset, bio, bio_sectors(bio), true);
}

void hy_pages_from_bio(struct page **pages, u32 offset, struct bio *bio, u32 count)
{
	copy(pages, offset, bio, count, false);
}

static bool is_wanted(const struct hy_scatter *scatter, u32 offset)
{
	return scatter->sectors[offset / HY_BLOCK_SECTORS] & hy_sector_mask(offset, 1);
}

static sector_t on_device(const struct hy_scatter *scatter, u32 offset)
{
	return scatter->start[offset / HY_BLOCK_SECTORS] + hy_offset_in_block(offset);
}

struct bio *hy_scatter_next(const struct hy_scatter *scatter, u32 *cursor,
			    struct block_device *bdev, blk_opf_t op, struct bio_set *bios)
{
	u32 end = scatter->blocks * HY_BLOCK_SECTORS;
	u32 first = *cursor, past;
	struct bio *bio;

	while (first < end && !is_wanted(scatter, first))
		first++;
	if (first == end)
		return NULL;
	for (past = first + 1; past < end && is_wanted(scatter, past); past++)
		if (on_device(scatter, past) != on_device(scatter, past - 1) + 1)
			break;
	*cursor = past;

	bio = bio_alloc_bioset(bdev, (past - 1) / PAGE_SECTORS - first / PAGE_SECTORS + 1, op,
			       GFP_NOIO, bios);
	bio->bi_iter.bi_sector = on_device(scatter, first);
	hy_pages_add(bio, scatter->pages, first, past - first);
	return bio;
}
