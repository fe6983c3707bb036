// SPDX-License-Identifier: GPL-2.0
/* The drives. Sectors are kept as one word each, so that a restart can check all of them. */
#include <string.h>

#include "drive.h"

#define IS_COPY		BIT_ULL(63)

static u8 (*copies)[HY_SECTOR_BYTES];
static u32 nr_copies, room_for_copies;

static void *make_room(void *array, u32 used, u32 *room, size_t size)
{
	if (used < *room)
		return array;
	*room = max(2 * *room, 1024U);
	array = reallocarray(array, *room, size);
	require(array, "out of memory");
	return array;
}

contents_t contents_of(const void *data)
{
	const u64 *words = data;

	if (!(*words & IS_COPY) && !memcmp(words, words + 1, HY_SECTOR_BYTES - sizeof(*words)))
		return *words;
	copies = make_room(copies, nr_copies, &room_for_copies, sizeof(*copies));
	memcpy(copies[nr_copies], data, HY_SECTOR_BYTES);
	return IS_COPY | nr_copies++;
}

void contents_spell(contents_t contents, void *data)
{
	const u64 line[] = { [0 ... 7] = contents };
	u32 offset;

	if (contents & IS_COPY) {
		memcpy(data, copies[contents & ~IS_COPY], HY_SECTOR_BYTES);
		return;
	}
	for (offset = 0; offset < HY_SECTOR_BYTES; offset += sizeof(line))
		memcpy(data + offset, line, sizeof(line));
}

void contents_forget(void)
{
	nr_copies = 0;
}

void drive_init(struct drive *drive, sector_t sectors, sector_t kept)
{
	*drive = (struct drive) {
		.sectors = sectors,
		.kept = kept,
		.contents = calloc(kept, sizeof(*drive->contents)),
		.safe = calloc(kept, sizeof(*drive->safe)),
	};
	require(drive->contents && drive->safe, "out of memory");
}

void drive_exit(struct drive *drive)
{
	free(drive->contents);
	free(drive->safe);
	free(drive->changes);
}

void drive_write(struct drive *drive, sector_t sector, contents_t contents)
{
	if (sector >= drive->kept)
		return;
	drive->changes = make_room(drive->changes, drive->nr_changes, &drive->room,
				   sizeof(*drive->changes));
	drive->changes[drive->nr_changes++] = (struct change) { sector, drive->contents[sector] };
	drive->contents[sector] = contents;
}

void drive_flush(struct drive *drive, u32 covered, bool ok)
{
	drive->flush_failed |= !ok;
	for (; drive->flushed < covered; drive->flushed++)
		if (ok)
			drive->safe[drive->changes[drive->flushed].sector] = drive->flushed + 1;
}

void drive_cut_power(struct drive *drive)
{
	static const u32 percents[] = { 0, 5, 50, 50, 95, 100, 100 };
	u32 percent_lost = pick_from(percents), i;

	for (i = drive->nr_changes; i--;) {
		const struct change *change = &drive->changes[i];

		if (i >= drive->safe[change->sector] && pick(100) < percent_lost)
			drive->contents[change->sector] = change->before;
	}
	while (drive->nr_changes)
		drive->safe[drive->changes[--drive->nr_changes].sector] = 0;
	drive->flushed = 0;
	drive->flush_failed = false;
}
