// SPDX-License-Identifier: GPL-2.0
/*
 * The target's .map and .end_io. They serve what policy/hit.h can, and send the
 * rest the long way: through the gate of system sleep, and on to bio.c.
 */
#include "../control/trace.h"
#include "../policy/hit.h"
#include "io.h"

/*
 * Flags that must not be passed on. A device below may refuse read-ahead, which would
 * look like a bad sector, and nobody polls for a bio that a worker sends.
 */
#define DROPPED_FLAGS	(REQ_RAHEAD | REQ_POLLED)

#define LONG_WAY_FLAGS	(REQ_PREFLUSH | REQ_FUA | REQ_META | REQ_PRIO | DROPPED_FLAGS)

static noinline int map_the_long_way(struct dm_target *ti, struct bio *bio)
{
	struct hybrid *h = ti->private;
	int outcome;

	bio->bi_opf &= ~DROPPED_FLAGS;
	hy_io_of(bio)->hit = false;
	if (!hy_sleep_admit(h, bio))
		return DM_MAPIO_KILL;
	outcome = unlikely(h->fault == HY_FAULT_INDEX) ? DM_MAPIO_KILL : hy_map_bio(ti, bio);
	if (unlikely(outcome == DM_MAPIO_KILL))
		hy_sleep_bio_done(&h->sleep);
	return outcome;
}

/* A hit comes here too, if it failed, or somebody waits for it, or it must be made durable. */
static noinline int end_the_long_way(struct dm_target *ti, struct bio *bio, blk_status_t *status)
{
	struct hybrid *h = ti->private;
	struct hy_io *io = hy_io_of(bio);
	unsigned long flags;
	int outcome;

	if (io->stage == HY_STAGE_HIT)
		io->stage = HY_STAGE_FLASH;
	outcome = hy_end_bio(ti, bio, status);
	if (outcome != DM_ENDIO_DONE)
		return outcome;

	if (io->hit) {
		spin_lock_irqsave(&h->lock, flags);
		h->sleep.hits--;
		spin_unlock_irqrestore(&h->lock, flags);
	} else {
		hy_sleep_bio_done(&h->sleep);
	}
	return DM_ENDIO_DONE;
}

/* The clock moves only with the tick, and reading it would be a tenth of a hit. */
static __always_inline hy_ms_t tick_time(struct hybrid *h)
{
	unsigned long tick = jiffies;

	if (unlikely(h->tick != tick)) {
		h->tick = tick;
		h->tick_time = hy_now();
	}
	return h->tick_time;
}

static __always_inline bool take(struct hybrid *h, struct hy_request *request, bool write)
{
	if (unlikely(h->mode != HY_MODE_RW || h->sleep.phase != HY_PHASE_AWAKE || h->cache.buffer))
		return false;
	/* Crash rule 6: only the long way cancels fills. */
	if (write)
		return likely(!h->fills.count && !h->sleep.dormant) &&
		       hy_hit_write(&h->cache, request, tick_time(h));
	if (unlikely(h->cache.prefetch.streams.running_dry ||
		     (h->keeper && h->keeper == task_tgid_nr(current))))
		return false;
	return hy_hit_read(&h->cache, request, tick_time(h));
}

int hy_map_hit(struct dm_target *ti, struct bio *bio)
{
	blk_opf_t op = bio->bi_opf & (REQ_OP_MASK | LONG_WAY_FLAGS);
	sector_t sector = dm_target_offset(ti, bio->bi_iter.bi_sector);
	struct hybrid *h = ti->private;
	struct hy_io *io;

	if ((op != REQ_OP_READ && op != REQ_OP_WRITE) || !hy_in_one_block(sector, bio_sectors(bio)))
		return map_the_long_way(ti, bio);
	io = hy_io_of(bio);
	io->request = (struct hy_request) {
		.sector = sector, .count = bio_sectors(bio), .write = op == REQ_OP_WRITE,
	};

	spin_lock_irq(&h->lock);
	if (!take(h, &io->request, op == REQ_OP_WRITE)) {
		spin_unlock_irq(&h->lock);
		return map_the_long_way(ti, bio);
	}
	h->sleep.hits++;
	spin_unlock_irq(&h->lock);

	trace_hybrid_route(h, &io->request);
	io->stage = HY_STAGE_HIT;
	io->fua = false;
	io->hit = true;
	io->iter = bio->bi_iter;
	hy_point_at_flash(h, bio, &io->request);
	return DM_MAPIO_REMAPPED;
}

int hy_end_hit(struct dm_target *ti, struct bio *bio, blk_status_t *status)
{
	struct hy_io *io = hy_io_of(bio);
	struct hybrid *h = ti->private;
	unsigned long flags;

	if (io->stage != HY_STAGE_HIT || unlikely(*status))
		return end_the_long_way(ti, bio, status);

	spin_lock_irqsave(&h->lock, flags);
	if (unlikely(h->sleep.phase != HY_PHASE_AWAKE) || !hy_hit_done(&h->cache, &io->request)) {
		spin_unlock_irqrestore(&h->lock, flags);
		return end_the_long_way(ti, bio, status);
	}
	h->sleep.hits--;
	spin_unlock_irqrestore(&h->lock, flags);
	return DM_ENDIO_DONE;
}
