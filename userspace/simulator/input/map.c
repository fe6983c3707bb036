// SPDX-License-Identifier: GPL-2.0
/* Parses a map. Documentation/reference.md has its format. */

#include <search.h>
#include <string.h>

#include "dm-hybrid/core/files/filetable.h"
#include "dm-hybrid/core/format/format.h"
#include "input/map.h"
#include "input/trace.h"
#include "lib/output.h"

struct folder {
	u64 id;
	struct mapped_file *last;
};

struct reader {
	struct file_map *map;
	struct lines lines;
	char *rest;		/* of the line */
	size_t timed;		/* the events that have their time */
};

/* For files and folders, which both start with their ID. */
static int compare_ids(const void *a, const void *b)
{
	u64 left = *(const u64 *)a, right = *(const u64 *)b;

	return (left > right) - (left < right);
}

static void *find(void * const *tree, u64 id)
{
	void **node = tfind(&id, tree, compare_ids);

	return node ? *node : NULL;
}

static void *add(void **tree, u64 id, size_t size)
{
	u64 *item = need(calloc(1, size));

	*item = id;
	need(tsearch(item, tree, compare_ids));
	return item;
}

void *grown(void *items, size_t count, size_t size)
{
	return count & (count - 1) ? items : need(reallocarray(items, 2 * count ?: 1, size));
}

static char *next_word(struct reader *reader)
{
	char *word = reader->rest + strspn(reader->rest, " \t");

	reader->rest = word + strcspn(word, " \t");
	if (*reader->rest)
		*reader->rest++ = '\0';
	return *word ? word : NULL;
}

static int take_id(struct reader *reader, const char *what, u64 *id)
{
	const char *word = next_word(reader);

	if (!word)
		return bad_line(&reader->lines, "the %s is missing", what);
	if (!isdigit((u8)*word) || kstrtou64(word, 10, id))
		return bad_line(&reader->lines, "the %s must be a whole number under 2^64, not \"%.40s\"",
				what, word);
	return 0;
}

static int take_file(struct reader *reader, struct mapped_file **file)
{
	u64 id;

	if (take_id(reader, "file's ID", &id))
		return FAILED;
	*file = find(&reader->map->files, id);
	return *file ? 0 : bad_line(&reader->lines, "no line above gives file %llu", id);
}

static bool parse_extent(char *word, u64 *start, u64 *count)
{
	char *plus = strchr(word, '+');
	bool sound;

	if (!plus || !isdigit((u8)plus[1]))
		return false;
	*plus = '\0';
	sound = !kstrtou64(word, 10, start) && !kstrtou64(plus + 1, 10, count);
	*plus = '+';
	return sound;
}

static int take_extents(struct reader *reader, struct placement *placement)
{
	u64 start = 0, count = 0;
	char *word;

	while ((word = next_word(reader))) {
		if (!parse_extent(word, &start, &count))
			return bad_line(&reader->lines, "an extent must be SECTOR+COUNT, not \"%.40s\"",
					word);
		if (!count || count > U32_MAX)
			return bad_line(&reader->lines, "the extent %.40s must have 1 to %u sectors",
					word, U32_MAX);
		if (start > HY_MAX_DISK_SECTORS - count)
			return bad_line(&reader->lines, "the extent %.40s reaches past the largest disk",
					word);
		if (placement->count == HY_MAX_FILE_EXTENTS)
			continue;
		placement->extents = grown(placement->extents, placement->count,
					   sizeof(*placement->extents));
		placement->extents[placement->count++] = (struct hy_extent) { start, count };
		placement->end = max(placement->end, start + count);
	}
	return 0;
}

void file_map_add_event(struct file_map *map, const struct placement *placement, enum news news, s64 time)
{
	map->events = grown(map->events, map->event_count, sizeof(*map->events));
	map->events[map->event_count++] = (struct file_event) {
		.time = time,
		.placement = placement,
		.news = news,
	};
	map->opens += news == NEWS_OPEN;
}

