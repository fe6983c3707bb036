// SPDX-License-Identifier: GPL-2.0
/*
 * The disk carries no mark, so the superblock keeps a sum of each of its first
 * sectors. If they differ at start, it is another disk, or it was used bare.
 */
#include "io.h"
#include "pages.h"

static u32 sum_of(struct hybrid *h, u32 sector)
{
	return hy_fingerprint_sum(hy_pages_sector(h->disk.head, sector));
}

static void expect(struct hybrid *h, u32 sector, u32 sum)
{
	h->store.super->fingerprint[sector][0] = cpu_to_le32(sum);
	h->store.super->fingerprint[sector][1] = cpu_to_le32(sum);
}

/* These two take the sectors from disk.head. */
u32 hy_fingerprint_mismatches(struct hybrid *h)
{
	u32 sector, mismatches = 0;

	for (sector = 0; sector < HY_FINGERPRINT_SECTORS; sector++)
		mismatches += !hy_fingerprint_accepts(h->store.super, sector, sum_of(h, sector));
	return mismatches;
}

void hy_fingerprint_record(struct hybrid *h)
{
	u32 sector;

	for (sector = 0; sector < HY_FINGERPRINT_SECTORS; sector++)
		expect(h, sector, sum_of(h, sector));
}

/*
 * The superblock accepts both the old and the new sum before the write, and the
 * disk is flushed after it, so a sector never has a third possible value. The
 * data is copied first, because a direct-I/O buffer can change in flight.
 */
int hy_fingerprint_write(struct hybrid *h, struct bio *bio, enum hy_cause cause)
{
	u32 first, count, sector;
	int error;

	if (bio->bi_iter.bi_sector >= HY_FINGERPRINT_SECTORS)
		return 0;
	first = bio->bi_iter.bi_sector;
	count = min(bio_sectors(bio), HY_FINGERPRINT_SECTORS - first);

	hy_pages_from_bio(h->disk.head, first, bio, count);
	for (sector = first; sector < first + count; sector++)
		h->store.super->fingerprint[sector][1] = cpu_to_le32(sum_of(h, sector));
	error = hy_update_super(h);
	if (error)
		return error;

	error = hy_disk_transfer(h, REQ_OP_WRITE, first, count, cause);
	if (!error) {
		error = hy_disk_transfer(h, REQ_OP_WRITE, 0, 0, cause);
		spin_lock_irq(&h->lock);
		if (error)
			hy_fail_disk_flush(h);
		/* The bio's own completion will count these sectors again. */
		h->disk.sectors_written -= count;
		spin_unlock_irq(&h->lock);
	}

	/* A failed write may have left anything there. */
	for (sector = first; sector < first + count; sector++)
		expect(h, sector, error ? HY_FINGERPRINT_ANY : sum_of(h, sector));
	if (error)
		hy_update_super(h);
	bio_advance(bio, count << SECTOR_SHIFT);
	return error;
}
