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

/* Leaves out the loose slots, whose data may yet change with no commit. */
void hy_checksums_encode(const struct hy_cache *cache, u32 page, struct hy_checksum_page *out);

/*
 * A sector of checksums is sealed to the checksum of its sector of entries, and counts
 * for nothing beside any other. So the two need no order, and neither needs a spare.
 */
void hy_checksums_seal(struct hy_checksum_page *out, const __le32 seals[HY_META_SECTORS]);
bool hy_checksums_belong(const struct hy_checksum_sector *sector, const struct hy_table_sector *entries);

/* After the entries have been decoded. What has none, as all with no @in, is to be summed anew. */
void hy_checksums_decode(struct hy_cache *cache, u32 page, const struct hy_table_page *entries,
			 const struct hy_checksum_page *in);

#endif
