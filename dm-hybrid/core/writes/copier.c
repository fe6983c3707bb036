// SPDX-License-Identifier: GPL-2.0
/*
 * Crash rule 10. A burst is read whole into RAM before its first write to the disk, and needs
 * nothing more of the flash until its last. If the flash dies, RAM finishes the burst. If the
 * power fails, the flash repeats it.
 */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "../cache/sums.h"
#include "copier.h"

/* Bounds the time for which a chunk keeps a read from the disk. */
#define CHUNK_SEEKS	8
/* Copies that are looked at in one call. */
#define STEPS		64

static void go_on(struct hy_copier *copier)
{
	hy_wake(copier->disk->work, HY_COPY_WORKER);
}

static void enter(struct hy_copier *copier, enum hy_copier_stage stage)
{
	copier->stage = stage;
	copier->position = 0;
	copier->chunk.blocks = 0;
	go_on(copier);
}

static void end_burst(struct hy_copier *copier, bool ok, hy_ms_t now)
{
	struct hy_writeback *writeback = copier->writeback;
	struct hy_work *work = copier->disk->work;

	if (!ok && writeback->state->drain == HY_DRAIN_RUNNING)
		hy_signal(work, HY_SIGNAL_EVENT);
	hy_padding_release(writeback);
	hy_writeback_end_burst(writeback, now, ok);
	copier->stage = HY_COPIER_GATHERING;
	copier->ok = ok;
	hy_signal(work, HY_SIGNAL_BURST);

	hy_cache_commit_when_due(writeback->cache);
	hy_retry_all(work);
	hy_wake(work, HY_DISK_WORKER);
}

static struct hy_slot *slot_of(const struct hy_copier *copier, const struct hy_copy *copy)
{
	return hy_map_slot(&copier->writeback->cache->map, copy->slot);
}

static void **pages_of(const struct hy_copier *copier, const struct hy_copy *copy)
{
	return copier->pages + (copy - copier->writeback->copies) * HY_BLOCK_PAGES;
}

/* Visits a few copies, and returns whether it has passed the last. @visit returns false to wait. */
static bool walk(struct hy_copier *copier, bool (*visit)(struct hy_copier *copier, struct hy_copy *copy))
{
	struct hy_writeback *writeback = copier->writeback;
	unsigned int steps;

	for (steps = 0; copier->position < writeback->nr_copies; steps++, copier->position++) {
		if (steps == STEPS) {
			go_on(copier);
			return false;
		}
		if (!visit(copier, &writeback->copies[copier->position])) {
			copier->disk->work->copy_waits = true;
			return false;
		}
	}
	return true;
}

static int sort_copies(struct hy_op *op)
{
	hy_writeback_sort(container_of(op, struct hy_copier, op)->writeback);
	return 0;
}

static void begin_sort(struct hy_copier *copier)
{
	copier->stage = HY_COPIER_SORTING;
	hy_issue(copier->disk->work, &copier->op, HY_COPY_WORKER, .kind = HY_OP_COMPUTE, .compute = sort_copies);
}

static void step_padding(struct hy_copier *copier)
{
	struct hy_writeback *writeback = copier->writeback;

	if (copier->position < writeback->nr_copies - writeback->nr_padding) {
		hy_stripes_pad(writeback, &copier->position);
		go_on(copier);
	} else if (writeback->nr_padding) {
		begin_sort(copier);
	} else {
		enter(copier, HY_COPIER_HURRYING);
	}
}

static bool hurry(struct hy_copier *copier, struct hy_copy *copy)
{
	struct hy_buffer *buffer = copier->writeback->buffer;

	if (buffer && slot_of(copier, copy)->writers) {
		hy_migration_merge(buffer, copy->block);
		hy_migrate_when_due(buffer);
	}
	return true;
}

/* Crash rule 4: the copy must overtake no write, to the slot or on its way to the disk. */
static bool settle(struct hy_copier *copier, struct hy_copy *copy)
{
	struct hy_slot *cached = slot_of(copier, copy);

	/* Unlike a closed generation's slot, it takes new writers, which might never pause. */
	if (hy_padding_is_stale(copier->writeback, copy))
		return true;
	if (cached->writers) {
		cached->flags |= HY_SLOT_HELD;
		return false;
	}
	/* One whose write went elsewhere is of use only to complete a stripe. */
	copy->sectors = cached->written || copier->writeback->stripes.width ? cached->valid : 0;
	return !(hy_disk_writing(copier->disk, copy->block) & 1);
}

