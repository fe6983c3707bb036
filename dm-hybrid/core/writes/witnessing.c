// SPDX-License-Identifier: GPL-2.0
/* Chooses and reads witnesses, and writes to them so that their sums stay true. */
#include <linux/crc32.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "witnessing.h"

/* A log that is being written is not followed step by step. */
#define LOG_QUIET	HY_SECOND

static bool is_among(const struct hy_volume *volumes, const sector_t *learned, sector_t witness)
{
	unsigned int i;

	for (i = 0; i < HY_VOLUMES; i++)
		if (le64_to_cpu(volumes[i].witness) == witness || le64_to_cpu(volumes[i].log) == witness)
			return true;
	for (i = 0; i < HY_LEARNED_WITNESSES; i++)
		if (learned[i] == witness)
			return true;
	return false;
}

void hy_witnesses_load(struct hy_witnessing *witnessing)
{
	struct hy_wanted *wanted = &witnessing->wanted;
	const struct hy_super *super = &witnessing->supers->live;
	sector_t witness;
	unsigned int i;

	*wanted = (struct hy_wanted) { .changed = true };
	memcpy(wanted->volumes, super->volumes, sizeof(super->volumes));
	if (!witnessing->cache->map.nr_dirty)
		return;

	/* The learned ones guard dirty data, and so stay for as long as there is some. */
	hy_for_each_witness(witness, super, HY_HEAD_SECTORS)
		if (wanted->nr_learned < HY_LEARNED_WITNESSES &&
		    !is_among(wanted->volumes, wanted->learned, witness))
			wanted->learned[wanted->nr_learned++] = witness;
	/* Writing that data back may carry a log past its witness. */
	for (i = 0; i < HY_VOLUMES; i++)
		if (wanted->volumes[i].log)
			wanted->volumes[i].log = cpu_to_le64(HY_LOG_UNKNOWN);
	wanted->log_moved = true;
}

static void follow_log(struct hy_wanted *wanted, __le64 witness, sector_t end, hy_ms_t now)
{
	unsigned int i;

	for (i = 0; i < HY_VOLUMES; i++)
		if (wanted->volumes[i].log && wanted->volumes[i].witness == witness)
			wanted->volumes[i].log = cpu_to_le64(round_down(end, HY_WITNESS_SECTORS));
	wanted->log_moved = true;
	wanted->log_written = now;
}

/*
 * Under any layer, what a mount rewrites first is likely to be what the next one
 * rewrites, wherever that takes place. It vouches for nothing, but may tell of a change.
 */
static void learn(struct hy_witnessing *witnessing, sector_t sector)
{
	sector_t witness = round_down(sector, HY_WITNESS_SECTORS);
	struct hy_wanted *wanted = &witnessing->wanted;

	if (witness < HY_HEAD_SECTORS ||
	    !(hy_map_sectors(&witnessing->cache->map, hy_block_of(sector)) & hy_sector_mask(sector, 1)) ||
	    is_among(wanted->volumes, wanted->learned, witness))
		return;
	wanted->learned[wanted->nr_learned++] = witness;
	wanted->changed = true;
	hy_wake(witnessing->disk->work, HY_DISK_WORKER);
}

void hy_witnesses_note_write(struct hy_witnessing *witnessing, const struct hy_request *write,
			     hy_ms_t now)
{
	struct hy_wanted *wanted = &witnessing->wanted;
	bool log_record = write->durable && write->metadata;
	bool telling = wanted->nr_learned < HY_LEARNED_WITNESSES &&
		       (write->metadata || write->count <= HY_WITNESS_SECTORS);
	const struct hy_volume *volume;

	if (!log_record && !telling)
		return;
	volume = hy_volume_at(wanted->volumes, write->sector);
	if (volume && volume->log && log_record)
		follow_log(wanted, volume->witness, write->sector + write->count, now);
	else if (!volume && telling)
		learn(witnessing, write->sector);
}

/* Until all of it has been written back, a log goes on elsewhere on the disk than on flash. */
static bool logs_are_on_disk(const struct hy_witnessing *witnessing)
{
	const struct hy_buffer *buffer = witnessing->writeback->buffer;

	return !witnessing->cache->map.nr_dirty && !(buffer && buffer->nr_unclean);
}

