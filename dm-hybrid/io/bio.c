// SPDX-License-Identifier: GPL-2.0
/* Where a bio enters and leaves the target, and the steps that the paths share. */
#include <linux/sched.h>

#include "io.h"

int hy_map_bio(struct dm_target *ti, struct bio *bio)
{
	struct hybrid *h = ti->private;
	struct hy_io *io = hy_io_of(bio);

	io->stage = HY_STAGE_ENDING;
	if (unlikely(bio->bi_opf & REQ_PREFLUSH))
		return hy_map_flush(h, bio);

	io->request = (struct hy_request) {
		.sector = dm_target_offset(ti, bio->bi_iter.bi_sector),
		.count = bio_sectors(bio),
		.write = bio_op(bio) == REQ_OP_WRITE,
		.metadata = bio->bi_opf & (REQ_META | REQ_PRIO),
	};
	if (unlikely(!io->request.count)) {
		bio_endio(bio);
		return DM_MAPIO_SUBMITTED;
	}

	switch (bio_op(bio)) {
	case REQ_OP_READ:
		return hy_map_read(h, bio);
	case REQ_OP_WRITE:
		return hy_map_write(h, bio);
	case REQ_OP_DISCARD:
		return hy_map_discard(h, bio);
	default:
		return DM_MAPIO_KILL;
	}
}

/* Hands back what routing left over. Only from .map, before the bio is passed on. */
void hy_shorten(struct bio *bio)
{
	u32 count = hy_io_of(bio)->request.count;

	if (count < bio_sectors(bio))
		dm_accept_partial_bio(bio, count);
}

/* For the wake log. Only from .map, which runs in the submitter. */
void hy_note_submitter(struct bio *bio)
{
	struct hy_origin *origin = &hy_io_of(bio)->disk.origin;

	origin->pid = task_tgid_nr(current);
	memcpy(origin->process, current->comm, sizeof(origin->process));
	origin->process[sizeof(origin->process) - 1] = '\0';
}

void hy_remap_to_flash(struct hybrid *h, struct bio *bio)
{
	struct hy_io *io = hy_io_of(bio);

	io->stage = HY_STAGE_FLASH;
	hy_point_at_flash(h, bio, &io->request);
}

void hy_send_to_disk(struct hybrid *h, struct bio *bio)
{
	struct hy_io *io = hy_io_of(bio);

	io->stage = HY_STAGE_DISK;
	bio_set_dev(bio, h->disk_dev->bdev);
	bio->bi_iter.bi_sector = io->request.sector;
	io->disk.bio = bio;
	io->disk.need = io->request.need;
	io->disk.bulk = io->request.sequential;
	io->disk.origin.cause = io->request.cause;
	hy_disk_queue(h, &io->disk);
}

void hy_end_all(struct bio_list *bios, blk_status_t status)
{
	struct bio *bio;

	while ((bio = bio_list_pop(bios))) {
		bio->bi_status = status;
		bio_endio(bio);
	}
}

static void flash_done(struct hybrid *h, struct hy_io *io, blk_status_t status)
{
	if (unlikely(status))
		h->cache.stats.flash_errors++;
	if (hy_route_flash_done(&h->cache, &io->request, !status))
		hy_wake_parked(h);
	if (io->request.write)
		hy_commit_when_due(h);
}

static void flash_flush_done(struct hybrid *h, blk_status_t *status)
{
	hy_flush_ended(h, *status != BLK_STS_OK, "a flush of the flash");
	if (unlikely(h->mode == HY_MODE_FAILED))
		*status = BLK_STS_IOERR;
}

int hy_end_bio(struct dm_target *ti, struct bio *bio, blk_status_t *status)
{
	struct hybrid *h = ti->private;
	struct hy_io *io = hy_io_of(bio);
	enum hy_stage stage = io->stage;
	unsigned long flags;
	bool waits;

	if (stage == HY_STAGE_ENDING)
		return DM_ENDIO_DONE;
	io->stage = HY_STAGE_ENDING;

	spin_lock_irqsave(&h->lock, flags);
	if (stage == HY_STAGE_FLASH) {
		flash_done(h, io, *status);
	} else if (stage == HY_STAGE_FLASH_FLUSH) {
		flash_flush_done(h, status);
	} else {
		if (io->request.write)
			hy_disk_write_done(h, io);
		hy_disk_done(h, &io->disk);
	}

	/* A flush may need another's outcome. A FUA write has yet to be made durable. */
	if (stage == HY_STAGE_FLASH_FLUSH)
		waits = !*status && hy_flush_in_flight(h);
	else
		waits = io->request.write && !*status &&
			(io->fua || h->sleep.phase != HY_PHASE_AWAKE);
	if (waits && stage != HY_STAGE_DISK)
		hy_wait_for_commit(h, bio);
	else if (waits)
		hy_wait_for_disk_flush(h, bio);
	else if (unlikely(*status) && stage == HY_STAGE_FLASH && !io->request.write)
		waits = hy_read_from_disk_instead(h, bio);
	spin_unlock_irqrestore(&h->lock, flags);

	return waits ? DM_ENDIO_INCOMPLETE : DM_ENDIO_DONE;
}
