/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The disk carries no mark, so the superblock keeps the sums of some of its
 * pages, the witnesses. If one differs at a start, the disk was used without the
 * cache. If none does, that is proof only within a volume whose witness any
 * writable use is known to change. Shared with hybridctl.
 */
#ifndef DM_HYBRID_WITNESS_H
#define DM_HYBRID_WITNESS_H

#include <linux/bitops.h>

#include "format.h"

#define HY_NO_WITNESS	(~(sector_t)0)

/* Call on a superblock that was read or made, before any of the rest. */
void hy_witnesses_adopt(struct hy_super *super);

/* The first witness that ends after @sector, or HY_NO_WITNESS. */
sector_t hy_witness_next(const struct hy_super *super, sector_t sector);

#define hy_for_each_witness(witness, super, from) \
	for ((witness) = hy_witness_next(super, from); (witness) != HY_NO_WITNESS; \
	     (witness) = hy_witness_next(super, (witness) + HY_WITNESS_SECTORS))

/* The sums of a sector, or NULL if it is in no witness. */
struct hy_sums *hy_witness_sums(struct hy_super *super, sector_t sector);

/* The sum of one sector of the disk; never HY_SUM_ANY. */
u32 hy_sector_sum(const void *data);

/* Records @page as the contents of a witness. False if its sums did not allow for that. */
bool hy_witness_renew(struct hy_super *super, sector_t witness, const void *page);

/* Allows for @data in a sector of a witness too. A log that is written there goes on elsewhere. */
void hy_witness_expect(struct hy_super *super, sector_t sector, const void *data);

/* Has a witness accept anything, and so vouch for nothing. */
void hy_witness_forget(struct hy_super *super, sector_t witness);

/* Makes a witness, which accepts anything until it is renewed. False if there is no room. */
bool hy_witness_add(struct hy_super *super, sector_t witness);

/* The volume that holds @sector, or NULL. */
const struct hy_volume *hy_volume_at(const struct hy_volume *volumes, sector_t sector);

/* Forgets every range of each volume that reaches into [@start, @end). */
void hy_volumes_doubt(struct hy_volume *volumes, sector_t start, sector_t end);

/* The same, and puts a new one there if there is room. @witness may be any sector of it. */
void hy_volumes_vouch(struct hy_volume *volumes, sector_t start, sector_t end, sector_t witness,
		      bool has_log);

/* Where the log of the volume with this witness goes on, or HY_LOG_UNKNOWN. */
u64 hy_volumes_log(const struct hy_volume *volumes, __le64 witness);

/* Vouches for a file system that lies directly on the disk, given the pages at these sectors. */
#define HY_BTRFS_SUPER_SECTOR	128
void hy_volumes_recognise(struct hy_super *super, const void *first_page, const void *btrfs_page);

/* Copies the volumes, less those with a witness that is missing or accepts anything. */
void hy_volumes_witnessed(struct hy_super *super, struct hy_volume *volumes);

/* Whether the @valid sectors of a block all lie in one of @volumes. */
static inline bool hy_volumes_cover(const struct hy_volume *volumes, hy_block_t block, u64 valid)
{
	sector_t start = hy_block_start(block) + __ffs64(valid), end = hy_block_start(block) + fls64(valid);
	const struct hy_volume *volume;

	for (volume = volumes; volume < volumes + HY_VOLUMES; volume++)
		if (le64_to_cpu(volume->start) <= start && end <= le64_to_cpu(volume->end))
			return true;
	return false;
}

#endif