/* A new witness is read only while no write to it can be under way, or can have been lost. */
static bool disk_is_still(const struct hy_witnessing *witnessing)
{
	const struct hy_writeback *writeback = witnessing->writeback;

	return !witnessing->disk->nr_writes && !writeback->bursting &&
	       !(writeback->unflushed && witnessing->cache->map.nr_dirty) &&
	       writeback->state->mode == HY_MODE_RW;
}

bool hy_witnesses_due(struct hy_witnessing *witnessing, hy_ms_t now, hy_ms_t *due)
{
	const struct hy_wanted *wanted = &witnessing->wanted;

	if (witnessing->disk->state->mode != HY_MODE_RW)
		return false;
	if (wanted->changed)
		return true;
	if (!disk_is_still(witnessing))
		return false;
	if (wanted->unread && witnessing->disk->spindle->spin == HY_SPIN_SPINNING)
		return true;
	if (!wanted->log_moved || !logs_are_on_disk(witnessing))
		return false;
	/* The power may go as soon as a drain is done. */
	return hy_reached(wanted->log_written + LOG_QUIET, now, due) ||
	       witnessing->disk->state->drain == HY_DRAIN_RUNNING;
}

static void copy_volumes(struct hy_witnessing *witnessing)
{
	struct hy_wanted *wanted = &witnessing->wanted;
	struct hy_super *super = &witnessing->supers->live;
	__le64 logs[HY_VOLUMES];
	unsigned int i;

	for (i = 0; i < HY_VOLUMES; i++) {
		logs[i] = wanted->volumes[i].log;
		if (logs[i] && !logs_are_on_disk(witnessing))
			logs[i] = cpu_to_le64(
				hy_volumes_log(super->volumes, wanted->volumes[i].witness));
	}
	for (i = 0; i < HY_VOLUMES; i++) {
		super->volumes[i] = wanted->volumes[i];
		super->volumes[i].log = logs[i];
	}
	wanted->log_moved &= !logs_are_on_disk(witnessing);
}

static bool is_missing(struct hy_witnessing *witnessing, u64 witness)
{
	return witness != HY_LOG_UNKNOWN && !hy_witness_sums(&witnessing->supers->live, witness);
}

/* Lists the pages that are wanted as witnesses, the volumes' first, and drops the others. */
static void sort_out(struct hy_witnessing *witnessing)
{
	sector_t *pages = witnessing->list;
	const sector_t *learned = witnessing->wanted.learned;
	struct hy_super *super = &witnessing->supers->live;
	unsigned int i, count = 0;

	for (i = 0; i < HY_WITNESSES; i++)
		if (!is_among(super->volumes, learned, le64_to_cpu(super->witnesses[i].sector)))
			super->witnesses[i] = (struct hy_witness) {};

	for (i = 0; i < HY_VOLUMES; i++) {
		pages[count++] = le64_to_cpu(super->volumes[i].witness);
		pages[count++] = le64_to_cpu(super->volumes[i].log);
	}
	memcpy(pages + count, learned, sizeof(witnessing->wanted.learned));
}

static u32 digest(const struct hy_super *super)
{
	return crc32_le(crc32_le(~0U, (const u8 *)super->volumes, sizeof(super->volumes)),
			(const u8 *)super->witnesses, sizeof(super->witnesses));
}

void hy_witnesses_begin_update(struct hy_witnessing *witnessing)
{
	witnessing->digest = digest(&witnessing->supers->live);
	witnessing->wanted.changed = false;
	witnessing->wanted.unread = false;
	copy_volumes(witnessing);
	sort_out(witnessing);
	witnessing->updating = true;
	witnessing->probed = false;
	witnessing->position = 0;
	/* The durable superblock may have a witness that a write would no longer respect. */
	if (digest(&witnessing->supers->live) != witnessing->digest)
		witnessing->barrier = hy_supers_update(witnessing->supers);
	witnessing->digest = digest(&witnessing->supers->live);
}

static void read_witness(struct hy_witnessing *witnessing, sector_t witness, hy_ms_t now)
{
	if (!hy_witness_add(&witnessing->supers->live, witness))
		return;
	witnessing->op = (struct hy_op) {
		.kind = HY_OP_READ,
		.owner = HY_DISK_WORKER,
		.sector = witness,
		.count = HY_WITNESS_SECTORS,
		.pages = witnessing->pages,
		.need = HY_BACKGROUND,
		.origin = HY_ORIGIN(HY_CAUSE_PREFETCH),
	};
	hy_disk_queue(witnessing->disk, &witnessing->op, now);
}

