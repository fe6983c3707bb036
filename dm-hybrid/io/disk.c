// SPDX-License-Identifier: GPL-2.0
/*
 * Everything that reaches the disk goes through this worker: a submitter may
 * sleep for a whole spin-up, and nothing that flash can serve may wait for that.
 * It also carries out what policy/schedule.c decides.
 */
#include "../control/trace.h"
#include "../policy/files.h"
#include "io.h"
#include "pages.h"

/* Runtime PM and other users of the disk give no notice, so they are polled. */
#define POLL_INTERVAL	(5 * HY_SECOND)

void hy_disk_kick(struct hybrid *h)
{
	lockdep_assert_held(&h->lock);
	mod_delayed_work(h->disk.queue, &h->disk.work, 0);
}

void hy_disk_queue(struct hybrid *h, struct hy_disk_io *io)
{
	io->sectors = bio_sectors(io->bio);
	io->origin.sector = io->sectors ? io->bio->bi_iter.bi_sector : HY_NO_SECTOR;
	hy_spindle_queue(&h->cache, hy_now(), io->need, io->sectors);
	list_add_tail(&io->link, io->bulk ? &h->disk.bulk : &h->disk.pending);
	hy_disk_kick(h);
}

static void account_done(struct hybrid *h, const struct hy_disk_io *io)
{
	u64 wakes = h->cache.stats.wakes;

	lockdep_assert_held(&h->lock);
	if (op_is_write(bio_op(io->bio)))
		h->disk.sectors_written += io->sectors;
	else
		h->disk.sectors_read += io->sectors;
	if (io->bio->bi_status)
		h->cache.stats.disk_errors++;
	hy_spindle_done(&h->cache, hy_now(), io->need, io->sectors);
	/* Writes must not be drawn to a disk that may be gone. One with a bad sector is not. */
	if (io->bio->bi_status && io->bio->bi_status != BLK_STS_MEDIUM)
		h->cache.spindle.spin = HY_SPIN_UNKNOWN;
	hy_sense_trace_wakes(h, wakes);
}

void hy_disk_done(struct hybrid *h, struct hy_disk_io *io)
{
	account_done(h, io);
	if (io->bulk)
		h->disk.bulk_sectors -= io->sectors;
	if (h->running && (!h->cache.spindle.foreground || io->need == HY_BACKGROUND || io->bulk))
		hy_disk_kick(h);
}

/* Notes that a request is about to reach the disk, which may be a wake. */
static void begin_issue(struct hybrid *h, const struct hy_origin *origin)
{
	u64 wakes;

	spin_lock_irq(&h->lock);
	hy_sense_poll(h, hy_now());
	if (hy_spindle_in_doubt(&h->cache.spindle, hy_now())) {
		spin_unlock_irq(&h->lock);
		hy_sense_probe(h);
		spin_lock_irq(&h->lock);
	}
	wakes = h->cache.stats.wakes;
	hy_spindle_issue(&h->cache, hy_now(), origin);
	hy_sense_trace_wakes(h, wakes);
	spin_unlock_irq(&h->lock);

	hy_drive_prepare(&h->disk.drive);
}

int hy_disk_transfer(struct hybrid *h, blk_opf_t op, sector_t sector, u32 count,
		     enum hy_cause cause)
{
	struct bio_vec vecs[DIV_ROUND_UP(HY_HEAD_SECTORS, PAGE_SECTORS)];
	struct bio bio;
	struct hy_disk_io io = {
		.bio = &bio,
		.origin = HY_ORIGIN(cause),
		.need = !op_is_write(op) && cause == HY_CAUSE_REQUEST ? HY_NEEDED : HY_BACKGROUND,
		.sectors = count,
	};
	int error;

	bio_init(&bio, h->disk_dev->bdev, vecs, ARRAY_SIZE(vecs), op | REQ_SYNC);
	bio.bi_iter.bi_sector = sector;
	hy_pages_add(&bio, h->disk.head, 0, count);

