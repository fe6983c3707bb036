/* SPDX-License-Identifier: GPL-2.0 */
/* Each 4 KiB page of a slot has a checksum, of those of its sectors that are valid. */
#ifndef DM_HYBRID_CHECKSUMS_H
#define DM_HYBRID_CHECKSUMS_H

#include <linux/crc32c.h>

#include "../cache/sums.h"
#include "state.h"

u32 hy_checksum_seed(const u8 *uuid);

/* For these @sectors of the block at @start, whose data is in @pages. A page with none gets 0. */
void hy_checksum_block(u32 seed, sector_t start, u64 sectors, void *const *pages,
		       u16 checksums[HY_BLOCK_PAGES]);

/* Carries out HY_OP_CHECKSUM. Without a scatter, it is for whole pages. */
void hy_op_checksum(const struct hy_op *op);

/* Their table has the shape of the mapping table. */
struct hy_checksum_page {
	struct hy_checksum_sector sectors[HY_META_SECTORS];
};

/* For the page's present revision. Leaves out the loose pages. */
void hy_checksums_encode(const struct hy_cache *cache, u32 page, struct hy_checksum_page *out);
void hy_checksums_seal(struct hy_checksum_page *out, u32 page, u32 seed);

/*
 * Clears those of @sums that are no good for @entries, sector @index of a table whose cells begin
 * at @nr_slots. False unless they are its own. A crash may have left either a revision behind.
 * Under crash rule 2 a checksum that both would have is then the same, but for a page that grew.
 */
bool hy_checksums_fit(struct hy_checksum_sector *sums, const struct hy_table_sector *entries, u32 index,
		      u32 seed, u32 nr_slots);

/* The sectors of the pages that have one. A clean entry counts only for these. */
u64 hy_checksums_cover(const __le16 checksums[HY_BLOCK_PAGES]);

/*
 * After the entries have been decoded. Clean data without a checksum is dropped, unless the cache
 * has no such table and @in is NULL. What else lacks one is to be summed anew.
 */
void hy_checksums_decode(struct hy_cache *cache, u32 page, const struct hy_table_page *entries,
			 struct hy_checksum_page *in);

#endif
