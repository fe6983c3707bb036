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

/* For the page's present revision. */
void hy_checksums_encode(const struct hy_cache *cache, u32 page, struct hy_checksum_page *out);
void hy_checksums_seal(struct hy_checksum_page *out, u32 page, u32 seed);

/*
 * Makes @sums and @entries agree, which are sector @index of tables whose cells begin at @nr_slots.
 * The entries lose the pages that are not to be used, and a checksum that is no good becomes 0.
 * Returns whether the two on flash have to be written again.
 */
bool hy_checksums_fit(struct hy_checksum_sector *sums, struct hy_table_sector *entries, u32 index,
		      u32 seed, u32 nr_slots);

/*
 * hy_entries_decode() for a page with the checksums @in, both of which it changes. What has none,
 * as all with no @in, is to be summed anew.
 */
bool hy_checksums_decode(struct hy_cache *cache, u32 page, s64 epoch, hy_ms_t now,
			 struct hy_table_page *entries, struct hy_checksum_page *in);

#endif