void hy_witnesses_read_done(struct hy_witnessing *witnessing)
{
	if (!witnessing->op.result)
		hy_witness_renew(&witnessing->supers->live, witnessing->op.sector,
				 *witnessing->pages);
}

bool hy_witnesses_update(struct hy_witnessing *witnessing, hy_ms_t now)
{
	const struct hy_spindle *spindle = witnessing->disk->spindle;
	bool spins = spindle->spin == HY_SPIN_SPINNING;

	while (witnessing->position < HY_WANTED_WITNESSES &&
	       !is_missing(witnessing, witnessing->list[witnessing->position]))
		witnessing->position++;

	/* Nothing is worth a wake, and a sum must not be of what the disk could still lose. */
	if (witnessing->position < HY_WANTED_WITNESSES) {
		if (spins && spindle->can_probe && !spindle->issued && !witnessing->probed) {
			witnessing->probed = true;
			return true;
		}
		if (spins && disk_is_still(witnessing)) {
			if (hy_spindle_owes(spindle))
				hy_disk_want_flush(witnessing->disk, NULL);
			else
				read_witness(witnessing, witnessing->list[witnessing->position++],
					     now);
			return false;
		}
		witnessing->wanted.unread = true;
	}
	witnessing->updating = false;
	if (digest(&witnessing->supers->live) != witnessing->digest)
		witnessing->barrier = hy_supers_update(witnessing->supers);
	return false;
}

/* The copy's sectors that lie in witnesses. */
static u64 witnessed_sectors(const struct hy_witnessing *witnessing, const struct hy_copy *copy)
{
	sector_t start = hy_block_start(copy->block), witness;
	u64 sectors = 0;

	hy_for_each_witness(witness, &witnessing->supers->live, start) {
		if (witness >= start + HY_BLOCK_SECTORS)
			break;
		sectors |= hy_sector_mask(witness, HY_WITNESS_SECTORS);
	}
	return sectors & copy->sectors;
}

void hy_witnesses_announce(struct hy_witnessing *witnessing, const struct hy_copy *copy, void **pages)
{
	u64 sectors = witnessed_sectors(witnessing, copy);

	if (sectors)
		witnessing->barrier = hy_supers_update(witnessing->supers);
	for (; sectors; sectors &= sectors - 1)
		hy_witness_expect(&witnessing->supers->live, hy_block_start(copy->block) + __ffs64(sectors),
				  hy_sector_data(pages, __ffs64(sectors)));
}

/* A failed write may have left anything there. */
static void conclude_sector(struct hy_witnessing *witnessing, sector_t sector, bool ok)
{
	struct hy_sums *sums = hy_witness_sums(&witnessing->supers->live, sector);

	sums->before = ok ? sums->after : cpu_to_le32(HY_SUM_ANY);
	if (!ok)
		witnessing->barrier = hy_supers_update(witnessing->supers);
}

void hy_witnesses_conclude(struct hy_witnessing *witnessing, const struct hy_copy *copy, bool ok)
{
	u64 sectors;

	for (sectors = witnessed_sectors(witnessing, copy); sectors; sectors &= sectors - 1)
		conclude_sector(witnessing, hy_block_start(copy->block) + __ffs64(sectors), ok);
}

bool hy_witnesses_allow_writes(struct hy_witnessing *witnessing)
{
	/* Crash rule 8: from its next write on, the disk must be flushed after a crash. */
	if (hy_supers_flag(witnessing->supers, HY_SUPER_DISK_FLUSHED, false))
		witnessing->barrier = hy_supers_update(witnessing->supers);
	return hy_supers_reached(witnessing->supers, witnessing->barrier);
}

bool hy_witnesses_take_write(struct hy_witnessing *witnessing, struct hy_op *write)
{
	const struct hy_supers *supers = witnessing->supers;

	/* After a failed update, what the durable superblock promises is not known. */
	if (hy_witness_next(&supers->live, write->sector) >= write->sector + write->count &&
	    !supers->error)
		return false;

	witnessing->write = write;
	witnessing->error = supers->error;
	witnessing->stage = supers->error ? HY_WITNESS_FAILING : HY_WITNESS_NEXT;
	witnessing->piece = (struct hy_piece) { write->sector };
	return true;
}

