// SPDX-License-Identifier: GPL-2.0
/* Carries out one burst of write-back. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "writeback.h"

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

static void end_burst(struct hy_copier *copier, bool ok, hy_ms_t now)
{
	struct hy_writeback *writeback = copier->writeback;
	struct hy_state *state = writeback->state;
	bool draining = state->drain == HY_DRAIN_RUNNING;
	struct hy_work *work = copier->disk->work;

	hy_writeback_finish(writeback, now, ok && state->mode == HY_MODE_RW);
	if (draining && state->drain == HY_DRAIN_FAILED)
		hy_signal(work, HY_SIGNAL_EVENT);
	copier->stage = HY_COPIER_GATHERING;
	copier->ok = ok;
	hy_signal(work, HY_SIGNAL_BURST);

	hy_cache_commit_when_due(writeback->cache);
	hy_retry(work);
	hy_wake(work, HY_DISK_WORKER);
}

static void send_to_disk(struct hy_copier *copier, enum hy_op_kind kind, hy_ms_t now)
{
	struct hy_piece first = {};

	copier->op = (struct hy_op) {
		.kind = kind,
		.owner = HY_COPY_WORKER,
		.scatter = kind == HY_OP_WRITE ? &copier->target : NULL,
		.pages = copier->pages,
		.need = HY_BACKGROUND,
		.origin = HY_ORIGIN(copier->writeback->cause),
	};
	if (hy_op_next_piece(&copier->op, &first))
		copier->op.origin.sector = first.sector;
	copier->stage = kind == HY_OP_WRITE ? HY_COPIER_WRITING : HY_COPIER_FLUSHING;
	hy_disk_queue(copier->disk, &copier->op, now);
}

/* Returns the number of blocks taken; 0 ends the burst. */
static u32 take_chunk(struct hy_copier *copier, hy_ms_t now)
{
	struct hy_writeback *writeback = copier->writeback;
	sector_t *starts = copier->target.start;
	u32 blocks = 0, seeks = 0;
	const struct hy_copy *next;
	hy_ms_t due = HY_NEVER;

	if (hy_is_resting(writeback->state) || !hy_writeback_may_copy(writeback, now, &due))
		return 0;
	while (blocks < HY_RUN_BLOCKS && (next = hy_writeback_peek(writeback))) {
		sector_t start = hy_block_start(next->block);
		bool seek = !blocks || start != starts[blocks - 1] + HY_BLOCK_SECTORS;

		if (seek && seeks == CHUNK_SEEKS)
			break;
		starts[blocks] = start;
		copier->slots[blocks] = next->slot;
		copier->flash.start[blocks] = hy_slot_sector(writeback->cache, next->slot);
		copier->sectors[blocks] = hy_writeback_take(
			writeback, now, hy_disk_writing(copier->disk, next->block) & 1);
		if (copier->sectors[blocks]) {
			seeks += seek;
			blocks++;
		}
	}
	copier->flash.blocks = blocks;
	copier->target.blocks = blocks;
	copier->blocks += blocks;
	return blocks;
}

static void give_up_block(struct hy_copier *copier)
{
	hy_writeback_give_up(copier->writeback, copier->slots[copier->single],
			     copier->sectors[copier->single]);
	hy_retry(copier->disk->work);
	copier->failures++;
	copier->single++;
}

static void read_next(struct hy_copier *copier, hy_ms_t now)
{
	u32 i;

	do {
		if (!copier->singly || copier->single == copier->flash.blocks) {
			if (!take_chunk(copier, now)) {
				/* Crash rule 4: a slot turns clean only after the disk has been flushed. */
				if (copier->needs_flush)
					send_to_disk(copier, HY_OP_FLUSH, now);
				else
					end_burst(copier, true, now);
				return;
			}
			copier->singly = copier->skip;
			copier->single = 0;
		}
		for (; copier->skip && copier->single < copier->flash.blocks; copier->skip--)
			give_up_block(copier);
	} while (copier->single == copier->flash.blocks);

	for (i = 0; i < copier->flash.blocks; i++) {
		copier->flash.sectors[i] =
			!copier->singly || i == copier->single ? copier->sectors[i] : 0;
		copier->target.sectors[i] = copier->flash.sectors[i];
	}
	copier->stage = HY_COPIER_READING;
	hy_issue(copier->disk->work, &copier->op, HY_COPY_WORKER, .kind = HY_OP_READ,
		 .scatter = &copier->flash, .pages = copier->pages);
}

/* One bad sector must not keep its healthy neighbours on flash. */
static void note_failure(struct hy_copier *copier)
{
	u32 patience = PATIENCE << min(copier->writeback->failures, MAX_DOUBLINGS);

	if (!copier->singly) {
		copier->singly = true;
		return;
	}
	hy_log(copier->disk->work, HY_FREQUENT_ERROR,
	       "write-back of sector %llu failed; the data stays on flash",
	       copier->target.start[copier->single]);
	if (copier->failures > patience)
		copier->skip = (copier->failures - patience) / THINNING;
	give_up_block(copier);
}

static void note_success(struct hy_copier *copier)
{
	copier->failures = 0;
	copier->single++;
}

static int sort_batch(struct hy_op *op)
{
	hy_writeback_sort(container_of(op, struct hy_copier, op)->writeback);
	return 0;
}

static void begin_burst(struct hy_copier *copier)
{
	struct hy_writeback *writeback = copier->writeback;
	u32 position, end = min(writeback->nr_batch, writeback->position + HY_BURST_SLOTS);
	struct hy_buffer *buffer = writeback->buffer;

	copier->blocks = 0;
	copier->needs_flush = false;
	copier->singly = false;
	if (!writeback->gave_up) {
		copier->failures = 0;
		copier->skip = 0;
	}
	if (!buffer)
		return;
	for (position = writeback->position; buffer->nr_unclean && position < end; position++)
		hy_migration_merge(buffer, writeback->batch[position].block);
	hy_migrate_when_due(buffer);
}

void hy_copier_work(struct hy_copier *copier, hy_ms_t now)
{
	struct hy_writeback *writeback = copier->writeback;
	struct hy_work *work = copier->disk->work;

	if (copier->op.pending)
		return;
	switch (copier->stage) {
	case HY_COPIER_GATHERING:
		if (hy_writeback_gather(writeback, now)) {
			hy_wake(work, HY_COPY_WORKER);
			return;
		}
		copier->stage = HY_COPIER_SORTING;
		hy_issue(work, &copier->op, HY_COPY_WORKER, .kind = HY_OP_COMPUTE,
			 .compute = sort_batch);
		return;
	case HY_COPIER_SORTING:
		begin_burst(copier);
		copier->stage = HY_COPIER_MERGING;
		fallthrough;
	case HY_COPIER_MERGING:
		if (writeback->buffer && writeback->buffer->nr_merging &&
		    writeback->state->mode == HY_MODE_RW)
			return;
		break;
	case HY_COPIER_READING:
		if (!copier->op.result) {
			send_to_disk(copier, HY_OP_WRITE, now);
			return;
		}
		writeback->stats->flash_errors++;
		note_failure(copier);
		break;
	case HY_COPIER_WRITING:
		/* Even a failed write may have left sectors in the disk's cache. */
		copier->needs_flush = true;
		if (copier->op.result)
			note_failure(copier);
		else
			note_success(copier);
		break;
	case HY_COPIER_FLUSHING:
		end_burst(copier, !copier->op.result, now);
		return;
	}
	read_next(copier, now);
}
