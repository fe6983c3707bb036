// SPDX-License-Identifier: GPL-2.0
/* A note is a one-line file under /run, which the initramfs hands on. */
#include <string.h>

#include "boot/notes.h"
#include "pair/state.h"

static void note_path(const char *kind, const char *subject, char path[PATH_MAX])
{
	scnprintf(path, PATH_MAX, "/run/dm-hybrid-boot/%s.%s", subject, kind);
}

static void print_text(FILE *file, const void *text)
{
	fputs(text, file);
}

void note_write(const char *kind, const char *subject, const char *text)
{
	char path[PATH_MAX];

	note_path(kind, subject, path);
	state_store(path, 0644, print_text, text);
}

bool note_read(const char *kind, const char *subject, char text[SYSFS_TEXT_BYTES])
{
	char path[PATH_MAX];
	FILE *file;
	bool found;

	note_path(kind, subject, path);
	file = fopen(path, "re");
	if (!file)
		return false;
	found = fgets(text, SYSFS_TEXT_BYTES, file);
	fclose(file);
	return found;
}

bool note_is(const char *kind, const char *subject, const char *text)
{
	char noted[SYSFS_TEXT_BYTES];

	return note_read(kind, subject, noted) && !strcmp(noted, text);
}
