// SPDX-License-Identifier: GPL-2.0
/* Writes due pages to flash, from reserved memory, and releases the flushes that wait. */
#include "../policy/migration.h"
#include "buffer.h"

struct migration {
	struct hybrid *h;
	struct hy_request run;
	struct bio bio;
};

static void release_flushes(struct hybrid *h, struct bio_list *flushes)
{
	struct bio *bio;

	/* In a cache that has failed, the commit fails them. */
	while ((bio = bio_list_pop(flushes))) {
		if (h->mode == HY_MODE_RW && hy_spindle_owes(&h->cache.spindle))
			hy_wait_for_disk_flush(h, bio);
		else
			hy_wait_for_commit(h, bio);
	}
}

/* A flush needs a sweep that began after it, so those that come during one share the next. */
static void advance_sweeps(struct hybrid *h)
{
	struct hy_buffering *buffering = &h->buffering;
	struct hy_buffer *buffer = h->cache.buffer;

	while (!buffer->nr_swept) {
		release_flushes(h, &buffering->covered);
		if (!buffering->sweep_wanted)
			return;
		buffering->sweep_wanted = false;
		swap(buffering->covered, buffering->waiters);
		hy_migration_sweep(buffer);
	}
}

void hy_migrate_when_due(struct hybrid *h)
{
	struct hy_buffering *buffering = &h->buffering;
	struct hy_buffer *buffer = h->cache.buffer;

	lockdep_assert_held(&h->lock);
	if (unlikely(h->mode != HY_MODE_RW)) {
		release_flushes(h, &buffering->covered);
		release_flushes(h, &buffering->waiters);
		wake_up(&buffering->progress);
		return;
	}

	advance_sweeps(h);
	if (!list_empty(&buffer->due))
		queue_work(h->flash_queue, &buffering->work);
	if (buffer->began_ageing)
		mod_delayed_work(h->flash_queue, &buffering->timer,
				 h->cache.settings.buffer_max_age * HZ);
	buffer->began_ageing = false;
}

void hy_buffer_flush(struct hybrid *h, struct bio *bio)
{
	bio_list_add(&h->buffering.waiters, bio);
	h->buffering.sweep_wanted = true;
	hy_migrate_when_due(h);
}

static void age_reached(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, buffering.timer.work);

	spin_lock_irq(&h->lock);
	if (h->cache.buffer) {
		h->buffering.sweep_wanted = true;
		hy_migrate_when_due(h);
	}
	spin_unlock_irq(&h->lock);
}

static void migration_done(struct bio *bio)
{
	struct migration *migration = container_of(bio, struct migration, bio);
	const struct hy_request run = migration->run;
	struct hybrid *h = migration->h;
	bool ok = !bio->bi_status;
	unsigned long flags;

	/* Once the count below is 0 the target may go, and its bio set with it. */
	bio_put(bio);
	spin_lock_irqsave(&h->lock, flags);
	hy_migration_end(&h->cache, &run, ok);
	h->buffering.migrations--;
	/* The write was acknowledged long ago, so this is as a drive's failed flush. */
	if (!ok) {
		h->cache.stats.flash_errors++;
		hy_fail(h, "a write from the buffer to flash");
	}
	hy_commit_when_due(h);
	hy_wake_parked(h);
	hy_migrate_when_due(h);
	wake_up(&h->buffering.progress);
	spin_unlock_irqrestore(&h->lock, flags);
}

static bool begin_migration(struct hybrid *h, struct migration *migration)
{
	struct hy_request *run = &migration->run;
	sector_t sector, end;

	if (!h->cache.buffer || h->mode != HY_MODE_RW || !hy_migration_begin(&h->cache, run))
		return false;
	h->buffering.migrations++;
	migration->h = h;
	migration->bio.bi_end_io = migration_done;
	hy_point_at_flash(h, &migration->bio, run);

	for (sector = run->sector, end = sector + run->count; sector < end;) {
		void *data = hy_frame_sector(hy_frames_find(h->cache.buffer, sector), sector);
		u32 count = hy_sectors_in_frame(sector, end - sector);

		__bio_add_page(&migration->bio, virt_to_page(data), count << SECTOR_SHIFT,
			       offset_in_page(data));
		sector += count;
	}
	return true;
}

static void migrate(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, buffering.work);
	struct blk_plug plug;
	bool begun;

	blk_start_plug(&plug);
	do {
		struct bio *bio = bio_alloc_bioset(h->flash_dev->bdev, HY_BLOCK_FRAMES,
						   REQ_OP_WRITE | REQ_SYNC, GFP_NOIO,
						   &h->buffering.bios);

		spin_lock_irq(&h->lock);
		begun = begin_migration(h, container_of(bio, struct migration, bio));
		spin_unlock_irq(&h->lock);
		if (begun)
			submit_bio(bio);
		else
			bio_put(bio);
		cond_resched();
	} while (begun);
	blk_finish_plug(&plug);
}

void hy_buffer_merge(struct hybrid *h)
{
	spin_lock_irq(&h->lock);
	if (h->cache.buffer) {
		hy_migration_merge_burst(&h->cache);
		hy_migrate_when_due(h);
	}
	wait_event_lock_irq(h->buffering.progress, !h->cache.buffer ||
			    !h->cache.buffer->nr_merging || h->mode != HY_MODE_RW, h->lock);
	spin_unlock_irq(&h->lock);
}

int hy_migrator_init(struct hybrid *h)
{
	INIT_WORK(&h->buffering.work, migrate);
	INIT_DELAYED_WORK(&h->buffering.timer, age_reached);
	return bioset_init(&h->buffering.bios, HY_BLOCK_FRAMES, offsetof(struct migration, bio),
			   BIOSET_NEED_BVECS);
}

void hy_migrator_exit(struct hybrid *h)
{
	bioset_exit(&h->buffering.bios);
}
