// SPDX-License-Identifier: GPL-2.0
/* The way of a request, from its submission to its end. */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "core.h"

/* Blocks that a discard looks at in one step. */
#define DISCARD_STEPS	32

static struct hy_op *copy_with_buffer(struct hy_buffer *buffer, struct hy_io *io)
{
	struct hy_op *op =
		hy_io_step(io, io->request.write ? HY_OP_COPY_IN : HY_OP_COPY_OUT, HY_FLASH);

	hy_buffer_pages(buffer, &io->request, buffer->window);
	op->pages = buffer->window;
	op->offset = (u32)io->request.sector % HY_PAGE_SECTORS;
	op->locked = true;
	return op;
}

struct hy_op *hy_core_read(struct hy_core *core, struct hy_io *io, hy_ms_t now)
{
	struct hy_request *read = &io->request;
	struct hy_buffer *buffer = core->buffer;

	hy_io_step(io, HY_OP_READ, HY_FLASH);
	if (unlikely(core->state.fault == HY_FAULT_INDEX))
		return hy_io_end(io, -EIO);
	hy_fills_clip(&core->fills, read);
	if (unlikely(buffer) && hy_buffer_read(buffer, read, now)) {
		if (read->slot != HY_NO_SLOT)
			hy_reads_use(&core->reads, read->slot, read, read->sector, read->count);
		hy_migrate_when_due(buffer);
		return copy_with_buffer(buffer, io);
	}
	hy_route_read(&core->reads, read, now);
	if (unlikely(buffer))
		hy_buffer_read_routed(buffer, read);
	if (read->way != HY_WAY_FLASH)
		return hy_read_from_disk(&core->fills, io, now);
	if (core->reads.streams.running_dry)
		hy_wake(&core->work, HY_DISK_WORKER);
	return hy_read_from_flash(&core->checker, io);
}

/* Crash rule 6: a write cancels fills, and waits for one that is writing to flash. */
static bool must_wait_for_fill(struct hy_fills *fills, struct hy_request *write)
{
	if (!hy_fills_cancel(fills, write->sector, write->sector + write->count))
		return false;
	write->count = hy_sectors_in_block(write->sector, write->count);
	return hy_fills_cancel(fills, write->sector, write->sector + write->count);
}

static void route_with_buffer(struct hy_core *core, struct hy_request *write, hy_ms_t now)
{
	enum hy_room room = hy_buffer_write(core->buffer, write, now);

	if (room != HY_ROOM_LATER) {
		hy_route_write(&core->writes, write, now);
		hy_buffer_write_routed(core->buffer, write, room);
	}
	hy_migrate_when_due(core->buffer);
}

static void note_flush(struct hy_cache *cache, hy_ms_t now)
{
	hy_generations_flush(&cache->generations);
	hy_sums_pass_time(cache, now);
}

static struct hy_op *try_write(struct hy_core *core, struct hy_io *io, hy_ms_t now)
{
	struct hy_request *write = &io->request;

	if (unlikely(core->state.mode != HY_MODE_RW))
		return hy_io_end(io, -EIO);
	if (must_wait_for_fill(&core->fills, write))
		write->way = HY_WAY_WAIT_SLOT;
	else if (unlikely(core->buffer))
		route_with_buffer(core, write, now);
	else
		hy_route_write(&core->writes, write, now);
	if (unlikely(write->durable) && write->way == HY_WAY_FLASH)
		note_flush(&core->cache, now);
	if (unlikely(core->spindle.probe_wanted) ||
	    (core->spindle.spin != HY_SPIN_SPINNING && hy_writeback_near_limit(&core->writeback)))
		hy_wake(&core->work, HY_DISK_WORKER);

	switch (write->way) {
	case HY_WAY_FLASH:
		hy_io_step(io, HY_OP_WRITE, HY_FLASH);
		if (!hy_in_whole_pages(write->sector, write->count))
			return hy_checker_take(&core->checker, io);
		io->op.sector = hy_slot_sector(&core->cache, write->slot) +
				hy_offset_in_block(write->sector);
		hy_commit_write_sent(&core->committer, write);
		return &io->op;
	case HY_WAY_BUFFER:
		hy_cache_commit_when_due(&core->cache);
		return copy_with_buffer(core->buffer, io);
	case HY_WAY_DISK:
		hy_disk_send(&core->disk, io, now);
		return NULL;
	case HY_WAY_FAIL:
		return hy_io_end(io, -EIO);
	case HY_WAY_WAIT_DISK:
		write->retry = true;
		hy_stall(&core->work, &io->op);
		hy_wake(&core->work, core->writeback.bursting ? HY_COPY_WORKER : HY_DISK_WORKER);
		return NULL;
	case HY_WAY_WAIT_COMMIT:
		hy_cache_commit_soon(&core->cache);
		fallthrough;
	default:
		write->retry = true;
		list_add_tail(&io->op.link, &core->work.parked);
		return NULL;
	}
}

struct hy_op *hy_core_write(struct hy_core *core, struct hy_io *io, hy_ms_t now)
{
	hy_io_step(io, HY_OP_WRITE, HY_FLASH);
	hy_core_give_up_image(core, now);
	io->request.after = core->cache.generations.flushed;
	if (likely(core->state.mode == HY_MODE_RW))
		hy_witnesses_note_write(&core->witnessing, &io->request, now);
	return try_write(core, io, now);
}

