// SPDX-License-Identifier: GPL-2.0
/* A hash table of files, which sheds its coldest quarter when it is full. */
#include <linux/hash.h>
#include <string.h>

#include "output/report.h"
#include "util/waiting.h"
#include "watch/known.h"

/* Twice what the target holds, so that its files keep their names. */
#define MOST_FILES	32768
#define MOST_PATH_BYTES	(16 << 20)

struct known_files *known_create(void)
{
	struct known_files *files = need(calloc(1, sizeof(*files)));

	TAILQ_INIT(&files->waiting);
	TAILQ_INIT(&files->settling);
	return files;
}

void known_destroy(struct known_files *files)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(files->buckets); i++)
		while (files->buckets[i])
			known_remove(files, files->buckets[i]);
	free(files);
}

struct known *known_find(const struct known_files *files, u64 id)
{
	struct known *file = files->buckets[hash_64(id, KNOWN_BUCKET_BITS)];

	while (file && file->id != id)
		file = file->next;
	return file;
}

struct known *known_meet(struct known_files *files, u64 id, const struct identity *handle)
{
	struct known **bucket = &files->buckets[hash_64(id, KNOWN_BUCKET_BITS)];
	struct known *file = known_find(files, id);

	if (!file) {
		file = need(malloc(sizeof(*file)));
		*file = (struct known) { .next = *bucket, .id = id, .handle = *handle };
		*bucket = file;
		files->count++;
	}
	file->met_ms = now_ms();
	return file;
}

void known_set_path(struct known_files *files, struct known *file, const char *path)
{
	if (file->path && path && !strcmp(file->path, path))
		return;
	if (file->path)
		files->path_bytes -= strlen(file->path);
	free(file->path);
	file->path = path ? need(strdup(path)) : NULL;
	if (path)
		files->path_bytes += strlen(path);
}

void known_set_waiting(struct known_files *files, struct known *file, bool queued)
{
	if (file->waiting.since_ms)
		TAILQ_REMOVE(&files->waiting, file, waiting.link);
	file->waiting.since_ms = queued ? now_ms() : 0;
	if (queued)
		TAILQ_INSERT_HEAD(&files->waiting, file, waiting.link);
}

void known_set_settling(struct known_files *files, struct known *file, bool queued)
{
	if (file->settling.since_ms)
		TAILQ_REMOVE(&files->settling, file, settling.link);
	file->settling.since_ms = queued ? now_ms() : 0;
	if (queued)
		TAILQ_INSERT_TAIL(&files->settling, file, settling.link);
}

void known_remove(struct known_files *files, struct known *file)
{
	struct known **link = &files->buckets[hash_64(file->id, KNOWN_BUCKET_BITS)];

	while (*link != file)
		link = &(*link)->next;
	*link = file->next;
	files->count--;
	known_set_waiting(files, file, false);
	known_set_settling(files, file, false);
	known_set_path(files, file, NULL);
	free(file);
}

static int descending(u64 left, u64 right)
{
	return (left < right) - (left > right);
}

static int hottest_first(const void *a, const void *b)
{
	const struct known *left = *(struct known * const *)a, *right = *(struct known * const *)b;

	return descending((u64)left->reads + left->writes, (u64)right->reads + right->writes) ?:
	       descending(left->in_target, right->in_target) ?:
	       descending(left->met_ms, right->met_ms);
}

struct known **known_by_heat(const struct known_files *files)
{
	struct known **sorted = need(calloc(files->count + 1, sizeof(*sorted)));
	struct known *file;
	size_t count = 0, i;

	for (i = 0; i < ARRAY_SIZE(files->buckets); i++)
		for (file = files->buckets[i]; file; file = file->next)
			sorted[count++] = file;
	qsort(sorted, count, sizeof(*sorted), hottest_first);
	return sorted;
}

bool known_is_full(const struct known_files *files)
{
	return files->count >= MOST_FILES || files->path_bytes >= MOST_PATH_BYTES;
}

void known_trim(struct known_files *files)
{
	struct known **sorted = known_by_heat(files);

	while (files->count > MOST_FILES / 4 * 3 || files->path_bytes > MOST_PATH_BYTES / 4 * 3)
		known_remove(files, sorted[files->count - 1]);
	free(sorted);
}
