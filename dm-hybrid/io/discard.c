// SPDX-License-Identifier: GPL-2.0
/* Drops data from the cache. A discard never reaches the disk, which it would wake. */
#include "../policy/buffered.h"
#include "io.h"

/* Blocks or slots looked at for each taking of the lock. */
#define STEP	256U

int hy_map_discard(struct hybrid *h, struct bio *bio)
{
	const struct hy_request *request = &hy_io_of(bio)->request;
	sector_t sector = request->sector, end = sector + request->count;
	u32 step;

	spin_lock_irq(&h->lock);
	h->cache.stats.discards++;
	/* A fill that is writing keeps its slot busy, and a busy slot is skipped. */
	hy_fills_cancel(h, sector, end);
	for (step = 1; sector < end && h->mode == HY_MODE_RW; step++) {
		hy_slot_t slot = hy_map_find(&h->cache.map, hy_block_of(sector));
		u32 count = hy_sectors_in_block(sector, end - sector);

		if (h->cache.buffer)
			hy_buffered_forget(h->cache.buffer, sector, sector + count);
		if (slot != HY_NO_SLOT)
			hy_cache_discard(&h->cache, slot, sector, end);
		sector += count;
		if (step % STEP == 0)
			hy_relock(h);
	}
	hy_commit_when_due(h);
	/* A write that was held for a slot must not wait for one that is gone. */
	hy_wake_parked(h);
	spin_unlock_irq(&h->lock);

	bio_endio(bio);
	return DM_MAPIO_SUBMITTED;
}

void hy_drop_clean(struct hybrid *h)
{
	u32 first, index, slots = h->cache.map.nr_slots;

	for (first = 0; first < slots; first += STEP) {
		spin_lock_irq(&h->lock);
		for (index = first; index < min(first + STEP, slots); index++)
			hy_cache_evict(&h->cache, to_slot(index));
		spin_unlock_irq(&h->lock);
		cond_resched();
	}
}
