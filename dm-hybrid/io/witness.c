// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps the witnesses of store/witness.h true while the device runs. Messages and
 * writes say what is wanted, under the lock. The disk's worker, which owns the
 * superblock, brings that into line when it can.
 */
#include <linux/crc32.h>

#include "../buffer/buffer.h"
#include "pages.h"

/* A log that is being written is not followed step by step. */
#define LOG_QUIET	HY_SECOND
#define MOST_WANTED	(2 * HY_VOLUMES + HY_LEARNED_WITNESSES)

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

void hy_witnesses_load(struct hybrid *h)
{
	struct hy_witnessing *wanted = &h->witnessing;
	const struct hy_super *super = h->store.super;
	sector_t witness;
	unsigned int i;

	*wanted = (struct hy_witnessing) { .changed = true };
	memcpy(wanted->volumes, super->volumes, sizeof(super->volumes));
	if (!h->cache.map.nr_dirty)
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

static void follow_log(struct hy_witnessing *wanted, __le64 witness, sector_t end)
{
	unsigned int i;

	for (i = 0; i < HY_VOLUMES; i++)
		if (wanted->volumes[i].log && wanted->volumes[i].witness == witness)
			wanted->volumes[i].log = cpu_to_le64(round_down(end, HY_WITNESS_SECTORS));
	wanted->log_moved = true;
	wanted->log_written = hy_now();
}

/*
 * Under any layer, what a mount rewrites first is likely to be what the next one
 * rewrites, wherever that takes place. It vouches for nothing, but may tell of a change.
 */
static void learn(struct hybrid *h, sector_t sector)
{
	sector_t witness = round_down(sector, HY_WITNESS_SECTORS);
	hy_slot_t slot = hy_map_find(&h->cache.map, hy_block_of(sector));
	struct hy_witnessing *wanted = &h->witnessing;

	if (witness < HY_HEAD_SECTORS || slot == HY_NO_SLOT ||
	    !(hy_map_slot(&h->cache.map, slot)->valid & hy_sector_mask(sector, 1)) ||
	    is_among(wanted->volumes, wanted->learned, witness))
		return;
	wanted->learned[wanted->nr_learned++] = witness;
	wanted->changed = true;
	hy_disk_kick(h);
}

void hy_witnesses_note_write(struct hybrid *h, const struct hy_io *io)
{
	const struct hy_request *write = &io->request;
	struct hy_witnessing *wanted = &h->witnessing;
	bool log_record = io->fua && write->metadata;
	bool telling = wanted->nr_learned < HY_LEARNED_WITNESSES &&
		       (write->metadata || write->count <= HY_WITNESS_SECTORS);
	const struct hy_volume *volume;

	lockdep_assert_held(&h->lock);
	if (!log_record && !telling)
		return;
	volume = hy_volume_at(wanted->volumes, write->sector);
	if (volume && volume->log && log_record)
		follow_log(wanted, volume->witness, write->sector + write->count);
	else if (!volume && telling)
		learn(h, write->sector);
}

/* Until all of it has been written back, a log goes on elsewhere on the disk than on flash. */
static bool logs_are_on_disk(const struct hybrid *h)
{
	return !h->cache.map.nr_dirty && !(h->cache.buffer && h->cache.buffer->nr_unclean);
}

/* A new witness is read only while no write to it can be under way. */
static bool disk_is_still(const struct hybrid *h)
{
	return RB_EMPTY_ROOT(&h->disk.writes.rb_root) && !h->cache.writeback.bursting;
}

bool hy_witnesses_due(struct hybrid *h, hy_ms_t now, hy_ms_t *due)
{
	const struct hy_witnessing *wanted = &h->witnessing;

	lockdep_assert_held(&h->lock);
	*due = HY_NEVER;
	if (h->mode != HY_MODE_RW)
		return false;
	if (wanted->changed)
		return true;
	if (!disk_is_still(h))
		return false;
	if (wanted->unread && h->cache.spindle.spin == HY_SPIN_SPINNING)
		return true;
	if (!wanted->log_moved || !logs_are_on_disk(h))
		return false;
	/* The power may go as soon as a drain is done. */
	*due = wanted->log_written + LOG_QUIET;
	return now >= *due || h->cache.writeback.drain == HY_DRAIN_RUNNING;
}

static void copy_volumes(struct hybrid *h)
{
	struct hy_witnessing *wanted = &h->witnessing;
	struct hy_super *super = h->store.super;
	__le64 logs[HY_VOLUMES];
	unsigned int i;

	for (i = 0; i < HY_VOLUMES; i++) {
		logs[i] = wanted->volumes[i].log;
		if (logs[i] && !logs_are_on_disk(h))
			logs[i] = cpu_to_le64(hy_volumes_log(super->volumes, wanted->volumes[i].witness));
	}
	for (i = 0; i < HY_VOLUMES; i++) {
		super->volumes[i] = wanted->volumes[i];
		super->volumes[i].log = logs[i];
	}
	wanted->log_moved &= !logs_are_on_disk(h);
}

static bool is_missing(struct hybrid *h, u64 witness)
{
	return witness != HY_LOG_UNKNOWN && !hy_witness_sums(h->store.super, witness);
}

/* Lists the pages that are wanted as witnesses, the volumes' first, and drops the others. */
static void sort_out(struct hybrid *h, sector_t pages[MOST_WANTED])
{
	const sector_t *learned = h->witnessing.learned;
	struct hy_super *super = h->store.super;
	unsigned int i, count = 0;

	for (i = 0; i < HY_WITNESSES; i++)
		if (!is_among(super->volumes, learned, le64_to_cpu(super->witnesses[i].sector)))
			super->witnesses[i] = (struct hy_witness) {};

	for (i = 0; i < HY_VOLUMES; i++) {
		pages[count++] = le64_to_cpu(super->volumes[i].witness);
		pages[count++] = le64_to_cpu(super->volumes[i].log);
	}
	memcpy(pages + count, learned, sizeof(h->witnessing.learned));
}

/* Nothing is worth a wake, and a sum must not be of what the disk could still lose. */
static bool may_read(struct hybrid *h)
{
	const struct hy_spindle *spindle = &h->cache.spindle;
	bool may, ask;

	spin_lock_irq(&h->lock);
	ask = spindle->spin == HY_SPIN_SPINNING && spindle->can_probe && !spindle->issued;
	spin_unlock_irq(&h->lock);
	if (ask)
		hy_sense_probe(h);

	spin_lock_irq(&h->lock);
	may = spindle->spin == HY_SPIN_SPINNING && disk_is_still(h);
	spin_unlock_irq(&h->lock);
	if (may)
		hy_disk_pay(h);
	return may;
}

static void read_witness(struct hybrid *h, sector_t witness)
{
	if (is_missing(h, witness) && hy_witness_add(h->store.super, witness) &&
	    !hy_disk_transfer(h, REQ_OP_READ, witness, HY_WITNESS_SECTORS, HY_CAUSE_PREFETCH))
		hy_witness_renew(h->store.super, witness, hy_pages_sector(h->disk.head, 0));
}

static u32 digest(const struct hy_super *super)
{
	return crc32_le(crc32_le(~0U, (const u8 *)super->volumes, sizeof(super->volumes)),
			(const u8 *)super->witnesses, sizeof(super->witnesses));
}

void hy_witnesses_update(struct hybrid *h)
{
	u32 before = digest(h->store.super);
	sector_t pages[MOST_WANTED];
	bool missing = false;
	unsigned int i;

	spin_lock_irq(&h->lock);
	h->witnessing.changed = false;
	copy_volumes(h);
	sort_out(h, pages);
	spin_unlock_irq(&h->lock);

	for (i = 0; i < MOST_WANTED; i++)
		missing |= is_missing(h, pages[i]);
	h->witnessing.unread = missing && !may_read(h);
	for (i = 0; i < MOST_WANTED && !h->witnessing.unread; i++)
		read_witness(h, pages[i]);
	if (digest(h->store.super) != before)
		hy_update_super(h);
}

/*
 * The superblock accepts both the old and the new sum before the write, and the
 * disk is flushed after it, so a sector never has a third possible value. The
 * data is copied first, because a bio's pages can change in flight.
 */
static int write_witnessed(struct hybrid *h, struct bio *bio, u32 count, enum hy_cause cause)
{
	sector_t first = bio->bi_iter.bi_sector;
	struct hy_sums *sums = hy_witness_sums(h->store.super, first);
	int error;
	u32 i;

	hy_pages_from_bio(h->disk.head, 0, bio, count);
	for (i = 0; i < count; i++)
		hy_witness_expect(h->store.super, first + i, hy_pages_sector(h->disk.head, i));
	error = hy_update_super(h);
	if (error)
		return error;

	error = hy_disk_transfer(h, REQ_OP_WRITE, first, count, cause);
	if (!error) {
		error = hy_disk_transfer(h, REQ_OP_WRITE, 0, 0, cause);
		spin_lock_irq(&h->lock);
		if (error)
			hy_fail_disk_flush(h);
		/* The bio's own completion will count these sectors again. */
		h->disk.sectors_written -= count;
		spin_unlock_irq(&h->lock);
	}

	/* A failed write may have left anything there. */
	for (i = 0; i < count; i++)
		sums[i].before = error ? cpu_to_le32(HY_SUM_ANY) : sums[i].after;
	if (error)
		hy_update_super(h);
	bio_advance(bio, count << SECTOR_SHIFT);
	return error;
}

int hy_witnesses_write(struct hybrid *h, struct bio *bio, enum hy_cause cause)
{
	int error = 0;

	while (!error && bio_sectors(bio)) {
		sector_t sector = bio->bi_iter.bi_sector;
		sector_t witness = hy_witness_next(h->store.super, sector);
		sector_t end = max_t(sector_t, witness + HY_WITNESS_SECTORS, HY_HEAD_SECTORS);

		if (witness >= bio_end_sector(bio))
			break;
		if (witness > sector) {
			struct bio *front = bio_split(bio, witness - sector, GFP_NOIO, &h->disk.splits);

			bio_chain(front, bio);
			submit_bio_noacct(front);
		} else {
			error = write_witnessed(h, bio, min(end, bio_end_sector(bio)) - sector, cause);
		}
	}
	return error;
}
