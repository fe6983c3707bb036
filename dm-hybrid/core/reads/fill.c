// SPDX-License-Identifier: GPL-2.0
/* The way of a read that misses, and a fill's stages. */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "fill.h"
#include "route.h"

/* Past these, a miss is not cached. They bound RAM, and the walk of the list. */
#define MAX_FILLS	64
#define MAX_PAGES	(32 * HY_RUN_BLOCKS * HY_BLOCK_PAGES)
#define MAX_SLOT_WAITS	32

/* Each is over once the fill's operation has ended. */
enum fill_stage {
	FILL_READING,
	FILL_STORING,
};

struct hy_fill {
	struct list_head link;
	enum fill_stage stage;
	struct hy_op op;
	void **pages;
	u32 nr_pages;
	struct list_head readers;

	u64 debt;			/* what the disk was owed when the fill began */
	u32 slot_waits, last_commit;
	struct hy_fill_plan plan;
	hy_slot_t slots[HY_RUN_BLOCKS];
	struct hy_scatter scatter;
	u16 checksums[HY_RUN_BLOCKS * HY_BLOCK_PAGES];
};

bool hy_fills_cancel(struct hy_fills *fills, sector_t start, sector_t end)
{
	struct hy_fill *fill;
	bool storing = false;

	list_for_each_entry(fill, &fills->all, link) {
		if (fill->stage == FILL_STORING)
			storing |= hy_fill_takes_any(&fill->plan, start, end);
		else
			hy_fill_cancel(&fill->plan, start, end);
	}
	return storing;
}

void hy_fills_cancel_pins(struct hy_fills *fills, sector_t start, sector_t end)
{
	hy_prefetch_forget_pins(fills->reads);
	if (fills->reads->pins_in_flight)
		hy_fills_cancel(fills, round_down(start, HY_BLOCK_SECTORS),
				round_up(end, HY_BLOCK_SECTORS));
}

void hy_fills_clip(struct hy_fills *fills, struct hy_request *read)
{
	struct hy_fill *fill;

	list_for_each_entry(fill, &fills->all, link)
		hy_fill_clip(&fill->plan, read);
}

/* The sectors that a fill still takes have not been written since it began. */
static bool join(struct hy_fills *fills, struct hy_io *io)
{
	const struct hy_request *read = &io->request;
	struct hy_fill *fill;

	list_for_each_entry(fill, &fills->all, link) {
		if (!hy_fill_takes_all(&fill->plan, read->sector, read->sector + read->count))
			continue;
		list_add_tail(&io->op.link, &fill->readers);
		if (fill->stage == FILL_STORING || !fill->op.pending)
			hy_wake(fills->disk->work, HY_FLASH_WORKER);
		return true;
	}
	return false;
}

bool hy_fill_allocate(struct hy_fills *fills, struct hy_op *op, u32 pages)
{
	op->kind = HY_OP_ALLOCATE;
	op->memory = NULL;
	op->bytes = sizeof(struct hy_fill);
	op->count = pages;
	return fills->count < MAX_FILLS && fills->pages + pages <= MAX_PAGES;
}

static struct hy_fill *allocated(const struct hy_op *allocation)
{
	struct hy_fill *fill = allocation->memory;

	if (fill) {
		fill->pages = allocation->pages;
		fill->nr_pages = allocation->count;
		INIT_LIST_HEAD(&fill->readers);
	}
	return fill;
}

static struct hy_op *freeing(struct hy_fill *fill)
{
	fill->op = (struct hy_op) {
		.kind = HY_OP_FREE, .memory = fill, .pages = fill->pages, .count = fill->nr_pages,
	};
	return &fill->op;
}

static void enlist(struct hy_fills *fills, struct hy_fill *fill, struct hy_io *reader)
{
	fill->stage = FILL_READING;
	list_add_tail(&fill->link, &fills->all);
	fills->count++;
	fills->pages += fill->nr_pages;
	if (reader)
		list_add_tail(&reader->op.link, &fill->readers);
	fill->op = (struct hy_op) {
		.kind = HY_OP_READ, .owner = HY_FLASH_WORKER, .pages = fill->pages, .io = reader,
	};
}