	spin_lock_irq(&h->lock);
	hy_spindle_queue(&h->cache, hy_now(), io.need, count);
	spin_unlock_irq(&h->lock);
	begin_issue(h, &io.origin);
	error = count ? submit_bio_wait(&bio) : hy_drive_flush(&h->disk.drive);
	bio.bi_status = errno_to_blk_status(error);
	spin_lock_irq(&h->lock);
	account_done(h, &io);
	spin_unlock_irq(&h->lock);

	bio_uninit(&bio);
	return error;
}

/* Crash rule 8: from its next write on, the disk must be flushed after a crash. */
static int clear_flushed_mark(struct hybrid *h)
{
	struct hy_super *super = h->store.super;
	int error;

	if (!(super->flags & cpu_to_le32(HY_SUPER_DISK_FLUSHED)))
		return 0;
	super->flags &= ~cpu_to_le32(HY_SUPER_DISK_FLUSHED);
	error = hy_update_super(h);
	if (error)
		super->flags |= cpu_to_le32(HY_SUPER_DISK_FLUSHED);
	return error;
}

static void issue(struct hybrid *h, struct hy_disk_io *io)
{
	struct bio *bio = io->bio;
	int error;

	begin_issue(h, &io->origin);
	if (op_is_flush(bio->bi_opf) && !io->sectors) {
		bio->bi_status = errno_to_blk_status(hy_drive_flush(&h->disk.drive));
		bio_endio(bio);
		return;
	}
	if (op_is_write(bio_op(bio)) && io->sectors) {
		error = clear_flushed_mark(h) ?: hy_witnesses_write(h, bio, io->origin.cause);
		if (error || !bio_sectors(bio)) {
			/* A part that was split off may have failed already. */
			if (error)
				bio->bi_status = errno_to_blk_status(error);
			bio_endio(bio);
			return;
		}
	}
	submit_bio_noacct(bio);
}

static void issue_pending(struct hybrid *h)
{
	struct hy_disk_io *io, *next;
	struct blk_plug plug;
	LIST_HEAD(batch);

	spin_lock_irq(&h->lock);
	list_splice_init(&h->disk.pending, &batch);
	while (!list_empty(&h->disk.bulk) && h->disk.bulk_sectors < HY_BULK_SECTORS) {
		io = list_first_entry(&h->disk.bulk, struct hy_disk_io, link);
		h->disk.bulk_sectors += io->sectors;
		list_move_tail(&io->link, &batch);
	}
	spin_unlock_irq(&h->lock);

	blk_start_plug(&plug);
	list_for_each_entry_safe(io, next, &batch, link)
		issue(h, io);
	blk_finish_plug(&plug);
}

/* Crash rule 5: a flush pays for the writes that had completed when it was issued. */
void hy_disk_pay(struct hybrid *h)
{
	struct hy_spindle *spindle = &h->cache.spindle;
	struct bio_list waiters;
	struct bio *bio;
	u64 owed;

	spin_lock_irq(&h->lock);
	owed = spindle->owed;
	waiters = h->disk.flush_waiters;
	bio_list_init(&h->disk.flush_waiters);
	h->disk.flush_wanted = false;

	if (spindle->paid < owed) {
		int error;

		spin_unlock_irq(&h->lock);
		error = hy_disk_transfer(h, REQ_OP_WRITE, 0, 0, HY_CAUSE_FLUSH);
		spin_lock_irq(&h->lock);
		if (error)
			hy_fail_disk_flush(h);
		spindle->paid = owed;
	}
	while ((bio = bio_list_pop(&waiters)))
		hy_wait_for_commit(h, bio);
	hy_fills_go_on(h);
	spin_unlock_irq(&h->lock);
}

/* A drive may answer a read from its own cache, so it is told to start as well. */
static void start_disk(struct hybrid *h)
{
	h->disk.drive.needs_start = h->disk.drive.sdev;
	hy_disk_transfer(h, REQ_OP_READ, 0, HY_META_SECTORS, HY_CAUSE_REQUEST);
}