static void read_chunk(struct hy_copier *copier)
{
	const struct hy_writeback *writeback = copier->writeback;
	const struct hy_copy *first = &writeback->copies[copier->position];
	struct hy_scatter *chunk = &copier->chunk;
	u32 i;

	chunk->blocks = copier->position < copier->singly_until ? 1 :
			min(writeback->nr_copies - copier->position, HY_RUN_BLOCKS);
	for (i = 0; i < chunk->blocks; i++) {
		chunk->start[i] = hy_slot_sector(writeback->cache, first[i].slot);
		chunk->sectors[i] = first[i].sectors;
	}
	hy_issue(copier->disk->work, &copier->op, HY_COPY_WORKER, .kind = HY_OP_READ, .scatter = chunk,
		 .pages = pages_of(copier, first));
}

static void sum_chunk(struct hy_copier *copier)
{
	const struct hy_copy *first = &copier->writeback->copies[copier->position];
	u32 i;

	for (i = 0; i < copier->chunk.blocks; i++)
		copier->chunk.start[i] = hy_block_start(first[i].block);
	hy_issue(copier->disk->work, &copier->op, HY_COPY_WORKER, .kind = HY_OP_CHECKSUM,
		 .scatter = &copier->chunk, .pages = pages_of(copier, first),
		 .seed = copier->writeback->cache->checksum_seed, .checksums = copier->checksums);
}

/*
 * Leaves out the pages of @sectors that the disk has already, or that have been written again, which
 * gives them up. False if there are none.
 */
static bool leave_out(struct hy_copier *copier, struct hy_copy *copy, u64 sectors)
{
	sectors &= ~hy_whole_pages(sectors & ~hy_slot_on_disk(slot_of(copier, copy), sectors) &
				   ~hy_map_newer_sectors(&copier->writeback->cache->map, copy->slot));
	copy->sectors &= ~sectors;
	copier->incomplete |= !!sectors;
	return sectors;
}

/* Moves past the chunk, as far as it is good. */
static bool verify_chunk(struct hy_copier *copier)
{
	struct hy_cache *cache = copier->writeback->cache;
	u32 i;

	for (i = 0; i < copier->chunk.blocks; i++, copier->position++) {
		struct hy_copy *copy = &copier->writeback->copies[copier->position];
		u64 read = copy->sectors, damaged;

		if (hy_padding_is_stale(copier->writeback, copy))
			continue;
		/* A fill has added to a page, and so to its checksum. It is read again. */
		copy->sectors = slot_of(copier, copy)->valid & hy_whole_pages(read);
		if (copy->sectors != read)
			break;
		damaged = hy_sums_verify(cache, copy->slot, read, copier->checksums + i * HY_BLOCK_PAGES);
		if (!damaged)
			continue;
		cache->stats->flash_errors++;
		hy_sums_note_damage(cache, copy->slot, damaged, false);
		leave_out(copier, copy, damaged);
		if (copy->sectors & damaged)
			return false;
	}
	return true;
}

/* Whether a read that has failed can be tried with less. */
static bool narrow_chunk(struct hy_copier *copier)
{
	struct hy_copy *copy = &copier->writeback->copies[copier->position];

	copier->writeback->stats->flash_errors++;
	copier->singly_until = max(copier->singly_until, copier->position + copier->chunk.blocks);
	return copier->chunk.blocks > 1 || hy_padding_is_stale(copier->writeback, copy) ||
	       leave_out(copier, copy, copy->sectors);
}

