// SPDX-License-Identifier: GPL-2.0
/*
 * Discards free slots on the flash, one run at a time, so that it need not keep
 * their contents. Which of them it was told about is not recorded: after a start
 * all free slots are stale. Nothing relies on what a discard leaves behind.
 */
#include "../map/stale.h"
#include "io.h"

/* Lets freed slots gather into runs, or be used again. */
#define TRIM_DELAY	(20 * HZ)
/* What is left after this waits for the cache to change, so that an idle device is quiet. */
#define TRIM_TIME	(3 * 60 * HZ)
/* The part that a format waits for. */
#define FORMAT_TIME	(HZ / 2)
/* Many drives serve nothing during a discard, so among requests it gets a twentieth of the time. */
#define BUSY_PAUSES	19

/* A loop device would punch holes in its file, whose file system may later have no room for them. */
static bool may_trim(const struct hybrid *h)
{
	return h->mode == HY_MODE_RW && !h->trimmer.failed && h->cache.map.nr_stale &&
	       hy_cache_trim_room(&h->cache) && bdev_max_discard_sectors(h->flash_dev->bdev) &&
	       !hy_is_loop(h->flash_dev);
}

static bool may_trim_in_background(const struct hybrid *h)
{
	return h->running && !h->cache.resting && may_trim(h);
}

/* Drops the lock. */
static void trim_run(struct hybrid *h) __must_hold(&h->lock)
{
	hy_slot_t first;
	u32 count = hy_stale_take(&h->cache.map, hy_cache_trim_room(&h->cache), &first);
	int error;

	if (!count) {
		hy_relock(h);
		return;
	}
	spin_unlock_irq(&h->lock);
	error = blkdev_issue_discard(h->flash_dev->bdev, hy_slot_sector(&h->store, first),
				     (sector_t)count * HY_BLOCK_SECTORS, GFP_NOIO);
	if (error)
		DMWARN("%s: the flash failed a discard, and gets no more until the next start",
		       hy_name(h));
	spin_lock_irq(&h->lock);

	hy_stale_return(&h->cache.map, first);
	if (error)
		h->trimmer.failed = true;
	else
		h->cache.stats.trimmed_sectors += (u64)count * HY_BLOCK_SECTORS;
}

void hy_trim_work(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, trimmer.work.work);
	unsigned long began = jiffies;
	bool busy;

	spin_lock_irq(&h->lock);
	if (may_trim_in_background(h) && time_before(began, h->trimmer.until)) {
		trim_run(h);
		hy_wake_parked(h);
		hy_fills_go_on(h);
		busy = hy_now() - h->cache.last_request < HY_SECOND;
		mod_delayed_work(system_long_wq, &h->trimmer.work,
				 busy ? max(jiffies - began, 1UL) * BUSY_PAUSES : 0);
	} else if (may_trim_in_background(h)) {
		h->trimmer.left = h->cache.map.nr_stale;
	}
	spin_unlock_irq(&h->lock);
}

void hy_trim_when_due(struct hybrid *h)
{
	lockdep_assert_held(&h->lock);
	if (!may_trim_in_background(h) || h->cache.map.nr_stale < HY_GROUP_SLOTS ||
	    h->cache.map.nr_stale == h->trimmer.left)
		return;
	h->trimmer.left = 0;
	h->trimmer.until = jiffies + TRIM_DELAY + TRIM_TIME;
	queue_delayed_work(system_long_wq, &h->trimmer.work, TRIM_DELAY);
}

void hy_trim_new_cache(struct hybrid *h)
{
	unsigned long until = jiffies + FORMAT_TIME;

	spin_lock_irq(&h->lock);
	while (may_trim(h) && time_before(jiffies, until))
		trim_run(h);
	spin_unlock_irq(&h->lock);
}
