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

/* Whether the @first copy of a page is good, and of the revision of its @entries. */
bool hy_checksums_suffice(const struct hy_checksum_page *first, const struct hy_table_page *entries,
			  u32 page, u32 seed);

/* What hy_checksums_mend() found. */
struct hy_sums_found {
	u32 damaged;		/* sectors, which cost only clean data */
	u32 lost;		/* others, whose dirty data is left without checksums */
	bool in_second;		/* the first copy is not all of the page's revision */
};

/* Puts into @first the checksums that count for @entries. */
struct hy_sums_found hy_checksums_mend(struct hy_checksum_page *first, const struct hy_checksum_page *second,
				       const struct hy_table_page *entries, u32 page, u32 seed);

/*
 * Takes from @entries the pages that @sums do not list, and makes an unknown checksum 0. Both are sector
 * @index of tables whose cells begin at @nr_slots. Returns a bit for each entry that lacks any checksum.
 */
u32 hy_checksums_fit(struct hy_checksum_sector *sums, struct hy_table_sector *entries, u32 index,
		     u32 nr_slots, bool *dropped);

/*
 * hy_entries_decode() for a page with the mended checksums @in, both of which it changes. What has
 * none, as all with no @in, is to be summed anew.
 */
bool hy_checksums_decode(struct hy_cache *cache, u32 page, s64 epoch, hy_ms_t now,
			 struct hy_table_page *entries, struct hy_checksum_page *in);

#endif