/* Takes the data from @pages, or without them from the request. */
static void write_piece(struct hy_witnessing *witnessing, void **pages)
{
	const struct hy_piece *piece = &witnessing->piece;

	hy_issue(witnessing->disk->work, &witnessing->op, HY_DISK_WORKER, .kind = HY_OP_WRITE,
		 .device = HY_DISK, .sector = piece->sector, .count = piece->count, .pages = pages,
		 .skip = piece->offset, .io = witnessing->write->io);
}

/* Moves on to the next sectors that are all in witnesses, or none of them. False at the end. */
static bool next_piece(struct hy_witnessing *witnessing)
{
	const struct hy_op *write = witnessing->write;
	struct hy_piece *piece = &witnessing->piece;
	sector_t sector = piece->sector + piece->count, witness, end;

	if (sector == write->sector + write->count)
		return false;
	witness = hy_witness_next(&witnessing->supers->live, sector);
	end = witness > sector ? witness :
				 max_t(sector_t, witness + HY_WITNESS_SECTORS, HY_HEAD_SECTORS);
	*piece = (struct hy_piece) {
		.sector = sector,
		.count = min(end, write->sector + write->count) - sector,
		.offset = sector - write->sector,
	};
	witnessing->stage = witness > sector ? HY_WITNESS_PLAIN : HY_WITNESS_SUMMING;
	witnessing->summed = 0;
	return true;
}

static void begin_piece(struct hy_witnessing *witnessing)
{
	const struct hy_piece *piece = &witnessing->piece;

	if (witnessing->stage == HY_WITNESS_PLAIN)
		write_piece(witnessing, NULL);
	/* A request's data can change in flight, so it is the copy that is summed and written. */
	else
		hy_issue(witnessing->disk->work, &witnessing->op, HY_DISK_WORKER,
			 .kind = HY_OP_COPY_IN, .count = piece->count, .pages = witnessing->pages,
			 .skip = piece->offset, .io = witnessing->write->io);
}

static void sum_page(struct hy_witnessing *witnessing)
{
	u32 end = min(witnessing->summed + HY_PAGE_SECTORS, witnessing->piece.count);

	for (; witnessing->summed < end; witnessing->summed++)
		hy_witness_expect(&witnessing->supers->live,
				  witnessing->piece.sector + witnessing->summed,
				  hy_sector_data(witnessing->pages, witnessing->summed));
	if (end < witnessing->piece.count)
		return;
	witnessing->barrier = hy_supers_update(witnessing->supers);
	witnessing->stage = HY_WITNESS_ANNOUNCING;
}

static void end_piece(struct hy_witnessing *witnessing, int error)
{
	u32 i;

	for (i = 0; i < witnessing->piece.count; i++)
		conclude_sector(witnessing, witnessing->piece.sector + i, !error);
	witnessing->error = error;
	witnessing->stage = error ? HY_WITNESS_FAILING : HY_WITNESS_NEXT;
}

/*
 * The superblock accepts both the old and the new sum before the write, and the
 * disk is flushed after it, so a sector never has a third possible value.
 */
bool hy_witnesses_write(struct hy_witnessing *witnessing)
{
	struct hy_disk *disk = witnessing->disk;
	int result = witnessing->op.result;

	if (witnessing->op.pending || !hy_supers_reached(witnessing->supers, witnessing->barrier))
		return false;
	switch (witnessing->stage) {
	case HY_WITNESS_PLAIN:
		witnessing->error = result;
		fallthrough;
	case HY_WITNESS_NEXT:
		if (witnessing->error || !next_piece(witnessing))
			return true;
		begin_piece(witnessing);
		break;
	case HY_WITNESS_SUMMING:
		sum_page(witnessing);
		break;
	case HY_WITNESS_ANNOUNCING:
		witnessing->error = witnessing->supers->error;
		if (witnessing->error)
			return true;
		write_piece(witnessing, witnessing->pages);
		witnessing->stage = HY_WITNESS_WRITING;
		break;
	case HY_WITNESS_WRITING:
		if (result) {
			end_piece(witnessing, result);
			break;
		}
		hy_issue(disk->work, &witnessing->op, HY_DISK_WORKER, .kind = HY_OP_FLUSH,
			 .device = HY_DISK);
		witnessing->stage = HY_WITNESS_FLUSHING;
		break;
	case HY_WITNESS_FLUSHING:
		if (result)
			hy_fail(disk->state, disk->work, HY_FAULT_DISK, "a flush of the disk");
		end_piece(witnessing, result);
		break;
	case HY_WITNESS_FAILING:
		return true;
	}
	hy_wake(disk->work, HY_DISK_WORKER);
	return false;
}
