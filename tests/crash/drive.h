/* SPDX-License-Identifier: GPL-2.0 */
/* A drive in memory, with a volatile write cache. It writes a sector whole, and no more. */
#ifndef CRASH_DRIVE_H
#define CRASH_DRIVE_H

#include "dm-hybrid/core/common/units.h"
#include "seed.h"

/* The 512 bytes of a sector: the word that it repeats, or else the number of a copy. */
typedef u64 contents_t;

#define GARBAGE		((contents_t)0xbad)

contents_t contents_of(const void *data);
void contents_spell(contents_t contents, void *data);

/* Frees the copies, once no drive needs them. */
void contents_forget(void);

struct drive {
	sector_t sectors;
	sector_t kept;			/* those from here on read as zeroes */
	contents_t *contents;

	/* The writes since the power came on. */
	struct change {
		sector_t sector;
		contents_t before;
	} *changes;
	u32 nr_changes, room;
	u32 flushed;			/* so many have met a flush, good or bad */
	u32 *safe;			/* for each sector, its changes below this are durable */
	bool flush_failed;
};

void drive_init(struct drive *drive, sector_t sectors, sector_t kept);
void drive_exit(struct drive *drive);

static inline contents_t drive_read(const struct drive *drive, sector_t sector)
{
	return sector < drive->kept ? drive->contents[sector] : 0;
}

void drive_write(struct drive *drive, sector_t sector, contents_t contents);

/*
 * @covered is what nr_changes was when the flush was issued. What a failed one covered can
 * still be read, but no later flush saves it.
 */
void drive_flush(struct drive *drive, u32 covered, bool ok);

/* Leaves each sector as it was last flushed, or as any write since then left it. */
void drive_cut_power(struct drive *drive);

#endif