static struct hy_op *write_done(struct hy_core *core, struct hy_io *io)
{
	bool on_flash = io->op.device == HY_FLASH;
	int error = io->op.result;

	if (on_flash) {
		if (hy_cache_release(&core->cache, &io->request, !error))
			hy_retry(&core->work);
		hy_cache_commit_when_due(&core->cache);
	}
	if (error || (!io->request.durable && core->state.phase == HY_PHASE_AWAKE))
		return hy_io_end(io, error);

	/* Its data and its entry have yet to be made durable. */
	if (on_flash)
		hy_commit_for(&core->committer, io);
	else
		hy_disk_want_flush(&core->disk, io);
	return NULL;
}

struct hy_op *hy_core_flush(struct hy_core *core, struct hy_io *io, bool simple, hy_ms_t now)
{
	hy_io_step(io, HY_OP_FLUSH, HY_FLASH);
	core->stats.flushes++;
	if (unlikely(core->state.mode != HY_MODE_RW))
		return hy_io_end(io, -EIO);
	note_flush(&core->cache, now);
	if (unlikely(core->buffer) && core->buffer->nr_unclean) {
		hy_migrate_all(core->buffer, io);
		return NULL;
	}
	return hy_flush_start(&core->committer, io, simple);
}

/* It drops data from the cache, and never reaches the disk, which it would wake. */
static struct hy_op *discard_some(struct hy_core *core, struct hy_io *io)
{
	sector_t *sector = &io->op.sector, end = io->request.sector + io->request.count;
	unsigned int steps;

	for (steps = 0; *sector < end && core->state.mode == HY_MODE_RW; steps++) {
		u32 count = hy_sectors_in_block(*sector, end - *sector);

		if (steps == DISCARD_STEPS)
			break;
		if (core->buffer)
			hy_buffer_forget(core->buffer, *sector, *sector + count);
		hy_cache_discard(&core->cache, hy_block_of(*sector), *sector, end);
		*sector += count;
	}
	hy_cache_commit_when_due(&core->cache);
	/* A write must not wait for a slot, or for write-back of one, that is gone. */
	hy_retry_all(&core->work);
	return steps == DISCARD_STEPS && *sector < end ? &io->op : hy_io_end(io, 0);
}

struct hy_op *hy_core_discard(struct hy_core *core, struct hy_io *io, hy_ms_t now)
{
	const struct hy_request *request = &io->request;

	hy_io_step(io, HY_OP_PAUSE, HY_FLASH);
	if (core->state.fault == HY_FAULT_INDEX)
		return hy_io_end(io, -EIO);
	hy_core_give_up_image(core, now);
	core->stats.discards++;
	/* A fill that is writing keeps its slot busy, and a busy slot is skipped. */
	hy_fills_cancel(&core->fills, request->sector, request->sector + request->count);
	return discard_some(core, io);
}

struct hy_op *hy_core_hit_op(struct hy_io *io)
{
	io->op.origin = HY_ORIGIN(HY_CAUSE_READ);
	return hy_io_step(io, io->request.write ? HY_OP_WRITE : HY_OP_READ, HY_FLASH);
}

struct hy_op *hy_request_done(struct hy_core *core, struct hy_io *io, hy_ms_t now)
{
	switch (io->op.kind) {
	case HY_OP_READ:
	case HY_OP_VERIFY:
		if (io->op.device == HY_FLASH)
			return hy_read_from_flash_done(&core->checker, io, now);
		return hy_io_end(io, io->op.result);
	case HY_OP_WRITE:
		hy_commit_write_ended(&core->committer, &io->request);
		if (io->op.device == HY_FLASH && io->op.result == -ENOMEM)
			return hy_checker_take(&core->checker, io);
		if (io->op.device == HY_FLASH && io->op.result) {
			core->stats.flash_errors++;
			hy_sums_forget(&core->cache, &io->request);
		}
		return write_done(core, io);
	case HY_OP_FLUSH:
		return hy_flush_done(&core->committer, io);
	case HY_OP_ALLOCATE:
		return hy_read_allocated(&core->fills, io, now);
	case HY_OP_PAUSE:
		return discard_some(core, io);
	default:
		return hy_io_end(io, 0);
	}
}

static void migrate(struct hy_core *core, hy_ms_t now)
{
	struct hy_io *flush;
	LIST_HEAD(flushes);

	hy_migration_work(core->buffer, &flushes, now);
	while ((flush = hy_io_take(&flushes)))
		hy_flush_start(&core->committer, flush, false);
}

void hy_requests_work(struct hy_core *core, hy_ms_t now)
{
	struct hy_work *work = &core->work;
	struct hy_io *io = hy_checker_work(&core->checker, now);
	struct hy_op *op = io ? write_done(core, io) : NULL;

	if (op)
		hy_post(work, HY_FLASH_WORKER, op);
	hy_fills_work(&core->fills, now);
	if (core->buffer)
		migrate(core, now);
	/* A copy into the buffer must be the worker's very next operation. */
	if (!list_empty(&work->ready[HY_FLASH_WORKER]))
		return;
	io = hy_io_take(&work->unparked);
	if (!io)
		return;
	op = io->request.write ? try_write(core, io, now) : hy_checker_take(&core->checker, io);
	if (op)
		hy_post(work, HY_FLASH_WORKER, op);
	hy_wake(work, HY_FLASH_WORKER);
}