/* The lock must have been held since the plan was made. */
static void start_fill(struct hy_fills *fills, struct hy_fill *fill, struct hy_io *reader,
		       const struct hy_origin *origin, hy_ms_t now)
{
	struct hy_fill_plan *plan = &fill->plan;
	u32 writing = hy_disk_writing(fills->disk, hy_fill_block(plan, 0)), i;
	const struct hy_fill *other;

	/* Crash rule 6: not what is being written on the disk, nor what another fill has. */
	for (i = 0; i < hy_fill_blocks(plan); i++)
		if (writing & BIT(i))
			plan->sectors[i] = 0;
	list_for_each_entry(other, &fills->all, link)
		hy_fill_yield(plan, &other->plan);

	enlist(fills, fill, reader);
	fill->debt = fills->disk->spindle->owed;
	fill->op.sector = plan->start;
	fill->op.count = plan->end - plan->start;
	fill->op.offset = hy_offset_in_block(plan->start);
	fill->op.need = reader ? reader->request.need : HY_BACKGROUND;
	fill->op.origin = *origin;
	hy_disk_queue(fills->disk, &fill->op, now);
}

static void read_past_cache(struct hy_fills *fills, struct hy_io *io, hy_ms_t now)
{
	fills->reads->stats->read_bypasses++;
	hy_disk_send(fills->disk, io, now);
}

struct hy_op *hy_read_from_disk(struct hy_fills *fills, struct hy_io *io, hy_ms_t now)
{
	const struct hy_request *read = &io->request;
	u32 blocks = DIV_ROUND_UP(hy_offset_in_block(read->sector) + read->count, HY_BLOCK_SECTORS);

	if (join(fills, io))
		return NULL;
	if (hy_fill_allocate(fills, &io->op, blocks * HY_BLOCK_PAGES))
		return &io->op;
	read_past_cache(fills, io, now);
	return NULL;
}

struct hy_op *hy_read_allocated(struct hy_fills *fills, struct hy_io *io, hy_ms_t now)
{
	const struct hy_state *state = fills->disk->state;
	struct hy_fill *fill = allocated(&io->op);

	if (!fill || state->mode != HY_MODE_RW || hy_is_resting(state) ||
	    !hy_admit_miss(fills->reads, &io->request, now, &fill->plan)) {
		read_past_cache(fills, io, now);
		return fill ? freeing(fill) : NULL;
	}
	io->op.origin.cause = io->request.cause;
	io->op.origin.sector = io->request.sector;
	start_fill(fills, fill, io, &io->op.origin, now);
	return NULL;
}

void hy_fill_ahead(struct hy_fills *fills, const struct hy_op *allocation, hy_ms_t now)
{
	const struct hy_state *state = fills->disk->state;
	struct hy_fill *fill = allocated(allocation);

	if (!fill || state->mode != HY_MODE_RW) {
		hy_prefetch_pause(fills->reads, now);
	} else if (!hy_is_resting(state) && hy_admit_ahead(fills->reads, &fill->plan)) {
		struct hy_origin origin = { fill->plan.start, .cause = hy_fill_cause(&fill->plan) };

		start_fill(fills, fill, NULL, &origin, now);
		return;
	}
	if (fill)
		hy_post(fills->disk->work, HY_DISK_WORKER, freeing(fill));
}

static void copy_out(struct hy_fills *fills, struct hy_fill *fill, struct hy_io *reader, u32 offset)
{
	struct hy_op *op = hy_io_step(reader, HY_OP_COPY_OUT, HY_FLASH);

	op->pages = fill->pages;
	op->offset = offset;
	hy_post(fills->disk->work, HY_FLASH_WORKER, op);
}

static void answer(struct hy_fills *fills, struct hy_fill *fill, struct hy_io *reader, hy_ms_t now)
{
	const struct hy_request *read = &reader->request;
	u32 offset = read->sector - round_down(fill->plan.start, HY_BLOCK_SECTORS);
	struct hy_buffer *buffer = fills->reads->buffer;

	/* The fill may have read more than was asked, so the error is not the reader's yet. */
	if (fill->stage == FILL_READING && fill->op.result) {
		hy_disk_send(fills->disk, reader, now);
		hy_wake(fills->disk->work, HY_FLASH_WORKER);
		return;
	}
	if (buffer && hy_fill_takes_all(&fill->plan, read->sector, read->sector + read->count))
		hy_buffer_keep(buffer, read, buffer->stamp, fill->pages, offset);
	copy_out(fills, fill, reader, offset);
}