static void stop_disk(struct hybrid *h)
{
	bool stopped = hy_drive_stop(&h->disk.drive, READ_ONCE(h->cache.settings.power_probe));

	trace_hybrid_stop(h, stopped);
	if (stopped)
		return;
	spin_lock_irq(&h->lock);
	hy_spindle_stop_failed(&h->cache, hy_now());
	spin_unlock_irq(&h->lock);
}

/* Whoever takes the file table away waits for this worker before freeing it. */
static void rank_files(struct hybrid *h)
{
	struct hy_files *files;

	spin_lock_irq(&h->lock);
	while ((files = h->cache.files) && hy_ranking_gather(&h->cache))
		hy_relock(h);
	spin_unlock_irq(&h->lock);
	if (!files)
		return;

	hy_ranking_sort(&files->ranking);
	spin_lock_irq(&h->lock);
	hy_ranking_ready(&files->ranking);
	spin_unlock_irq(&h->lock);
}

/* With nothing to do, sets the time to look again. */
static enum hy_action next_action(struct hybrid *h) __must_hold(&h->lock)
{
	enum hy_drain drain = h->cache.writeback.drain;
	hy_ms_t now = hy_now(), due, witnesses_due;
	enum hy_action action;

	if (h->disk.flush_wanted)
		return HY_ACTION_FLUSH;
	if (!h->running || h->cache.resting || !list_empty(&h->disk.pending))
		return HY_ACTION_NONE;

	hy_sense_poll(h, now);
	if (h->mode == HY_MODE_RW && hy_usage_is_due(&h->cache, h->store.super)) {
		spin_unlock_irq(&h->lock);
		hy_update_super(h);
		spin_lock_irq(&h->lock);
		return HY_ACTION_AGAIN;
	}
	if (hy_witnesses_due(h, now, &witnesses_due)) {
		spin_unlock_irq(&h->lock);
		hy_witnesses_update(h);
		spin_lock_irq(&h->lock);
		return HY_ACTION_AGAIN;
	}
	action = hy_schedule_next(&h->cache, now, &due);
	due = min(due, witnesses_due);
	if (h->cache.writeback.drain != drain) {
		hy_commit_soon(h);
		schedule_work(&h->event);
	}
	if (h->cache.wants_commit)
		hy_commit_when_due(h);
	/* Under the lock, so that a suspend finds the burst queued or never sees it. */
	if (action == HY_ACTION_WRITEBACK)
		queue_work(h->copier.queue, &h->copier.work);
	if (action == HY_ACTION_NONE)
		queue_delayed_work(h->disk.queue, &h->disk.work,
				   msecs_to_jiffies(min(due - now, POLL_INTERVAL)) + 1);
	return action;
}

void hy_disk_work(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, disk.work.work);
	enum hy_action action;

	do {
		issue_pending(h);
		spin_lock_irq(&h->lock);
		action = next_action(h);
		spin_unlock_irq(&h->lock);

		if (action == HY_ACTION_PROBE)
			hy_sense_probe(h);
		else if (action == HY_ACTION_FLUSH)
			hy_disk_pay(h);
		else if (action == HY_ACTION_RANK)
			rank_files(h);
		else if (action == HY_ACTION_PREFETCH)
			hy_fill_ahead(h);
		else if (action == HY_ACTION_CHECK_TEST)
			hy_sense_self_test(h);
		else if (action == HY_ACTION_STOP)
			stop_disk(h);
		else if (action == HY_ACTION_START)
			start_disk(h);
		cond_resched();
	} while (action != HY_ACTION_NONE);
}

void hy_disk_settle(struct hybrid *h)
{
	cancel_delayed_work_sync(&h->disk.work);
	hy_disk_pay(h);
	if (h->mode == HY_MODE_RW && !h->sleep.dormant)
		hy_witnesses_update(h);
}
