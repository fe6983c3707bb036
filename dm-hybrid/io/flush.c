// SPDX-License-Identifier: GPL-2.0
/* Flushes, and the commits that they wait for. */
#include "../buffer/buffer.h"
#include "../control/trace.h"

/* How long a change that nobody waits for may stay in RAM. */
#define COMMIT_DELAY	(30 * HZ)

/*
 * Crash rule 7. A flush that succeeds may have come just after one that failed, and is
 * not yet known to have. So none is acknowledged while another is in flight.
 */
bool hy_flush_in_flight(struct hybrid *h)
{
	lockdep_assert_held(&h->lock);
	return h->committer.flushes || h->committer.running;
}

void hy_flush_ended(struct hybrid *h, bool failed, const char *what)
{
	lockdep_assert_held(&h->lock);
	if (failed) {
		h->cache.stats.flash_errors++;
		hy_fail(h, what);
	}
	if (!--h->committer.flushes)
		wake_up(&h->committer.flushes_done);
}

int hy_update_super(struct hybrid *h)
{
	int error;

	spin_lock_irq(&h->lock);
	h->committer.flushes++;
	h->cache.stats.flash_written_sectors += HY_SUPER_COPIES * HY_META_SECTORS;
	hy_usage_save(&h->cache, hy_epoch(), hy_now(), h->store.super);
	spin_unlock_irq(&h->lock);
	error = hy_super_write(&h->store);

	spin_lock_irq(&h->lock);
	hy_flush_ended(h, error, "an update of the superblock");
	spin_unlock_irq(&h->lock);
	return error;
}

void hy_commit_soon(struct hybrid *h)
{
	lockdep_assert_held(&h->lock);
	if (!h->committer.wanted)
		queue_work(h->committer.queue, &h->committer.work);
	h->committer.wanted = true;
}

/* Call after anything that may have changed an entry or taken a slot. */
void hy_commit_when_due(struct hybrid *h)
{
	lockdep_assert_held(&h->lock);
	if (h->cache.wants_commit || hy_cache_low_on_slots(&h->cache)) {
		h->cache.wants_commit = false;
		hy_commit_soon(h);
	} else if (h->cache.map.changed.count && !h->committer.armed) {
		h->committer.armed = true;
		mod_delayed_work(h->committer.queue, &h->committer.timer, COMMIT_DELAY);
	}
}

void hy_wait_for_commit(struct hybrid *h, struct bio *bio)
{
	bio_list_add(&h->committer.waiters, bio);
	hy_commit_soon(h);
}

/* The disk's worker passes the bio on to a commit afterwards. */
void hy_wait_for_disk_flush(struct hybrid *h, struct bio *bio)
{
	bio_list_add(&h->disk.flush_waiters, bio);
	h->disk.flush_wanted = true;
	hy_disk_kick(h);
}

int hy_map_flush(struct hybrid *h, struct bio *bio)
{
	int outcome = DM_MAPIO_SUBMITTED;

	spin_lock_irq(&h->lock);
	h->cache.stats.flushes++;
	if (unlikely(h->mode != HY_MODE_RW)) {
		outcome = DM_MAPIO_KILL;
	} else if (unlikely(h->cache.buffer) && h->cache.buffer->nr_unclean) {
		hy_buffer_flush(h, bio);
	} else if (hy_spindle_owes(&h->cache.spindle)) {
		hy_wait_for_disk_flush(h, bio);
	} else if (h->cache.map.changed.count || hy_flush_in_flight(h) ||
		   unlikely(hy_drive_may_hide_cache(&h->flash_drive))) {
		hy_wait_for_commit(h, bio);
	} else {
		/* The table is durable as it stands, so a commit would be this one flush. */
		h->committer.flushes++;
		hy_io_of(bio)->stage = HY_STAGE_FLASH_FLUSH;
		bio_set_dev(bio, h->flash_dev->bdev);
		outcome = DM_MAPIO_REMAPPED;
	}
	spin_unlock_irq(&h->lock);
	return outcome;
}

static void evict_ahead(struct hybrid *h)
{
	if (!hy_cache_low_on_slots(&h->cache))
		return;
	while (hy_cache_reclaim(&h->cache))
		hy_relock(h);
}

static void write_table(struct hybrid *h, unsigned int waiters)
{
	int pages;

	h->committer.running = true;
	spin_unlock_irq(&h->lock);
	pages = hy_table_commit(&h->store, &h->cache, &h->lock, hy_epoch());
	trace_hybrid_commit(h, pages, waiters);
	spin_lock_irq(&h->lock);
	wait_event_lock_irq(h->committer.flushes_done, !h->committer.flushes, h->lock);
	h->committer.running = false;

	if (pages < 0) {
		h->cache.stats.flash_errors++;
		hy_fail(h, "a commit to flash");
	} else if (pages) {
		h->cache.stats.commits++;
		h->cache.stats.flash_written_sectors += (u64)pages * HY_META_SECTORS;
	}
}

/* With @flush, data that no entry's change covers is made durable even if nobody waits. */
static void commit(struct hybrid *h, bool flush)
{
	struct hy_committer *committer = &h->committer;
	struct bio_list waiters;
	blk_status_t status;

	spin_lock_irq(&h->lock);
	if (h->mode == HY_MODE_RW && !h->sleep.dormant)
		evict_ahead(h);

	/* Whoever asks from here on needs a later snapshot than this one. */
	committer->wanted = false;
	committer->armed = false;
	waiters = committer->waiters;
	bio_list_init(&committer->waiters);
	/* A fault of the disk is no reason to lose what went to flash. */
	if ((h->mode == HY_MODE_RW || h->fault == HY_FAULT_DISK) &&
	    (flush || h->cache.map.changed.count || !bio_list_empty(&waiters)))
		write_table(h, bio_list_size(&waiters));

	status = h->mode == HY_MODE_RW ? BLK_STS_OK : BLK_STS_IOERR;
	committer->rounds++;
	hy_wake_parked(h);
	hy_fills_go_on(h);
	hy_trim_when_due(h);
	spin_unlock_irq(&h->lock);

	hy_end_all(&waiters, status);
}

static void commit_work(struct work_struct *work)
{
	commit(container_of(work, struct hybrid, committer.work), false);
}

static void commit_timer(struct work_struct *work)
{
	commit(container_of(work, struct hybrid, committer.timer.work), false);
}

void hy_committer_init(struct hybrid *h)
{
	init_waitqueue_head(&h->committer.flushes_done);
	INIT_WORK(&h->committer.work, commit_work);
	INIT_DELAYED_WORK(&h->committer.timer, commit_timer);
}

void hy_commit_and_stop(struct hybrid *h)
{
	cancel_delayed_work_sync(&h->committer.timer);
	flush_workqueue(h->committer.queue);
	commit(h, true);
}
