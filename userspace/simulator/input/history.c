// SPDX-License-Identifier: GPL-2.0
/* Turns a history, which tells what a person did with files, into requests and a map. */

#include <search.h>
#include <string.h>

#include "dm-hybrid/core/format/format.h"
#include "engine/clock.h"
#include "input/history.h"
#include "lib/hoard.h"

#define CALL_BYTES		(128ULL << 10)
#define MOST_FILE_GIB		1024ULL
#define MOST_SECONDS		(10ULL * 365 * 86400)
/* They are all held in memory, to be sorted. */
#define MOST_REQUESTS		(16U << 20)

struct path {
	char *name;
	u64 number;
	const struct placement *placement;	/* NULL for a folder */
	u64 bytes;
	u64 cached_bytes, cached_boot;		/* in the page cache */
};

struct reader {
	struct trace *trace;
	struct file_map *map;
	void *paths;
	u64 numbers, boot, time;
	sector_t next_sector;
};

const struct format history_format = { .name = "history", .tick = 1 };

static int compare_paths(const void *a, const void *b)
{
	return strcmp(((const struct path *)a)->name, ((const struct path *)b)->name);
}

static struct path *meet(struct reader *reader, const char *name, size_t length)
{
	struct path key = { .name = need(strndup(name, length)) }, *path;
	struct path **found = tfind(&key, &reader->paths, compare_paths);

	if (found) {
		free(key.name);
		return *found;
	}
	path = need(malloc(sizeof(*path)));
	*path = (struct path) { .name = key.name, .number = ++reader->numbers };
	need(tsearch(path, &reader->paths, compare_paths));
	return path;
}

static void free_path(void *path)
{
	free(((struct path *)path)->name);
	free(path);
}

/* Files lie one after another, each in one piece. */
static int place(struct reader *reader, struct path *file, u64 bytes)
{
	const char *slash = strrchr(file->name, '/');
	struct hy_extent extent = { reader->next_sector, round_up(bytes ?: 1, HY_PAGE_BYTES) / HY_SECTOR_BYTES };

	reader->next_sector += extent.count;
	if (reader->next_sector > HY_MAX_DISK_SECTORS)
		return bad_line(&reader->trace->lines, "the files do not fit on the largest disk");
	file->bytes = bytes;
	file->placement = file_map_place(reader->map, file->number,
					 meet(reader, file->name, slash ? slash - file->name + 1 : 0)->number, &extent);
	return 0;
}

static int add_record(struct reader *reader, const struct record *record)
{
	struct trace *trace = reader->trace;

	if (trace->nr_ready == MOST_REQUESTS)
		return bad_line(&trace->lines, "the history makes over %u requests; give a part of it", MOST_REQUESTS);
	trace->ready = grown(trace->ready, trace->nr_ready, sizeof(*record));
	trace->ready[trace->nr_ready++] = *record;
	return 0;
}

/* Only small files stay in the page cache. */
static int read_file(struct reader *reader, struct path *file, u64 bytes, u64 time)
{
	u64 start = file->placement->extents->start * HY_SECTOR_BYTES, done;
	bool cached = file->cached_boot == reader->boot && bytes <= file->cached_bytes;

	file_map_add_event(reader->map, file->placement, NEWS_OPEN, reader->time);
	if (time >= PLAYING_MS * MILLISECOND && file->bytes > HOARD_SMALL_BYTES)
		file_map_add_event(reader->map, file->placement, NEWS_PLAY, reader->time + PLAYING_MS * MILLISECOND);
	for (done = 0; done < bytes && !cached; done += CALL_BYTES) {
		struct record read = {
			.time = reader->time + (u64)((double)time * done / bytes),
			.offset = start + done,
			.bytes = round_up(min(bytes - done, CALL_BYTES), HY_PAGE_BYTES),
			.operation = OP_READ,
		};

		if (add_record(reader, &read))
			return FAILED;
	}
	if (!cached && bytes <= HOARD_SMALL_BYTES) {
		file->cached_bytes = bytes;
		file->cached_boot = reader->boot;
	}
	return 0;
}

