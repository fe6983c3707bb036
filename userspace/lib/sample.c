// SPDX-License-Identifier: GPL-2.0
/* A saved sample is its number of files, and then a line of extents for each one drawn. */

#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "lib/sample.h"
#include "lib/system.h"

#define PATH_FORMAT	RUN_FOLDER "/%u:%u-%s.sample"

struct extents *sample_draw(struct sample *sample)
{
	u64 index = sample->files < SAMPLE_FILES ? sample->files : random() % (sample->files + 1);

	sample->files++;
	if (index >= SAMPLE_FILES)
		return NULL;
	sample->drawn[index].count = 0;
	return &sample->drawn[index];
}

static void print_sample(FILE *file, const void *contents)
{
	const struct sample *sample = contents;
	const struct extents *drawn;
	size_t i;

	fprintf(file, "%llu\n", sample->files);
	for (drawn = sample->drawn; drawn < sample->drawn + SAMPLE_FILES; drawn++) {
		for (i = 0; i < min_t(size_t, drawn->count, MESSAGE_EXTENTS); i++)
			fprintf(file, " %llu+%llu", drawn->items[i].sector, drawn->items[i].count);
		if (drawn->count)
			fputc('\n', file);
	}
}

void sample_save(const struct sample *sample, const struct volume *volume)
{
	dev_t device = volume->hybrid.mapping.number;
	char path[PATH_MAX];

	scnprintf(path, sizeof(path), PATH_FORMAT, major(device), minor(device), volume->uuid);
	file_replace(path, 0600, print_sample, sample);
}

void sample_remove(const struct volume *volume)
{
	dev_t device = volume->hybrid.mapping.number;
	char path[PATH_MAX];

	scnprintf(path, sizeof(path), PATH_FORMAT, major(device), minor(device), volume->uuid);
	remove(path);
}

static bool is_ready(const struct hybrid *hybrid, const char *line)
{
	const char *plus;
	char *message, *reply;
	u64 sectors = 0;
	bool ready = false;

	for (plus = line; (plus = strchr(plus, '+')); plus++)
		sectors += strtoull(plus + 1, NULL, 10);
	message = need(asprintf(&message, "cached%s", line) < 0 ? NULL : message);
	if (!mapper_message(hybrid->name.kernel, message, &reply)) {
		ready = strtoull(reply, NULL, 10) == sectors;
		free(reply);
	}
	free(message);
	return ready;
}

static void add_volume(const struct hybrid *hybrid, const char *path, u64 *files, u64 *ready)
{
	FILE *file = fopen(path, "re");
	u64 total = 0, drawn = 0, hits = 0;
	char *line = NULL;
	size_t size = 0;

	if (!file)
		return;
	if (getline(&line, &size, file) > 0)
		total = strtoull(line, NULL, 10);
	for (; getline(&line, &size, file) > 0; drawn++)
		hits += is_ready(hybrid, line);
	if (drawn) {
		*files += total;
		*ready += total * hits / drawn;
	}
	free(line);
	fclose(file);
}

void sample_estimate(const struct hybrid *hybrid, u64 *files, u64 *ready)
{
	dev_t device = hybrid->mapping.number;
	char pattern[PATH_MAX];
	glob_t paths;
	size_t i;

	*files = 0;
	*ready = 0;
	scnprintf(pattern, sizeof(pattern), PATH_FORMAT, major(device), minor(device), "*");
	if (glob(pattern, 0, NULL, &paths))
		return;
	for (i = 0; i < paths.gl_pathc; i++)
		add_volume(hybrid, paths.gl_pathv[i], files, ready);
	globfree(&paths);
}
