// SPDX-License-Identifier: GPL-2.0
/* An open gives the machines the file, and then its folder, within the bounds that watch has. */
#include "files/player.h"
#include "output/report.h"
#include "watch/folder.h"

#define FOLDER_TRUSTED	(3600 * SECOND)
/* Where reads stand for opens, one after such a pause is a new open. */
#define READ_PAUSE	(60 * SECOND)

static int give(struct player *player, const struct placement *placement, s64 time, bool opens)
{
	return fleet_submit(player->fleet, &(struct request) {
		.time = time,
		.sector = placement->end,
		.file = placement,
		.opens_file = opens,
	});
}

static int open_file(struct player *player, struct mapped_file *file, s64 time)
{
	struct mapped_file *other = file->neighbour;
	int count;

	if (give(player, file->current, time, true))
		return FAILED;
	if (file->folder_given != NOT_YET && time - file->folder_given < FOLDER_TRUSTED)
		return 0;
	file->folder_given = time;
	for (count = 0; other != file && count < MOST_NEIGHBOURS; count++) {
		if (give(player, other->current, time, false))
			return FAILED;
		if (count < MOST_NEIGHBOURS / 2)
			other->folder_given = time;
		other = other->neighbour;
	}
	return 0;
}

static int play_events(struct player *player, s64 until)
{
	s64 origin = player->trace->origin * player->trace->format->tick;
	const struct file_map *map = player->map;

	for (; player->next_event < map->event_count; player->next_event++) {
		const struct file_event *event = &map->events[player->next_event];
		struct mapped_file *file = event->placement->file;
		s64 time = max(event->time - origin, 0);

		if (time > until)
			break;
		file->current = event->placement;
		if (event->opens ? open_file(player, file, time) :
				   give(player, file->current, time, false))
			return FAILED;
	}
	return 0;
}

static int compare_starts(const void *a, const void *b)
{
	const struct owned_extent *left = a, *right = b;

	return (left->extent.start > right->extent.start) -
	       (left->extent.start < right->extent.start);
}

static int compare_sector(const void *key, const void *item)
{
	const struct hy_extent *extent = &((const struct owned_extent *)item)->extent;
	sector_t sector = *(const sector_t *)key;

	return sector < extent->start ? -1 : sector - extent->start >= extent->count;
}

static int infer_open(struct player *player, const struct request *read)
{
	const struct owned_extent *found = bsearch(&read->sector, player->by_sector,
						   player->extent_count, sizeof(*found),
						   compare_sector);
	s64 last_read;

	if (!found)
		return 0;
	last_read = found->file->last_read;
	found->file->last_read = read->time;
	if (last_read != NOT_YET && read->time - last_read < READ_PAUSE)
		return 0;
	return open_file(player, found->file, read->time);
}

int player_submit(void *context, const struct request *request)
{
	struct player *player = context;

	if (play_events(player, request->time))
		return FAILED;
	if (player->extent_count && request->operation == OP_READ && infer_open(player, request))
		return FAILED;
	return fleet_submit(player->fleet, request);
}

/* With no opens to give times, each file is where the map puts it last. */
static void index_extents(struct player *player)
{
	const struct placement *placement;
	size_t room = 1;
	u32 i;

	for (placement = player->map->latest; placement; placement = placement->earlier)
		room += placement->count;
	player->by_sector = need(calloc(room, sizeof(*player->by_sector)));
	for (placement = player->map->latest; placement; placement = placement->earlier) {
		if (placement != placement->file->last)
			continue;
		placement->file->current = placement;
		for (i = 0; i < placement->count; i++)
			player->by_sector[player->extent_count++] =
				(struct owned_extent) { placement->extents[i], placement->file };
	}
	qsort(player->by_sector, player->extent_count, sizeof(*player->by_sector), compare_starts);
}

void player_create(struct player *player, struct file_map *map, const struct trace *trace,
		   struct fleet *fleet)
{
	*player = (struct player) { .map = map, .trace = trace, .fleet = fleet };
	if (!map->opens)
		index_extents(player);
}

void player_destroy(struct player *player)
{
	free(player->by_sector);
}