static void step_reading(struct hy_copier *copier, hy_ms_t now)
{
	struct hy_writeback *writeback = copier->writeback;
	bool began = copier->chunk.blocks;

	if (began && copier->op.kind == HY_OP_READ && !copier->op.result) {
		sum_chunk(copier);
	} else if (began && !(copier->op.result ? narrow_chunk(copier) : verify_chunk(copier))) {
		hy_log(copier->disk->work, HY_FREQUENT_ERROR,
		       "dirty data near sector %llu cannot be read; write-back stops before it",
		       hy_block_start(writeback->copies[copier->position].block));
		end_burst(copier, false, now);
	} else if (copier->position < writeback->nr_copies) {
		read_chunk(copier);
	} else {
		enter(copier, HY_COPIER_PREPARING);
	}
}

static bool prepare(struct hy_copier *copier, struct hy_copy *copy)
{
	if (!copy->padding)
		hy_cache_supersede(copier->writeback->cache, copy->slot);
	hy_witnesses_announce(copier->witnessing, copy, pages_of(copier, copy));
	return true;
}

/*
 * Crash rule 11. The commit makes durable that the last burst has ended, so that none is repeated
 * after a later one; that this has begun; and that older copies of its sectors are gone.
 */
static void commit(struct hy_copier *copier)
{
	const struct hy_copy *copy = copier->writeback->copies;
	struct hy_cache *cache = copier->writeback->cache;

	/* Only a slot that has been written has a dirty entry, which can say so. */
	while ((!copy->sectors || !slot_of(copier, copy)->written || copy->padding) &&
	       copy + 1 < copier->writeback->copies + copier->writeback->nr_copies)
		copy++;
	cache->generations.begun = true;
	hy_map_mark_changed(&cache->map, copy->slot);
	hy_cache_commit_when_due(cache);
	copier->commit = hy_commit_all(copier->committer);
	enter(copier, HY_COPIER_COMMITTING);
}

static bool has_committed(struct hy_copier *copier)
{
	return hy_witnesses_allow_writes(copier->witnessing) &&
	       (s32)(copier->writeback->cache->commits_ended - copier->commit) >= 0;
}

static void send_to_disk(struct hy_copier *copier, enum hy_op_kind kind, hy_ms_t now)
{
	struct hy_piece first = {};

	copier->op = (struct hy_op) {
		.kind = kind,
		.owner = HY_COPY_WORKER,
		.scatter = kind == HY_OP_WRITE ? &copier->chunk : NULL,
		.pages = pages_of(copier, &copier->writeback->copies[copier->position]),
		.need = HY_BACKGROUND,
		.origin = HY_ORIGIN(copier->writeback->cause),
	};
	if (hy_op_next_piece(&copier->op, &first))
		copier->op.origin.sector = first.sector;
	hy_disk_queue(copier->disk, &copier->op, now);
}

static void write_chunk(struct hy_copier *copier, hy_ms_t now)
{
	const struct hy_writeback *writeback = copier->writeback;
	const struct hy_copy *first = &writeback->copies[copier->position];
	u32 most = min(writeback->nr_copies - copier->position, HY_RUN_BLOCKS), seeks = 0, i;
	/* Writers that follow it are let in one by one, and not in lumps. */
	u32 most_seeks = hy_writeback_sets_pace(writeback) ? 1 : CHUNK_SEEKS;
	struct hy_scatter *chunk = &copier->chunk;

	/* Its drives seek side by side. */
	if (writeback->stripes.width)
		most = hy_stripes_band(writeback, copier->position);
	for (i = 0; i < most; i++) {
		chunk->start[i] = hy_block_start(first[i].block);
		chunk->sectors[i] = first[i].sectors;
		if ((!i || chunk->start[i] != chunk->start[i - 1] + HY_BLOCK_SECTORS) &&
		    !writeback->stripes.width && seeks++ == most_seeks)
			break;
	}
	chunk->blocks = i;
	send_to_disk(copier, HY_OP_WRITE, now);
}

static void note_write(struct hy_copier *copier)
{
	struct hy_writeback *writeback = copier->writeback;
	int result = copier->op.result;

	copier->position += copier->chunk.blocks;
	if (!result) {
		hy_writeback_earn(writeback, copier->chunk.blocks);
	} else {
		hy_log(copier->disk->work, HY_FREQUENT_ERROR,
		       "write-back near sector %llu failed; the data stays on flash",
		       copier->op.origin.sector);
		copier->ok = false;
		/* A disk with a bad sector gets as much as it takes. */
		if (result != -ENODATA)
			copier->position = writeback->nr_copies;
	}
	copier->chunk.blocks = 0;
}

