// SPDX-License-Identifier: GPL-2.0
/* Reads other programs' configuration files. */
#include <glob.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "doctor/settings.h"
#include "output/report.h"
#include "userspace/simulator/trace/lines.h"

#define MAX_JOINED_BYTES	16384

void settings_find(const char *root, const char *pattern, struct fields *paths)
{
	char whole[PATH_MAX];
	glob_t matches;
	size_t i;

	scnprintf(whole, sizeof(whole), "%s%s", root, pattern);
	if (glob(whole, 0, NULL, &matches))
		return;
	for (i = 0; i < matches.gl_pathc; i++)
		fields_set(paths, matches.gl_pathv[i] + strlen(root), "");
	globfree(&matches);
}

bool settings_exist(const char *root, const char *pattern)
{
	struct fields paths = {};
	bool any;

	settings_find(root, pattern, &paths);
	any = paths.count;
	fields_clear(&paths);
	return any;
}

static char *trim(char *text)
{
	size_t length;

	text += strspn(text, BLANKS);
	for (length = strlen(text); length && isblank((u8)text[length - 1]); length--)
		text[length - 1] = '\0';
	return text;
}

static char *without_comment(char *line)
{
	bool quoted = false;
	char *next;

	for (next = line; *next && (quoted || *next != '#'); next++)
		quoted ^= *next == '"';
	*next = '\0';
	return trim(line);
}

bool settings_each_line(const char *root, const char *path,
			void (*visit)(char *line, void *context), void *context)
{
	char whole[PATH_MAX], joined[MAX_JOINED_BYTES], *line;
	struct lines lines;
	size_t used = 0;

	scnprintf(whole, sizeof(whole), "%s%s", root, path);
	if (access(whole, F_OK) || lines_open(&lines, whole))
		return false;
	while (!lines_next(&lines, &line) && line) {
		used += scnprintf(joined + used, sizeof(joined) - used, "%s", without_comment(line));
		if (used && joined[used - 1] == '\\') {
			joined[used - 1] = ' ';
			continue;
		}
		visit(joined, context);
		used = 0;
	}
	if (used)
		visit(joined, context);
	lines_close(&lines);
	return true;
}

void settings_assign(char *line, void *fields)
{
	char *key = strsep(&line, "="), *value, *longer;
	size_t length = strlen(key);
	bool append = length && key[length - 1] == '+';

	if (!line)
		return;
	key[length - append] = '\0';
	key = trim(key);
	value = trim(line);
	if (*value == '"' || *value == '\'') {
		*strchrnul(value + 1, *value) = '\0';
		value = trim(value + 1);
	}
	if (!append || !fields_find(fields, key)) {
		fields_set(fields, key, value);
		return;
	}
	if (asprintf(&longer, "%s %s", fields_text(fields, key), value) < 0)
		longer = NULL;
	fields_set(fields, key, need(longer));
	free(longer);
}

bool settings_read(const char *root, const char *path, struct fields *fields)
{
	return settings_each_line(root, path, settings_assign, fields);
}

static bool resolve(const char *root, const char *path, char real[PATH_MAX])
{
	char whole[PATH_MAX];

	scnprintf(whole, sizeof(whole), "%s%s", root, path);
	return realpath(whole, real);
}

bool settings_names(const char *root, const char *path, const char *node)
{
	char one[PATH_MAX], other[PATH_MAX];

	/* Looking up any other path might read the disk. */
	return !strncmp(path, "/dev/", strlen("/dev/")) && resolve(root, path, one) &&
	       resolve(root, node, other) && !strcmp(one, other);
}

char *next_word(char **rest)
{
	return strtok_r(NULL, BLANKS, rest);
}