/* The worker gets to this only after the copies that were posted before it. */
static void discharge(struct hy_fills *fills, struct hy_fill *fill)
{
	list_del(&fill->link);
	fills->count--;
	fills->pages -= fill->nr_pages;
	hy_post(fills->disk->work, HY_FLASH_WORKER, freeing(fill));
}

static void sum(struct hy_fills *fills, struct hy_fill *fill)
{
	u32 i;

	for (i = 0; i < fill->scatter.blocks; i++)
		fill->scatter.start[i] = hy_block_start(hy_fill_block(&fill->plan, i));
	hy_issue(fills->disk->work, &fill->op, HY_FLASH_WORKER, .kind = HY_OP_CHECKSUM,
		 .scatter = &fill->scatter, .pages = fill->pages,
		 .seed = fills->reads->cache->checksum_seed, .checksums = fill->checksums);
}

static void end_fill(struct hy_fills *fills, struct hy_fill *fill, hy_ms_t now)
{
	struct hy_reads *reads = fills->reads;
	bool failed = fill->op.result;
	u32 i;

	if (fill->stage == FILL_STORING) {
		for (i = 0; i < hy_fill_blocks(&fill->plan); i++)
			if (fill->slots[i] != HY_NO_SLOT)
				hy_admit_end(reads, fill->slots[i], fill->plan.sectors[i],
					     failed ? NULL : fill->checksums + i * HY_BLOCK_PAGES);
		reads->stats->flash_errors += failed;
		hy_cache_commit_when_due(reads->cache);
		hy_retry(fills->disk->work);
	}
	if (failed)
		hy_prefetch_pause(reads, now);
	if (hy_admit_done(reads, &fill->plan))
		hy_wake(fills->disk->work, HY_DISK_WORKER);
	discharge(fills, fill);
}

static bool may_store(struct hy_fills *fills, struct hy_fill *fill)
{
	struct hy_cache *cache = fills->reads->cache;

	/* Crash rule 5: a clean copy must not show what the disk could still lose. */
	if (fills->disk->spindle->paid < fill->debt) {
		hy_disk_want_flush(fills->disk, NULL);
		return false;
	}
	if (!hy_admit_short_of_slots(fills->reads, &fill->plan) || fill->slot_waits == MAX_SLOT_WAITS)
		return true;

	fill->slot_waits += fill->last_commit != cache->commits_ended;
	fill->last_commit = cache->commits_ended;
	hy_cache_commit_soon(cache);
	return false;
}

/* From here on, nothing changes the plan. */
static void store(struct hy_fills *fills, struct hy_fill *fill, hy_ms_t now)
{
	struct hy_cache *cache = fills->reads->cache;
	u32 i;

	fill->scatter.blocks = hy_fill_blocks(&fill->plan);
	for (i = 0; i < fill->scatter.blocks; i++) {
		fill->slots[i] = hy_admit_begin(fills->reads, &fill->plan, i, now);
		fill->scatter.sectors[i] = fill->plan.sectors[i];
		if (fill->slots[i] != HY_NO_SLOT)
			fill->scatter.start[i] = hy_slot_sector(cache, fill->slots[i]);
	}
	fill->stage = FILL_STORING;
	hy_cache_commit_when_due(cache);
	hy_issue(cache->work, &fill->op, HY_FLASH_WORKER, .kind = HY_OP_WRITE,
		 .scatter = &fill->scatter, .pages = fill->pages);
}

/* Takes one step, if it can. */
static bool advance(struct hy_fills *fills, struct hy_fill *fill, hy_ms_t now)
{
	bool has_data = fill->stage == FILL_STORING || !fill->op.pending;

	if (has_data && !list_empty(&fill->readers)) {
		answer(fills, fill, hy_io_take(&fill->readers), now);
	} else if (fill->op.pending) {
		return false;
	} else if (fill->op.kind == HY_OP_WRITE && !fill->op.result) {
		sum(fills, fill);
	} else if (fill->stage == FILL_STORING || fill->op.result ||
		   fills->disk->state->mode != HY_MODE_RW) {
		end_fill(fills, fill, now);
	} else if (may_store(fills, fill)) {
		store(fills, fill, now);
	} else {
		fills->disk->work->fill_waits = true;
		return false;
	}
	return true;
}

void hy_fills_work(struct hy_fills *fills, hy_ms_t now)
{
	struct hy_fill *fill;

	list_for_each_entry(fill, &fills->all, link)
		if (advance(fills, fill, now))
			return;
}