/* As editors do it: the new contents get a new place. */
static int save_file(struct reader *reader, struct path *file, u64 bytes)
{
	const struct hy_extent *extent;

	if (place(reader, file, bytes))
		return FAILED;
	extent = file->placement->extents;
	file_map_add_event(reader->map, file->placement, NEWS_PLACE, reader->time);
	file->cached_bytes = bytes <= HOARD_SMALL_BYTES ? bytes : 0;
	file->cached_boot = reader->boot;
	return add_record(reader, &(struct record) {
		.time = reader->time,
		.offset = extent->start * HY_SECTOR_BYTES,
		.bytes = (u64)extent->count * HY_SECTOR_BYTES,
		.operation = OP_WRITE,
		.durable = true,
	});
}

static int take_bytes(const struct row *row, int index, u64 *bytes)
{
	if (row_integer(row, index, "size", bytes))
		return FAILED;
	return *bytes <= MOST_FILE_GIB << 30 ? 0 : bad_line(row->lines, "a file may have %llu GiB at most", MOST_FILE_GIB);
}

static int take_seconds(const struct row *row, int index, const char *what, u64 *time)
{
	if (row_decimal(row, index, what, 9, time))
		return FAILED;
	return *time <= MOST_SECONDS * SECOND ? 0 : bad_line(row->lines, "the %s is over ten years", what);
}

static int check_count(const struct row *row, int count, const char *form)
{
	return row->count == count ? 0 : bad_line(row->lines, "expected \"%s\", with no space in a path", form);
}

static int take_use(struct reader *reader, const struct row *row, char kind)
{
	u64 bytes, time = 0;
	struct path *file;

	if (check_count(row, 4 + (kind == 'P'), kind == 'P' ? "TIME P PATH BYTES SECONDS" : "TIME R|W PATH BYTES") ||
	    take_bytes(row, 3, &bytes) || (kind == 'P' && take_seconds(row, 4, "length", &time)))
		return FAILED;
	file = meet(reader, row->field[2], strlen(row->field[2]));
	if (kind == 'W')
		return save_file(reader, file, bytes);
	if (!file->placement)
		return bad_line(row->lines, "no line above makes the file \"%.80s\"", file->name);
	return read_file(reader, file, min(bytes, file->bytes), time);
}

static int take_row(struct reader *reader, const struct row *row)
{
	char kind = toupper((u8)*row->field[1]);
	u64 number;

	if (!strcasecmp(row->field[0], "F"))
		return check_count(row, 3, "F BYTES PATH") ?: take_bytes(row, 1, &number) ?:
		       place(reader, meet(reader, row->field[2], strlen(row->field[2])), number);
	if (take_seconds(row, 0, "time", &number))
		return FAILED;
	if (number < reader->time)
		return bad_line(row->lines, "time goes back; sort the history by time");
	if (!kind || row->field[1][1] || !strchr("RPWD", kind))
		return bad_line(row->lines, "the action must be R, P, W or D, not \"%.40s\"", row->field[1]);
	reader->time = number;
	reader->map->hoarded = reader->map->hoarded ?: reader->map->latest;
	reader->boot += kind == 'D';
	return kind == 'D' ? 0 : take_use(reader, row, kind);
}

static int compare_records(const void *a, const void *b)
{
	const struct record *left = a, *right = b;

	return (left->time > right->time) - (left->time < right->time) ?:
	       (left->offset > right->offset) - (left->offset < right->offset);
}

static int compare_events(const void *a, const void *b)
{
	const struct file_event *left = a, *right = b;

	return (left->time > right->time) - (left->time < right->time) ?: (int)left->news - (int)right->news;
}

int history_read(struct trace *trace, struct file_map *map)
{
	struct reader reader = { .trace = trace, .map = map, .boot = 1 };
	struct row row = { .lines = &trace->lines };
	char *line;
	int result;

	while (!(result = lines_next(&trace->lines, &line)) && line) {
		row_split_words(&row, line);
		result = row.count ? take_row(&reader, &row) : 0;
		if (result)
			break;
	}
	tdestroy(reader.paths, free_path);
	if (!result && trace->nr_ready) {
		qsort(trace->ready, trace->nr_ready, sizeof(*trace->ready), compare_records);
		qsort(map->events, map->event_count, sizeof(*map->events), compare_events);
	}
	return result;
}