static struct mapped_file *add_file(struct file_map *map, struct placement *first)
{
	struct mapped_file *file = add(&map->files, first->id, sizeof(*file));
	struct folder *folder;

	file->current = first;
	file->neighbour = file;
	file->folder_given = NOT_YET;
	file->last_read = NOT_YET;
	if (!first->folder)
		return file;
	folder = find(&map->folders, first->folder) ?:
		 add(&map->folders, first->folder, sizeof(*folder));
	if (folder->last)
		swap(file->neighbour, folder->last->neighbour);
	folder->last = file;
	return file;
}

static struct placement *add_placement(struct file_map *map, u64 id, u64 folder)
{
	struct placement *placement = need(malloc(sizeof(*placement)));

	*placement = (struct placement) { .id = id, .folder = folder, .earlier = map->latest };
	map->latest = placement;
	placement->file = find(&map->files, id) ?: add_file(map, placement);
	placement->file->last = placement;
	return placement;
}

const struct placement *file_map_place(struct file_map *map, u64 id, u64 folder, const struct hy_extent *extent)
{
	struct placement *placement = add_placement(map, id, folder);

	placement->extents = need(malloc(sizeof(*extent)));
	placement->extents[placement->count++] = *extent;
	placement->end = extent->start + extent->count;
	return placement;
}

static int read_file(struct reader *reader)
{
	struct placement *placement;
	u64 id, folder;

	if (take_id(reader, "file's ID", &id) || take_id(reader, "folder's ID", &folder))
		return FAILED;
	placement = add_placement(reader->map, id, folder);
	if (placement != placement->file->current)
		file_map_add_event(reader->map, placement, NEWS_PLACE, 0);
	return take_extents(reader, placement);
}

static int read_more(struct reader *reader)
{
	struct mapped_file *file;

	return take_file(reader, &file) ?: take_extents(reader, file->last);
}

static int read_open(struct reader *reader)
{
	struct file_map *map = reader->map;
	const char *word = next_word(reader) ?: "";
	struct mapped_file *file;
	u64 time;

	if (!parse_decimal(word, 3, &time) || time > INT64_MAX)
		return bad_line(&reader->lines, "the time must be in microseconds, not \"%.40s\"",
				word);
	if (reader->timed && (s64)time < map->events[reader->timed - 1].time)
		return bad_line(&reader->lines, "time goes back; the opens must be in order");
	if (take_file(reader, &file))
		return FAILED;
	word = next_word(reader);
	if (word)
		return bad_line(&reader->lines, "nothing may follow the file's ID, not \"%.40s\"",
				word);

	file_map_add_event(map, file->last, NEWS_OPEN, 0);
	/* A file that has moved is taken to have done so just before the next open. */
	while (reader->timed < map->event_count)
		map->events[reader->timed++].time = time;
	return 0;
}

static int read_line(struct reader *reader)
{
	const char *verb = next_word(reader);

	if (!strcasecmp(verb, "file"))
		return read_file(reader);
	if (!strcasecmp(verb, "more"))
		return read_more(reader);
	if (!strcasecmp(verb, "open"))
		return read_open(reader);
	return bad_line(&reader->lines, "a line of a map starts with file, more or open, not \"%.40s\"",
			verb);
}

int file_map_read(struct file_map *map, const char *path)
{
	struct reader reader = { .map = map };
	int result;

	*map = (struct file_map) {};
	if (lines_open(&reader.lines, path))
		return FAILED;
	do {
		result = lines_next(&reader.lines, &reader.rest);
		if (!result && reader.rest)
			result = read_line(&reader);
	} while (!result && reader.rest);
	map->event_count = reader.timed;
	if (!result && !map->latest)
		caution("%s holds no files", reader.lines.name);
	lines_close(&reader.lines);
	return result;
}

void file_map_free(struct file_map *map)
{
	while (map->latest) {
		struct placement *placement = map->latest;

		map->latest = placement->earlier;
		free(placement->extents);
		free(placement);
	}
	tdestroy(map->files, free);
	tdestroy(map->folders, free);
	free(map->events);
}
