// SPDX-License-Identifier: GPL-2.0
/* From the records of a trace and a map to the requests that the machines get. */

#include "engine/clock.h"
#include "lib/hoard.h"
#include "lib/output.h"
#include "lib/tunables.h"
#include "replay.h"

/*
 * Aligns requests, splits long ones, and adds the flushes that most traces leave out.
 */

/* The block layer splits anything longer. */
#define MAX_SECTORS	HY_MIB_SECTORS

static int submit(struct shaper *shaper, const struct request *request)
{
	shaper->requests[request->operation]++;
	shaper->sectors[request->operation] += request->count;
	return shaper->submit(shaper->context, request);
}

static int flush(struct shaper *shaper, s64 time)
{
	shaper->flush_at = 0;
	return submit(shaper, &(struct request) { .time = time, .operation = OP_FLUSH });
}

/* Both ends round down, which keeps the amount of data and adjacent requests adjacent. */
static int transfer(struct shaper *shaper, const struct record *record)
{
	u64 start = round_down(record->offset, shaper->align);
	u64 end = max(round_down(record->offset + record->bytes, shaper->align),
		      start + shaper->align);
	sector_t left = (end - start) / HY_SECTOR_BYTES;
	struct request request = {
		.time = record->time,
		.sector = start / HY_SECTOR_BYTES,
		.operation = record->operation,
		.metadata = record->metadata,
		.durable = record->durable,
	};

	for (; left; left -= request.count, request.sector += request.count) {
		request.count = min(left, MAX_SECTORS);
		if (submit(shaper, &request))
			return FAILED;
	}
	return 0;
}

/* A discard may only shrink. */
static int discard(struct shaper *shaper, const struct record *record)
{
	u64 start = round_up(record->offset, shaper->align);
	u64 end = round_down(record->offset + record->bytes, shaper->align);
	const struct request request = {
		.time = record->time,
		.sector = start / HY_SECTOR_BYTES,
		.count = (end - start) / HY_SECTOR_BYTES,
		.operation = OP_DISCARD,
	};

	return start < end ? submit(shaper, &request) : 0;
}

int shaper_take(struct shaper *shaper, const struct record *record)
{
	s64 time = record->time;

	if (shaper->reach_tib && record->offset + record->bytes > (u64)shaper->reach_tib << 40)
		return fail("a request at %.6f s lies past %u TiB, which is the limit of --paper",
			    (double)time / SECOND, shaper->reach_tib);
	if (shaper->flush_at && shaper->flush_at <= time && flush(shaper, shaper->flush_at))
		return FAILED;
	if (record->operation == OP_FLUSH || record->flush_first) {
		shaper->trace_flushes = true;
		if (flush(shaper, time))
			return FAILED;
	}
	if (record->operation == OP_FLUSH)
		return 0;
	if (record->operation == OP_DISCARD)
		return discard(shaper, record);

	if (record->operation == OP_WRITE && shaper->flush_delay && !shaper->flush_at &&
	    (shaper->always_flush || !shaper->trace_flushes))
		shaper->flush_at = time + shaper->flush_delay;
	return transfer(shaper, record);
}

/*
 * An open gives the machines the file, and then its folder, within the bounds that watch has.
 */

#define FOLDER_TRUSTED	(3600 * SECOND)
/* Where reads stand for opens, one after such a pause is a new open. */
#define READ_PAUSE	(60 * SECOND)

static int give(struct player *player, const struct placement *placement, s64 time, enum news news)
{
	return fleet_submit(player->fleet, &(struct request) {
		.time = time,
		.sector = placement->end,
		.file = placement,
		.news = news,
	});
}

static int open_file(struct player *player, struct mapped_file *file, s64 time)
{
	struct mapped_file *other = file->neighbour;
	int count;

	if (give(player, file->current, time, NEWS_OPEN))
		return FAILED;
	if (file->folder_given != NOT_YET && time - file->folder_given < FOLDER_TRUSTED)
		return 0;
	file->folder_given = time;
	for (count = 0; other != file && count < MOST_NEIGHBOURS; count++) {
		if (give(player, other->current, time, NEWS_PLACE))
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
		if (event->news == NEWS_OPEN ? open_file(player, file, time) :
					       give(player, file->current, time, event->news))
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

/* The first pass is at the start, and the others come with use. */
static int hoard_when_due(struct player *player, s64 now)
{
	s64 time = player->next_pass ? now : 0;

	if (!player->map->hoarded || now < player->next_pass)
		return 0;
	player->next_pass = time + HOARD_INTERVAL_MS * MILLISECOND;
	return give(player, player->map->hoarded, time, NEWS_HOARD);
}

int player_submit(void *context, const struct request *request)
{
	struct player *player = context;

	if (hoard_when_due(player, request->time) || play_events(player, request->time))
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
