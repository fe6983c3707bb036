// SPDX-License-Identifier: GPL-2.0
/* A note is a one-line file under /run, which the initramfs hands on. */
#include <string.h>

#include "boot/notes.h"
#include "device/sysfs.h"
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

bool note_is(const char *kind, const char *subject, const char *text)
{
	char path[PATH_MAX], noted[SYSFS_TEXT_BYTES];
	FILE *file;
	bool same;

	note_path(kind, subject, path);
	file = fopen(path, "re");
	if (!file)
		return false;
	same = fgets(noted, sizeof(noted), file) && !strcmp(noted, text);
	fclose(file);
	return same;
}
