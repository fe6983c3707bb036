// SPDX-License-Identifier: GPL-2.0
/* Carries out one burst of write-back, a chunk at a time so that reads get between. */
#include "../buffer/buffer.h"
#include "../control/trace.h"
#include "pages.h"

/* Bounds the time for which a chunk keeps a read from the disk. */
#define CHUNK_SEEKS	8
/*
 * After this many blocks in a row have failed, it may be the device and not its
 * sectors, and the pass tries fewer and fewer until one succeeds. Each pass that
 * fails doubles the number, so that no good block is passed over for ever.
 */
#define PATIENCE	(2 * HY_RUN_BLOCKS)
#define MAX_DOUBLINGS	10U
#define THINNING	8

struct chunk {
	struct hybrid *h;
	struct hy_scatter flash, disk;
	u64 sectors[HY_RUN_BLOCKS];
	hy_slot_t slots[HY_RUN_BLOCKS];
	enum hy_cause cause;
	atomic_t in_flight;
	struct completion done;
	bool failed;

	/* Of the whole burst. */
	bool needs_flush;
	u32 patience;
};

struct copy_bio {
	struct hy_disk_io disk;
	struct bio bio;
};

static void put_chunk(struct chunk *chunk)
{
	if (atomic_dec_and_test(&chunk->in_flight))
		complete(&chunk->done);
}

static void copy_done(struct bio *bio)
{
	struct hy_disk_io *io = &container_of(bio, struct copy_bio, bio)->disk;
	struct chunk *chunk = bio->bi_private;
	struct hybrid *h = chunk->h;
	unsigned long flags;

	spin_lock_irqsave(&h->lock, flags);
	if (op_is_write(bio_op(bio)))
		hy_disk_done(h, io);
	else if (bio->bi_status)
		h->cache.stats.flash_errors++;
	if (bio->bi_status)
		chunk->failed = true;
	else if (op_is_write(bio_op(bio)))
		chunk->needs_flush = true;
	/*
	 * The copies just stay dirty, but a write that went straight to the disk may be
	 * lost. At once, before another flush can succeed and be taken to cover it.
	 */
	if (bio->bi_status && op_is_write(bio_op(bio)) && !io->sectors &&
	    (hy_spindle_owes(&h->cache.spindle) || !RB_EMPTY_ROOT(&h->disk.writes.rb_root)))
		hy_fail_disk_flush(h);
	spin_unlock_irqrestore(&h->lock, flags);
	bio_put(bio);
	put_chunk(chunk);
}

static void send(struct chunk *chunk, struct bio *bio)
{
	struct hy_disk_io *io = &container_of(bio, struct copy_bio, bio)->disk;

	bio->bi_private = chunk;
	bio->bi_end_io = copy_done;
	atomic_inc(&chunk->in_flight);
	if (!op_is_write(bio_op(bio))) {
		submit_bio(bio);
		return;
	}
	*io = (struct hy_disk_io) {
		.bio = bio, .need = HY_BACKGROUND, .origin = HY_ORIGIN(chunk->cause),
	};
	spin_lock_irq(&chunk->h->lock);
	hy_disk_queue(chunk->h, io);
	spin_unlock_irq(&chunk->h->lock);
}

/* Waits for all that was sent, and returns whether it succeeded. */
static bool wait_for_chunk(struct chunk *chunk)
{
	bool failed;

	put_chunk(chunk);
	wait_for_completion_io(&chunk->done);
	reinit_completion(&chunk->done);
	atomic_set(&chunk->in_flight, 1);
	failed = chunk->failed;
	chunk->failed = false;
	return !failed;
}

static bool transfer(struct chunk *chunk, const struct hy_scatter *scatter, struct dm_dev *dev,
		     blk_opf_t op)
{
	struct bio *bio;
	u32 cursor = 0;

	while ((bio = hy_scatter_next(scatter, &cursor, dev->bdev, op, &chunk->h->copier.bios)))
		send(chunk, bio);
	return wait_for_chunk(chunk);
}

static bool copy_chunk(struct hybrid *h, struct chunk *chunk)
{
	if (!transfer(chunk, &chunk->flash, h->flash_dev, REQ_OP_READ) ||
	    !transfer(chunk, &chunk->disk, h->disk_dev, REQ_OP_WRITE | REQ_SYNC))
		return false;
	h->copier.failures = 0;
	return true;
}

static bool try_block(struct hybrid *h, struct chunk *chunk, sector_t sector)
{
	struct hy_copier *copier = &h->copier;

	if (!copier->skip && copy_chunk(h, chunk))
		return true;
	if (copier->skip) {
		copier->skip--;
	} else {
		DMERR_LIMIT("%s: write-back of sector %llu failed; the data stays on flash",
			    hy_name(h), sector);
		if (copier->failures > chunk->patience)
			copier->skip = (copier->failures - chunk->patience) / THINNING;
	}
	copier->failures++;
	return false;
}

