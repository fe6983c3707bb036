/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Each 4 KiB page of a slot has a checksum, of those of its sectors that are valid. It is seeded
 * with the cache's UUID and the page's place on the disk, so that misplaced data fails it too.
 */
#ifndef DM_HYBRID_CHECKSUMS_H
#define DM_HYBRID_CHECKSUMS_H

#include <linux/crc32c.h>

#include "state.h"

u32 hy_checksum_seed(const u8 *uuid);

/* A checksum is these two around crc32c(). @sector is any of the page's. It is never 0. */
static inline u32 hy_checksum_begin(u32 seed, sector_t sector)
{
	return seed ^ hash_32(sector / HY_PAGE_SECTORS, 32);
}

static inline u16 hy_checksum_end(u32 crc)
{
	return (u16)(crc ^ crc >> 16) ?: 1;
}

/* For these @sectors of the block at @start, whose data is in @pages. A page with none gets 0. */
void hy_checksum_block(u32 seed, sector_t start, u64 sectors, void *const *pages,
		       u16 checksums[HY_BLOCK_PAGES]);

/* Carries out HY_OP_CHECKSUM. */
void hy_op_checksum(const struct hy_op *op);

/* Their table has the shape of the mapping table. */
struct hy_checksum_page {
	struct hy_checksum_sector sectors[HY_META_SECTORS];
};

/* Leaves out the open generation, whose data may yet change with no commit. */
void hy_checksums_encode(const struct hy_cache *cache, u32 page, struct hy_checksum_page *out);

/*
 * A sector of checksums is sealed to the sector of entries that is written with it, and counts
 * for nothing beside any other. So the two need no order, and neither needs a spare.
 */
void hy_checksums_seal(struct hy_checksum_page *out, const struct hy_table_page *entries);
bool hy_checksums_belong(const struct hy_checksum_sector *sector, const struct hy_table_sector *entries);

/* After the entries have been decoded. What has none, as all with no @in, is to be summed anew. */
void hy_checksums_decode(struct hy_cache *cache, u32 page, const struct hy_table_page *entries,
			 const struct hy_checksum_page *in);

#endif
