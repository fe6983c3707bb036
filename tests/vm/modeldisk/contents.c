// SPDX-License-Identifier: GPL-2.0
/*
 * What the drives hold, and what a power cut leaves of it.
 *
 * The drives go on working after a cut, so that whatever is stacked on them
 * can be taken down in the ordinary way. Restoring the power then puts back
 * what they held at the moment of the cut. A kernel crash works the same way,
 * except that the drives keep their caches, still unflushed.
 */
#include <linux/prandom.h>
#include <linux/slab.h>

#include "modeldisk.h"
#include "stamp.h"

#define GFP_MODEL	(GFP_NOIO | __GFP_MEMALLOC | __GFP_NOFAIL)

static u8 bounce[MODEL_MAX_SECTORS << SECTOR_SHIFT] __aligned(8);
static u8 old_page[PAGE_SIZE] __aligned(8), new_page[PAGE_SIZE] __aligned(8);
static unsigned long commands_to_cut;
static bool power_is_cut, only_crash;
static struct rnd_state luck;

/* An entry is a repeated word held as a value, or else a copy of the page. */
static void *pack(const void *data)
{
	if (*(const long *)data >= 0 && is_one_word(data, PAGE_SIZE))
		return xa_mk_value(*(const unsigned long *)data);
	return kmemdup(data, PAGE_SIZE, GFP_MODEL);
}

static void unpack(const void *entry, void *data)
{
	if (xa_is_value(entry))
		fill_with_word(data, PAGE_SIZE, xa_to_value(entry));
	else
		memcpy(data, entry, PAGE_SIZE);
}

static void release(void *entry)
{
	if (!xa_is_value(entry))
		kfree(entry);
}

static void release_all(struct xarray *entries)
{
	unsigned long page;
	void *entry;

	xa_for_each(entries, page, entry)
		release(entry);
	xa_destroy(entries);
}

static void *never_written(const struct drive *drive, unsigned long page)
{
	return xa_mk_value(drive->rotating ? stamp(page, 0) : 0);
}

static void read_page(struct drive *drive, unsigned long page, void *data)
{
	unpack(xa_load(&drive->pages, page) ?: never_written(drive, page), data);
}

static void write_page(struct drive *drive, unsigned long page, const void *data)
{
	void *old = xa_store(&drive->pages, page, pack(data), GFP_MODEL);

	if (xa_insert(&drive->undo, page, old ?: never_written(drive, page), GFP_MODEL))
		release(old);
}

static void move_data(struct job *job)
{
	u32 bytes = job->sectors << SECTOR_SHIFT, length;

	for (u32 done = 0; done < bytes; done += length) {
		u64 position = (job->sector << SECTOR_SHIFT) + done;
		unsigned long page = position >> PAGE_SHIFT;
		u8 *part = new_page + offset_in_page(position);

		length = min_t(u32, bytes - done, PAGE_SIZE - offset_in_page(position));
		if (length == PAGE_SIZE && job->op == OP_READ) {
			read_page(job->drive, page, bounce + done);
		} else if (length == PAGE_SIZE) {
			write_page(job->drive, page, bounce + done);
		} else if (job->op == OP_READ) {
			read_page(job->drive, page, new_page);
			memcpy(bounce + done, part, length);
		} else {
			read_page(job->drive, page, new_page);
			memcpy(part, bounce + done, length);
			write_page(job->drive, page, new_page);
		}
	}
}

/* As a write of zeroes. Pages that were never written cost nothing. */
static void discard(struct job *job)
{
	unsigned long first = DIV_ROUND_UP(job->sector, PAGE_SECTORS), page;
	unsigned long end = (job->sector + job->sectors) / PAGE_SECTORS;
	void *entry;

	if (first >= end)
		return;
	memset(new_page, 0, PAGE_SIZE);
	xa_for_each_range(&job->drive->pages, page, entry, first, end - 1)
		write_page(job->drive, page, new_page);
}

/* A bit for each sector of a page: half are kept, most others lost, a few torn. */
static u8 surviving_sectors(void)
{
	u32 dice = prandom_u32_state(&luck);

	if (dice % 8 < 4)
		return 0xff;
	return dice % 8 < 7 ? 0 : dice >> 8;
}

static void move_entries(struct xarray *from, struct xarray *to)
{
	unsigned long page;
	void *entry;

	xa_for_each(from, page, entry)
		release(xa_store(to, page, entry, GFP_MODEL));
	xa_destroy(from);
}

static void lose_cache(struct drive *drive)
{
	unsigned long page;
	void *entry;

	xa_for_each(&drive->undo, page, entry) {
		unsigned long survivors = surviving_sectors(), sector;

		unpack(entry, old_page);
		read_page(drive, page, new_page);
		for_each_set_bit(sector, &survivors, PAGE_SECTORS)
			memcpy(old_page + sector * SECTOR_SIZE, new_page + sector * SECTOR_SIZE,
			       SECTOR_SIZE);
		release(xa_store(&drive->undo, page, pack(old_page), GFP_MODEL));
	}
}

static void cut_power(void)
{
	for_each_drive(drive) {
		if (only_crash)
			move_entries(&drive->undo, &drive->undo_at_crash);
		else
			lose_cache(drive);
	}
	power_is_cut = true;
}

static bool meets_bad_sectors(const struct job *job)
{
	const struct drive *drive = job->drive;

	return job->sector < drive->bad_sector + drive->bad_sectors && drive->bad_sector < job->sector + job->sectors;
}

static bool fails(const struct job *job)
{
	const struct drive *drive = job->drive;

	return drive->failing & BIT(job->op) || (drive->bad & BIT(job->op) && meets_bad_sectors(job));
}

void model_transfer(struct job *job)
{
	u32 bytes = job->sectors << SECTOR_SHIFT;

	if (job->op != OP_READ && commands_to_cut && !--commands_to_cut)
		cut_power();

	if (fails(job)) {
		scsi_build_sense(job->cmd, 0, MEDIUM_ERROR, 0x11, 0);
	} else if (job->op == OP_READ) {
		move_data(job);
		scsi_sg_copy_from_buffer(job->cmd, bounce, bytes);
	} else if (job->op == OP_WRITE) {
		scsi_sg_copy_to_buffer(job->cmd, bounce, bytes);
		move_data(job);
		if (job->drive->heals && meets_bad_sectors(job))
			job->drive->bad = 0;
	} else if (job->op == OP_DISCARD) {
		discard(job);
	} else if (!power_is_cut) {
		release_all(&job->drive->undo);
	}
}

/* The power fails just before the nth write, discard or flush from now, or at once for 0. */
void model_arm_cut(unsigned long commands, u64 seed)
{
	if (power_is_cut)
		return;
	prandom_seed_state(&luck, seed);
	commands_to_cut = commands;
	if (!commands)
		cut_power();
}

bool model_power_is_cut(void)
{
	return power_is_cut;
}

/* The next cut is a crash of the kernel, and the drives keep their power. */
void model_crash_instead(void)
{
	only_crash = true;
}

void model_restore_power(void)
{
	commands_to_cut = 0;
	only_crash = false;
	if (!power_is_cut)
		return;
	for_each_drive(drive) {
		move_entries(&drive->undo, &drive->pages);
		move_entries(&drive->undo_at_crash, &drive->undo);
	}
	power_is_cut = false;
}

/* It loses all that it had not flushed. */
void model_unplug(struct drive *drive)
{
	move_entries(&drive->undo, &drive->pages);
	drive->unplugged = true;
}

void model_erase(struct drive *drive)
{
	release_all(&drive->pages);
	release_all(&drive->undo);
	release_all(&drive->undo_at_crash);
}
