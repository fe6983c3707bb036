// SPDX-License-Identifier: GPL-2.0
/* Searches the history for a moment, not before the newest write on the disk, that explains it. */
#include <string.h>

#include "soundness.h"

static struct event {
	u32 time, sector, count, least;
} *events;

static u32 nr_events, room_for_events;
static u32 *latest, *needed;		/* for each sector: now, and in a search */

void soundness_init(sector_t sectors)
{
	latest = calloc(sectors, sizeof(*latest));
	needed = calloc(sectors, sizeof(*needed));
	require(latest && needed, "out of memory");
	nr_events = 0;
}

void soundness_exit(void)
{
	free(latest);
	free(needed);
}

static void note(u32 time, u32 sector, u32 least)
{
	struct event *last = nr_events ? &events[nr_events - 1] : NULL;

	if (latest[sector] == least)
		return;
	latest[sector] = least;
	if (last && last->time == time && last->least == least && last->sector + last->count == sector) {
		last->count++;
		return;
	}
	if (nr_events == room_for_events) {
		room_for_events = max(2 * room_for_events, 1024U);
		events = reallocarray(events, room_for_events, sizeof(*events));
		require(events, "out of memory");
	}
	events[nr_events++] = (struct event) { time, sector, 1, least };
}

void soundness_raise(u32 time, sector_t sector, u32 count, u32 least)
{
	for (; count--; sector++)
		note(time, sector, max(latest[sector], least));
}

void soundness_set(u32 time, sector_t sector, u32 count, u32 least)
{
	for (; count--; sector++)
		note(time, sector, least);
}

static u32 shown(const struct drive *disk, sector_t sector)
{
	return drive_read(disk, sector) >> 32;
}

void soundness_check(const struct drive *disk)
{
	u32 newest = 0, behind = 0, example = 0, i, sector;

	for (sector = 0; sector < disk->sectors; sector++)
		newest = max(newest, shown(disk, sector));
	memset(needed, 0, disk->sectors * sizeof(*needed));

	for (i = 0; i < nr_events; i++) {
		const struct event *event = &events[i];

		if (!behind && event->time > newest && (!i || event->time != event[-1].time))
			return;
		for (sector = event->sector; sector < event->sector + event->count; sector++) {
			behind -= shown(disk, sector) < needed[sector];
			needed[sector] = event->least;
			behind += shown(disk, sector) < needed[sector];
			if (shown(disk, sector) < needed[sector] && event->time <= newest)
				example = sector;
		}
	}
	require(!behind, "wrong data on the bare disk: it has write %u, but sector %u only write %u",
		newest, example, shown(disk, example));
}
