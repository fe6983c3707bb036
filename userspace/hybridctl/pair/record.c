// SPDX-License-Identifier: GPL-2.0
/* A configuration file for each name. */
#include <dirent.h>
#include <linux/string.h>

#include "device/sysfs.h"
#include "output/report.h"
#include "pair/mark.h"
#include "pair/record.h"
#include "pair/state.h"
#include "util/escape.h"

bool record_read(const char *name, struct fields *record)
{
	struct fields faults = {};
	char path[PATH_MAX];

	config_path(name, path);
	if (!config_load(path, key_judge, record, &faults))
		return false;
	fields_clear(&faults);
	return true;
}

bool record_load(const char *name, struct fields *record)
{
	if (!record_read(name, record))
		return false;
	if (fields_find(record, RECORD_UUID))
		return true;
	fields_clear(record);
	errno = EBADMSG;
	return false;
}

bool record_store(const char *name, const struct fields *record)
{
	char path[PATH_MAX];

	config_path(name, path);
	return config_store(path, record);
}

int record_check(const char *name)
{
	struct fields record = {}, faults = {};
	const struct field *fault;
	char path[PATH_MAX], text[MAPPER_NAME_BYTES];
	int result = 0;

	strscpy(text, name, sizeof(text));
	unescape(text);
	config_path(name, path);
	if (!config_load(path, key_judge, &record, &faults))
		return errno == ENOENT ?
		       fail("no pair is remembered as %s; pairs are saved in %s", text,
			    config_folder()) :
		       fail("cannot read what is remembered of %s: %s: %m", text, path);
	for_each_field(fault, &faults)
		result = fail("%s, line %s: %s", path, fault->key, fault->value);
	if (result)
		advise("Correct or remove %s.", faults.count == 1 ? "that line" : "those lines");
	if (!fields_find(&record, RECORD_UUID)) {
		result = fail("cannot read what is remembered of %s: %s has no %s", text, path,
			      RECORD_UUID);
		advise("'hybridctl start NAME DISK FLASH' writes it anew.");
	}
	fields_clear(&record);
	fields_clear(&faults);
	return result;
}

void record_list(struct fields *names)
{
	const struct dirent *entry;
	DIR *folder = opendir(config_folder());
	char name[NAME_MAX + 1];

	if (!folder)
		return;
	while ((entry = readdir(folder))) {
		char *suffix;

		strscpy(name, entry->d_name, sizeof(name));
		suffix = strrchr(name, '.');
		if (suffix && !strcmp(suffix, CONFIG_SUFFIX)) {
			*suffix = '\0';
			fields_set(names, name, "");
		}
	}
	closedir(folder);
}

int record_for_each(int (*visit)(const char *name, struct fields *record, void *context),
		    void *context)
{
	struct fields names = {}, record = {};
	const struct field *name;
	int result = 0;

	record_list(&names);
	for_each_field(name, &names) {
		if (record_read(name->key, &record))
			result = visit(name->key, &record, context) ?: result;
		else
			result = record_check(name->key) ?: result;
		fields_clear(&record);
	}
	fields_clear(&names);
	return result;
}

void record_tunables(const struct fields *record, struct fields *tunables)
{
	const struct field *field;

	for_each_field(field, record)
		if (hy_tunable_find(field->key) && !fields_find(tunables, field->key))
			fields_set(tunables, field->key, field->value);
}

bool record_is_pending(const struct fields *record)
{
	char boot[SYSFS_TEXT_BYTES];

	return sysfs_boot_id(boot) && fields_is(record, RECORD_NOT_DURING, boot);
}

bool record_is_uncached(const struct fields *record)
{
	return fields_find(record, RECORD_RETIRED) ||
	       mark_get(fields_text(record, RECORD_UUID)) == MARK_BYPASSED;
}
