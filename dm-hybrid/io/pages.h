/* SPDX-License-Identifier: GPL-2.0 */
/* Pages that hold whole blocks, and the bios that move parts of them. */
#ifndef DM_HYBRID_PAGES_H
#define DM_HYBRID_PAGES_H

#include <linux/bio.h>

#include "../map/units.h"

static inline u32 hy_pages_for(u32 blocks)
{
	return DIV_ROUND_UP(blocks * HY_BLOCK_BYTES, PAGE_SIZE);
}

struct page **hy_pages_alloc(u32 blocks, gfp_t gfp);
void hy_pages_free(struct page **pages, u32 blocks);
void *hy_pages_sector(struct page **pages, u32 offset);

/* Adds @count sectors, from sector @offset of the buffer, to a bio with room for them. */
void hy_pages_add(struct bio *bio, struct page **pages, u32 offset, u32 count);

/* Copies between @data and @bio at @iter, which it advances. */
void hy_copy_bytes(struct bio *bio, struct bvec_iter *iter, void *data, u32 bytes, bool to_bio);

/* Copies all that is left of @bio out of the buffer, or its first @count sectors in. */
void hy_pages_to_bio(struct page **pages, u32 offset, struct bio *bio);
void hy_pages_from_bio(struct page **pages, u32 offset, struct bio *bio, u32 count);

/* Some sectors of each block of a buffer, and where each block is on a device. */
struct hy_scatter {
	struct page **pages;
	u32 blocks;
	const u64 *sectors;
	sector_t start[HY_RUN_BLOCKS];
};

/*
 * A bio for the next extent, merged across blocks, or NULL after the last. Start
 * *@cursor at zero. Submit each bio before asking for another: it may be the
 * last in @bios' reserve.
 */
struct bio *hy_scatter_next(const struct hy_scatter *scatter, u32 *cursor,
			    struct block_device *bdev, blk_opf_t op, struct bio_set *bios);

#endif
