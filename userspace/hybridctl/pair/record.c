// SPDX-License-Identifier: GPL-2.0
/* In the state folder, a file of KEY=VALUE lines for each name, with the values escaped. */
#include <dirent.h>
#include <linux/string.h>
#include <unistd.h>

#include "device/sysfs.h"
#include "output/report.h"
#include "pair/record.h"
#include "pair/state.h"
#include "util/escape.h"
#include "util/tunables.h"

#define SUFFIX		".pair"

static void print_record(FILE *file, const void *contents)
{
	const struct fields *record = contents;
	const struct field *field;

	for_each_field(field, record) {
		char *value = escape(field->value, "/");

		fprintf(file, "%s=%s\n", field->key, value);
		free(value);
	}
}

static bool store(const char *name, const struct fields *record)
{
	char path[PATH_MAX];

	state_path(name, SUFFIX, path);
	return state_store(path, 0644, print_record, record);
}

static bool describe(const struct pair *pair, struct fields *record)
{
	char text[SYSFS_TEXT_BYTES], path[PATH_MAX];
	struct block_device flash;
	const struct field *field;
	struct cache cache;
	bool readable;

	/* A new cache has had its UUID only since the target formatted it. */
	readable = block_peek(&flash, pair->flash.number) && cache_read(&flash, &cache);
	block_close(&flash);
	if (!readable)
		return false;
	fields_set(record, RECORD_UUID, cache.uuid);
	fields_set(record, RECORD_FLASH_PATH, flash.path);
	fields_set_number(record, RECORD_FLASH_SECTORS, flash.sectors);

	sysfs_node(pair->disk.number, path);
	fields_set(record, RECORD_DISK_PATH, path);
	fields_set_number(record, RECORD_DISK_SECTORS, pair->disk.sectors);
	sysfs_identity(pair->disk.number, text);
	fields_set(record, RECORD_DISK_IDENTITY, text);
	sysfs_attachment(pair->disk.number, text);
	fields_set(record, RECORD_DISK_ATTACHMENT, text);

	/* Consent to one changed disk must not switch the check off for good. */
	for_each_field(field, &pair->tunables)
		if (strcmp(field->key, "accept_disk"))
			fields_set(record, field->key, field->value);
	return true;
}

void record_save(const struct pair *pair)
{
	struct fields record = {};

	if (!describe(pair, &record) || !store(pair->name.kernel, &record)) {
		caution("cannot remember %s in %s: %m", pair->name.text, state_folder());
		advise("To start it again, give DISK and FLASH as well as its name.");
	}
	fields_clear(&record);
}

bool record_load(const char *name, struct fields *record)
{
	char path[PATH_MAX], *line = NULL;
	size_t size = 0;
	FILE *file;

	state_path(name, SUFFIX, path);
	file = fopen(path, "re");
	if (!file)
		return false;
	while (getline(&line, &size, file) > 0) {
		line[strcspn(line, "\n")] = '\0';
		fields_assign(record, unescape(line));
	}
	free(line);
	fclose(file);
	if (*fields_text(record, RECORD_UUID))
		return true;
	fields_clear(record);
	errno = EBADMSG;
	return false;
}

void record_list(struct fields *names)
{
	DIR *folder = opendir(state_folder());
	const struct dirent *entry;
	char name[NAME_MAX + 1];

	if (!folder)
		return;
	while ((entry = readdir(folder))) {
		char *suffix;

		strscpy(name, entry->d_name, sizeof(name));
		suffix = strrchr(name, '.');
		if (suffix && !strcmp(suffix, SUFFIX)) {
			*suffix = '\0';
			fields_set(names, name, "");
		}
	}
	closedir(folder);
}

int record_tunables(const struct fields *record, struct fields *tunables)
{
	const struct field *field;

	for_each_field(field, record) {
		if (strchr(field->key, '.') || fields_find(tunables, field->key))
			continue;
		if (tunables_add(tunables, field->key, field->value, true)) {
			advise("That value is remembered in %s; correct it there.", state_folder());
			return FAILED;
		}
	}
	return 0;
}

void record_forget(const char *name)
{
	char path[PATH_MAX];

	state_path(name, SUFFIX, path);
	if (unlink(path) && errno != ENOENT)
		caution("cannot remove %s: %m", path);
}
