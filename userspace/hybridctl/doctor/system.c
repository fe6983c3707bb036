// SPDX-License-Identifier: GPL-2.0
/* Reads /proc, and looks up no path but those in /dev. */
#include <fnmatch.h>
#include <mntent.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "doctor/settings.h"
#include "doctor/system.h"
#include "output/report.h"
#include "watch/names.h"

/* The start of a file, padded with zeroes. A process may have gone, which leaves it empty. */
static size_t peek(const char *folder, const char *name, char *text, size_t size)
{
	char path[PATH_MAX];
	size_t length = 0;
	FILE *file;

	memset(text, 0, size);
	scnprintf(path, sizeof(path), "%s/%s", folder, name);
	file = fopen(path, "re");
	if (file) {
		length = fread(text, 1, size - 1, file);
		fclose(file);
	}
	return length;
}

/* watch writes its mount point in the lock that it holds, whatever path it was given. */
static void note_if_watch(struct system *system, const char *process)
{
	struct fields links = {};
	const struct field *link;
	char text[PATH_MAX];
	ssize_t length = peek(process, "cmdline", text, sizeof(text));

	if (!memmem(text, length, "\0watch", sizeof("\0watch")))
		return;
	scnprintf(text, sizeof(text), "%s/fd/*", process);
	settings_find("", text, &links);
	for_each_field(link, &links) {
		length = readlink(link->key, text, sizeof(text) - 1);
		if (length <= 0)
			continue;
		text[length] = '\0';
		if (fnmatch(RUN_FOLDER "/*.lock", text, 0))
			continue;
		peek("/proc", link->key + strlen("/proc/"), text, sizeof(text));
		fields_set(&system->watched, text, "");
	}
	fields_clear(&links);
}

static void read_processes(struct system *system)
{
	struct fields processes = {};
	const struct field *process;
	char name[32];

	settings_find("", "/proc/[0-9]*", &processes);
	for_each_field(process, &processes) {
		peek(process->key, "comm", name, sizeof(name));
		*strchrnul(name, '\n') = '\0';
		fields_set(&system->machine.processes, name, "");
		if (!strcmp(name, "hybridctl"))
			note_if_watch(system, process->key);
	}
	fields_clear(&processes);
}

/* The list of swap areas is close enough to that of mounts to share its reader. */
static void read_uses(struct system *system, bool swap)
{
	FILE *table = setmntent(swap ? "/proc/swaps" : "/proc/self/mounts", "re");
	const struct mntent *entry;
	struct stat node;

	if (!table)
		return;
	while ((entry = getmntent(table))) {
		if (strncmp(entry->mnt_fsname, "/dev/", strlen("/dev/")) ||
		    stat(entry->mnt_fsname, &node) || !S_ISBLK(node.st_mode))
			continue;
		system->uses = need(reallocarray(system->uses, system->count + 1, sizeof(struct use)));
		system->uses[system->count++] = (struct use) {
			.device = node.st_rdev,
			.path = swap ? NULL : need(strdup(entry->mnt_dir)),
			.type = need(strdup(entry->mnt_type)),
			.options = need(strdup(entry->mnt_opts)),
		};
	}
	endmntent(table);
}

/* The battery of a mouse has a scope of its own. */
static bool has_battery(void)
{
	struct fields supplies = {};
	const struct field *supply;
	char type[16], scope[16];
	bool any = false;

	settings_find("", "/sys/class/power_supply/*", &supplies);
	for_each_field(supply, &supplies) {
		peek(supply->key, "type", type, sizeof(type));
		peek(supply->key, "scope", scope, sizeof(scope));
		any |= !strcmp(type, "Battery\n") && strcmp(scope, "Device\n");
	}
	fields_clear(&supplies);
	return any;
}

void system_read(struct system *system)
{
	read_processes(system);
	read_uses(system, false);
	read_uses(system, true);
	system->machine.has_battery = has_battery();
}

void system_clear(struct system *system)
{
	struct use *use;

	for_each_use(use, system) {
		free(use->path);
		free(use->type);
		free(use->options);
	}
	free(system->uses);
	fields_clear(&system->watched);
	fields_clear(&system->machine.processes);
}