/* After an error: one bad sector must not keep its healthy neighbours on flash. */
static void copy_singly(struct hybrid *h, struct chunk *chunk)
{
	u64 sectors[HY_RUN_BLOCKS];
	u32 i;

	memcpy(sectors, chunk->sectors, sizeof(sectors));
	for (i = 0; i < chunk->disk.blocks; i++) {
		memset(chunk->sectors, 0, sizeof(chunk->sectors));
		chunk->sectors[i] = sectors[i];
		if (try_block(h, chunk, chunk->disk.start[i]))
			continue;

		spin_lock_irq(&h->lock);
		hy_writeback_give_up(&h->cache, chunk->slots[i], sectors[i]);
		hy_wake_parked(h);
		spin_unlock_irq(&h->lock);
	}
}

/* Returns the number of blocks taken; 0 ends the burst. */
static u32 take_chunk(struct hybrid *h, struct chunk *chunk)
{
	const struct hy_copy *next;
	u32 blocks = 0, seeks = 0;
	hy_ms_t now = hy_now();
	bool may_copy;

	spin_lock_irq(&h->lock);
	may_copy = h->running && !h->cache.resting && hy_schedule_may_copy(&h->cache, now);
	while (may_copy && blocks < HY_RUN_BLOCKS &&
	       (next = hy_writeback_peek(&h->cache.writeback))) {
		sector_t start = hy_block_start(next->block);
		bool seek = !blocks || start != chunk->disk.start[blocks - 1] + HY_BLOCK_SECTORS;

		if (seek && seeks == CHUNK_SEEKS)
			break;
		chunk->slots[blocks] = next->slot;
		chunk->disk.start[blocks] = start;
		chunk->flash.start[blocks] = hy_slot_sector(&h->store, next->slot);
		chunk->sectors[blocks] = hy_writeback_take(&h->cache, now,
							   hy_disk_write_in_flight(h, next->block));
		if (chunk->sectors[blocks]) {
			seeks += seek;
			blocks++;
		}
	}
	chunk->cause = h->cache.writeback.cause;
	spin_unlock_irq(&h->lock);

	chunk->flash.blocks = blocks;
	chunk->disk.blocks = blocks;
	return blocks;
}

static void prepare_batch(struct hybrid *h)
{
	bool more;

	do {
		spin_lock_irq(&h->lock);
		more = hy_writeback_gather(&h->cache, hy_now());
		spin_unlock_irq(&h->lock);
		cond_resched();
	} while (more);
	hy_writeback_sort(&h->cache.writeback);
}

static bool flush_copies(struct hybrid *h, struct chunk *chunk)
{
	send(chunk, bio_alloc_bioset(h->disk_dev->bdev, 0, REQ_OP_WRITE | REQ_PREFLUSH | REQ_SYNC,
				     GFP_NOIO, &h->copier.bios));
	return wait_for_chunk(chunk);
}

static void end_burst(struct hybrid *h, bool ok)
{
	struct hy_writeback *writeback = &h->cache.writeback;
	bool draining;

	spin_lock_irq(&h->lock);
	draining = writeback->drain == HY_DRAIN_RUNNING;
	hy_writeback_finish(&h->cache, hy_now(), ok && h->mode == HY_MODE_RW);
	if (draining && writeback->drain == HY_DRAIN_FAILED)
		schedule_work(&h->event);

	hy_commit_when_due(h);
	hy_wake_parked(h);
	hy_disk_kick(h);
	spin_unlock_irq(&h->lock);
}

static void burst(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, copier.work);
	struct chunk chunk = {
		.h = h,
		.flash = { .pages = h->copier.pages, .sectors = chunk.sectors },
		.disk = { .pages = h->copier.pages, .sectors = chunk.sectors },
		.in_flight = ATOMIC_INIT(1),
	};
	u32 blocks = 0;
	bool ok;

	init_completion(&chunk.done);
	prepare_batch(h);
	hy_buffer_merge(h);
	chunk.patience = PATIENCE << min(h->cache.writeback.failures, MAX_DOUBLINGS);
	if (!h->cache.writeback.gave_up) {
		h->copier.failures = 0;
		h->copier.skip = 0;
	}
	while (take_chunk(h, &chunk)) {
		blocks += chunk.disk.blocks;
		if (h->copier.skip || !copy_chunk(h, &chunk))
			copy_singly(h, &chunk);
	}
	ok = !chunk.needs_flush || flush_copies(h, &chunk);
	trace_hybrid_writeback(h, blocks, ok);
	end_burst(h, ok);
}

int hy_copier_init(struct hybrid *h)
{
	INIT_WORK(&h->copier.work, burst);
	h->copier.pages = hy_pages_alloc(HY_RUN_BLOCKS, GFP_KERNEL);
	if (!h->copier.pages)
		return -ENOMEM;
	return bioset_init(&h->copier.bios, CHUNK_SEEKS, offsetof(struct copy_bio, bio),
			   BIOSET_NEED_BVECS);
}

void hy_copier_exit(struct hybrid *h)
{
	bioset_exit(&h->copier.bios);
	hy_pages_free(h->copier.pages, HY_RUN_BLOCKS);
}
