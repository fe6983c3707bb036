// SPDX-License-Identifier: GPL-2.0
/* Writes. One that cannot start is parked, and later tried again from the top. */
#include <linux/interval_tree_generic.h>

#include "../buffer/buffer.h"
#include "../control/trace.h"

/* The buffer has the data, and the bio ends once the lock is dropped. */
#define ABSORBED		(-1)

#define FIRST_SECTOR(io)	((io)->request.sector)
#define LAST_SECTOR(io)		((io)->request.sector + (io)->request.count - 1)

INTERVAL_TREE_DEFINE(struct hy_io, node, sector_t, subtree_last, FIRST_SECTOR, LAST_SECTOR,
		     static __maybe_unused, disk_writes)

bool hy_disk_write_in_flight(struct hybrid *h, hy_block_t block)
{
	lockdep_assert_held(&h->lock);
	return disk_writes_iter_first(&h->disk.writes, hy_block_start(block),
				      hy_block_start(block) + HY_BLOCK_SECTORS - 1);
}

/* Crash rule 5. Even a failed write may have left sectors in the disk's cache. */
void hy_disk_write_done(struct hybrid *h, struct hy_io *io)
{
	lockdep_assert_held(&h->lock);
	disk_writes_remove(io, &h->disk.writes);
	h->cache.spindle.owed++;
}

void hy_wake_parked(struct hybrid *h)
{
	lockdep_assert_held(&h->lock);
	if (!bio_list_empty(&h->parked))
		queue_work(h->flash_queue, &h->retry);
}

/* Crash rule 6: a write cancels fills, and waits for one that is writing to flash. */
static bool must_wait_for_fill(struct hybrid *h, struct hy_request *request)
{
	if (likely(list_empty(&h->fills.all)) ||
	    !hy_fills_cancel(h, request->sector, request->sector + request->count))
		return false;
	request->count = hy_sectors_in_block(request->sector, request->count);
	return hy_fills_cancel(h, request->sector, request->sector + request->count);
}

/* Returns what .map would, or ABSORBED. */
static int try_write(struct hybrid *h, struct bio *bio)
{
	struct hy_io *io = hy_io_of(bio);
	struct hy_request *request = &io->request;

	lockdep_assert_held(&h->lock);
	if (unlikely(h->mode != HY_MODE_RW))
		return DM_MAPIO_KILL;

	if (!request->retry)
		hy_witnesses_note_write(h, io);
	if (must_wait_for_fill(h, request))
		request->way = HY_WAY_WAIT_SLOT;
	else if (unlikely(h->cache.buffer))
		hy_buffer_write(h, bio);
	else
		hy_route_write(&h->cache, request, hy_now());
	trace_hybrid_route(h, request);
	if (unlikely(h->cache.spindle.probe_wanted))
		hy_disk_kick(h);

	if (!request->retry)
		hy_shorten(bio);
	if (likely(request->way == HY_WAY_FLASH)) {
		hy_remap_to_flash(h, bio);
		return DM_MAPIO_REMAPPED;
	}

	if (request->way == HY_WAY_BUFFER)
		return ABSORBED;
	if (!request->retry)
		hy_note_submitter(bio);
	if (request->way == HY_WAY_DISK) {
		disk_writes_insert(io, &h->disk.writes);
		hy_send_to_disk(h, bio);
		return DM_MAPIO_SUBMITTED;
	}

	request->retry = true;
	bio_list_add(&h->parked, bio);
	if (request->way == HY_WAY_WAIT_COMMIT)
		hy_commit_soon(h);
	return DM_MAPIO_SUBMITTED;
}

static int write_or_park(struct hybrid *h, struct bio *bio)
{
	int outcome;

	spin_lock_irq(&h->lock);
	outcome = try_write(h, bio);
	spin_unlock_irq(&h->lock);
	if (likely(outcome != ABSORBED))
		return outcome;
	bio_endio(bio);
	return DM_MAPIO_SUBMITTED;
}

int hy_map_write(struct hybrid *h, struct bio *bio)
{
	/* A flush follows anyway, for the mapping or for what the disk is owed. */
	hy_io_of(bio)->fua = bio->bi_opf & REQ_FUA;
	bio->bi_opf &= ~REQ_FUA;
	return write_or_park(h, bio);
}

void hy_retry_work(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, retry);
	struct blk_plug plug;
	struct bio_list bios;
	struct bio *bio;

	spin_lock_irq(&h->lock);
	bios = h->parked;
	bio_list_init(&h->parked);
	spin_unlock_irq(&h->lock);

	blk_start_plug(&plug);
	while ((bio = bio_list_pop(&bios))) {
		int outcome = write_or_park(h, bio);

		if (outcome == DM_MAPIO_REMAPPED)
			submit_bio_noacct(bio);
		else if (outcome == DM_MAPIO_KILL)
			bio_io_error(bio);
		cond_resched();
	}
	blk_finish_plug(&plug);
}
