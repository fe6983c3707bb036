// SPDX-License-Identifier: GPL-2.0
/* Parses mountinfo. */
#include <string.h>

#include "device/sysfs.h"
#include "layout/mounts.h"
#include "output/report.h"
#include "util/escape.h"

/* <id> <parent> <device> <root> <mount point> <options>... - <type> <source> <options> */
static void add_line(struct mount_table *table, const char *text)
{
	char *line = need(strdup(text)), *rest = line, *type = strstr(line, " - "), *words[5];
	size_t i;

	for (i = 0; i < ARRAY_SIZE(words); i++)
		words[i] = strsep(&rest, " ");
	if (!type || !rest || type < rest) {
		free(line);
		return;
	}
	rest = type + strlen(" - ");
	type = strsep(&rest, " ");
	table->items = need(reallocarray(table->items, table->count + 1, sizeof(*table->items)));
	table->items[table->count++] = (struct mount_entry) {
		.id = strtoull(words[0], NULL, 10),
		.super = device_number(words[2]),
		.root = unescape_octal(words[3]),
		.point = unescape_octal(words[4]),
		.type = type,
		.source = rest ? unescape_octal(strsep(&rest, " ")) : "",
		.line = line,
	};
}

int mount_table_read(struct mount_table *table)
{
	FILE *file = fopen(MOUNT_INFO, "re");
	char *line = NULL;
	size_t size = 0;

	if (!file)
		return fail("cannot read %s: %m", MOUNT_INFO);
	mount_table_clear(table);
	while (getline(&line, &size, file) > 0)
		add_line(table, line);
	free(line);
	fclose(file);
	return 0;
}

const struct mount_entry *mount_table_find(const struct mount_table *table, u64 id)
{
	const struct mount_entry *entry;

	for_each_mount_entry(entry, table)
		if (entry->id == id)
			return entry;
	return NULL;
}

void mount_table_clear(struct mount_table *table)
{
	while (table->count)
		free(table->items[--table->count].line);
	free(table->items);
	table->items = NULL;
}