static void step_writing(struct hy_copier *copier, hy_ms_t now)
{
	struct hy_writeback *writeback = copier->writeback;

	if (copier->chunk.blocks)
		note_write(copier);
	if (copier->position == writeback->nr_copies) {
		/* Even a failed write may have left sectors in the disk's cache. */
		enter(copier, HY_COPIER_FLUSHING);
		send_to_disk(copier, HY_OP_FLUSH, now);
	} else if (!hy_writeback_yields(writeback, now, &copier->disk->work->due[HY_COPY_WORKER])) {
		write_chunk(copier, now);
	}
}

/* Crash rule 4: a slot turns clean only after the disk has been flushed. */
static bool conclude(struct hy_copier *copier, struct hy_copy *copy)
{
	struct hy_writeback *writeback = copier->writeback;
	struct hy_slot *cached = slot_of(copier, copy);

	if (copy->padding) {
		hy_witnesses_conclude(copier->witnessing, copy, copier->ok);
		writeback->stats->padded_sectors += copier->ok ? hweight64(copy->sectors) : 0;
		return true;
	}
	/* A reader must still find what was left out to be damaged. */
	if (copier->ok && copier->incomplete && cached->valid != copy->sectors && cached->users) {
		cached->flags |= HY_SLOT_HELD;
		return false;
	}
	hy_witnesses_conclude(copier->witnessing, copy, copier->ok);
	if (!copier->ok)
		return true;
	hy_cache_make_clean(writeback->cache, copy->slot);
	/* What was left out is not as on the disk, and the table vouches for it until a commit. */
	if (copier->incomplete && cached->valid & ~hy_whole_pages(copy->sectors))
		hy_cache_evict(writeback->cache, copy->slot);
	writeback->stats->written_back_sectors += hweight64(copy->sectors);
	return true;
}

void hy_copier_work(struct hy_copier *copier, hy_ms_t now)
{
	struct hy_writeback *writeback = copier->writeback;
	struct hy_work *work = copier->disk->work;

	if (copier->op.pending)
		return;
	work->copy_waits = false;
	if (copier->stage < HY_COPIER_WRITING && writeback->state->mode != HY_MODE_RW) {
		end_burst(copier, false, now);
		return;
	}

	switch (copier->stage) {
	case HY_COPIER_GATHERING:
		if (hy_writeback_gather(writeback)) {
			go_on(copier);
			break;
		}
		writeback->stripes = copier->disk->facts.stripes;
		begin_sort(copier);
		break;
	case HY_COPIER_SORTING:
		copier->ok = true;
		copier->incomplete = false;
		copier->singly_until = 0;
		enter(copier, writeback->stripes.width && !writeback->nr_padding ? HY_COPIER_PADDING : HY_COPIER_HURRYING);
		break;
	case HY_COPIER_PADDING:
		step_padding(copier);
		break;
	case HY_COPIER_HURRYING:
		if (walk(copier, hurry))
			enter(copier, HY_COPIER_SETTLING);
		break;
	case HY_COPIER_SETTLING:
		if (walk(copier, settle))
			enter(copier, HY_COPIER_READING);
		break;
	case HY_COPIER_READING:
		step_reading(copier, now);
		break;
	case HY_COPIER_PREPARING:
		if (walk(copier, prepare))
			commit(copier);
		break;
	case HY_COPIER_COMMITTING:
		if (has_committed(copier))
			enter(copier, HY_COPIER_WRITING);
		else
			work->copy_waits = true;
		break;
	case HY_COPIER_WRITING:
		step_writing(copier, now);
		break;
	case HY_COPIER_FLUSHING:
		writeback->unflushed |= !!copier->op.result;
		/* Crash rule 7: another flush may have failed, and lost the copies. */
		copier->ok &= !copier->op.result && writeback->state->mode == HY_MODE_RW;
		enter(copier, HY_COPIER_ENDING);
		break;
	case HY_COPIER_ENDING:
		if (walk(copier, conclude))
			end_burst(copier, copier->ok, now);
		break;
	}
}
