// SPDX-License-Identifier: GPL-2.0
/* Reads, other than the simplest hits. */
#include "../buffer/buffer.h"
#include "../control/trace.h"

static void read_miss(struct hybrid *h, struct bio *bio)
{
	hy_note_submitter(bio);
	if (hy_fill_for_miss(h, bio))
		return;

	spin_lock_irq(&h->lock);
	h->cache.stats.read_bypasses++;
	hy_send_to_disk(h, bio);
	spin_unlock_irq(&h->lock);
}

/* Sends a routed read on its way, and drops the lock. */
static __always_inline int dispatch(struct hybrid *h, struct bio *bio) __releases(&h->lock)
{
	struct hy_io *io = hy_io_of(bio);
	bool joined;

	trace_hybrid_route(h, &io->request);
	hy_shorten(bio);
	if (likely(io->request.way == HY_WAY_FLASH)) {
		if (unlikely(h->cache.prefetch.streams.running_dry))
			hy_disk_kick(h);
		spin_unlock_irq(&h->lock);
		io->iter = bio->bi_iter;
		hy_remap_to_flash(h, bio);
		return DM_MAPIO_REMAPPED;
	}
	joined = hy_fill_join(h, bio);
	spin_unlock_irq(&h->lock);

	if (!joined)
		read_miss(h, bio);
	return DM_MAPIO_SUBMITTED;
}

static noinline int read_buffered(struct hybrid *h, struct bio *bio) __releases(&h->lock)
{
	struct hy_request *request = &hy_io_of(bio)->request;
	struct bio *load;
	int outcome;

	hy_buffer_read(h, bio);
	if (request->way == HY_WAY_BUFFER) {
		spin_unlock_irq(&h->lock);
		trace_hybrid_route(h, request);
		hy_shorten(bio);
		bio_endio(bio);
		return DM_MAPIO_SUBMITTED;
	}

	load = request->way == HY_WAY_FLASH ? hy_buffer_load(h, bio) : NULL;
	outcome = dispatch(h, bio);
	if (!load)
		return outcome;
	submit_bio_noacct(load);
	return DM_MAPIO_SUBMITTED;
}

int hy_map_read(struct hybrid *h, struct bio *bio)
{
	struct hy_request *request = &hy_io_of(bio)->request;

	spin_lock_irq(&h->lock);
	if (unlikely(h->keeper) && h->keeper == task_tgid_nr(current))
		request->metadata = true;
	if (unlikely(h->fills.count))
		hy_fills_clip(h, request);
	if (unlikely(h->cache.buffer))
		return read_buffered(h, bio);
	hy_route_read(&h->cache, request, hy_now());
	return dispatch(h, bio);
}

/* After flash has failed a read. Takes the bio if the disk has the same data. */
bool hy_read_from_disk_instead(struct hybrid *h, struct bio *bio)
{
	struct hy_io *io = hy_io_of(bio);

	if (!hy_route_around_flash(&h->cache, &io->request))
		return false;
	hy_commit_when_due(h);

	bio->bi_iter = io->iter;
	bio->bi_status = BLK_STS_OK;
	/* On the way to flash, a merge has linked it to other bios, or a split counted it down. */
	bio->bi_next = NULL;
	atomic_set(&bio->__bi_remaining, 1);
	io->disk.origin = HY_ORIGIN(HY_CAUSE_READ);
	hy_send_to_disk(h, bio);
	return true;
}
