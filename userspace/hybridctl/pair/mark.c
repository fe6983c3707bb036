// SPDX-License-Identifier: GPL-2.0
/* Reads and writes marks, and keeps a device from writing to flash alone while it has one. */
#include <string.h>
#include <unistd.h>

#include "boot/folder.h"
#include "boot/notes.h"
#include "device/draining.h"
#include "device/lineage.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/locate.h"
#include "pair/mark.h"
#include "pair/record.h"
#include "pair/state.h"

static const char * const words[] = {
	[MARK_NONE] = "none",
	[MARK_CLEAN] = "clean",
	[MARK_BYPASSED] = "bypassed",
};

struct change {
	const char *uuid;
	enum mark mark;
};

static void mark_path(const char *folder, const char *uuid, enum mark mark, char path[PATH_MAX])
{
	scnprintf(path, PATH_MAX, "%s/hybrid-%s.%s", folder, uuid, words[mark]);
}

static int read_in(const char *folder, const void *uuid)
{
	char path[PATH_MAX];
	enum mark mark;

	for (mark = MARK_BYPASSED; mark != MARK_NONE; mark--) {
		mark_path(folder, uuid, mark, path);
		if (!access(path, F_OK))
			return mark;
		if (errno != ENOENT && errno != ENOTDIR)
			return MARK_UNKNOWN;
	}
	return MARK_NONE;
}

static void print_mark(FILE *file, const void *uuid)
{
	fprintf(file, "The disk of dm-hybrid's cache %s lacks nothing. Never restore this file.\n",
		(const char *)uuid);
}

static int write_in(const char *folder, const void *context)
{
	const struct change *change = context;
	char path[PATH_MAX];
	enum mark mark;

	if (change->mark != MARK_NONE) {
		mark_path(folder, change->uuid, change->mark, path);
		return state_store(path, 0644, print_mark, change->uuid) ? 0 : FAILED;
	}
	for (mark = MARK_CLEAN; mark <= MARK_BYPASSED; mark++) {
		mark_path(folder, change->uuid, mark, path);
		if (!state_remove(path))
			return FAILED;
	}
	return 0;
}

enum mark mark_get(const char *uuid)
{
	return read_in(config_folder(), uuid);
}

enum mark mark_get_early(const struct fields *record)
{
	const char *uuid = fields_text(record, RECORD_UUID);
	const char *place = fields_find(record, RECORD_BOOT_FOLDER);
	int mark;

	if (!place)
		return MARK_NONE;
	for (mark = MARK_NONE; mark < MARK_UNKNOWN; mark++)
		if (note_is(NOTE_MARK, uuid, words[mark]))
			return mark;
	mark = boot_folder_visit(place, false, read_in, uuid);
	if (mark < 0 || mark == MARK_UNKNOWN)
		return MARK_UNKNOWN;
	note_write(NOTE_MARK, uuid, words[mark]);
	return mark;
}

static int write_in_boot(const struct fields *record, const struct change *change)
{
	const char *place = fields_find(record, RECORD_BOOT_FOLDER);

	if (!place || note_is(NOTE_MARK, change->uuid, words[change->mark]))
		return 0;
	note_write(NOTE_MARK, change->uuid, "");
	/* A /boot that cannot be written may well have no mark to remove. */
	if (boot_folder_visit(place, true, write_in, change) &&
	    (change->mark != MARK_NONE ||
	     boot_folder_visit(place, false, read_in, change->uuid) != MARK_NONE))
		return FAILED;
	note_write(NOTE_MARK, change->uuid, words[change->mark]);
	return 0;
}

void mark_set(const struct fields *record, enum mark mark)
{
	struct change change = { fields_text(record, RECORD_UUID), mark };

	if (write_in(config_folder(), &change))
		caution("cannot note in %s that the disk is whole: %m", config_folder());
	if (write_in_boot(record, &change))
		caution("cannot note in /boot that the disk is whole, so the next boot needs the flash");
}

/* Or the loss of that pair's flash, perhaps on the same SSD, could bring the mark back. */
static int drain_beneath(const char *folder)
{
	dev_t *devices = lineage_of_path(folder), *each;
	char name[SYSFS_TEXT_BYTES];
	int result = 0;

	for (each = devices; *each && !result; each++) {
		dev_t pair = lineage_find(*each, sysfs_is_hybrid);

		if (pair && sysfs_text(pair, "dm/name", name))
			result = with_hybrid(name, drain_once);
	}
	free(devices);
	return result;
}

/* With @held, a mark that is out of sight may not yet be durably gone. */
static int clear(const struct fields *record, bool held)
{
	struct change change = { fields_text(record, RECORD_UUID), MARK_NONE };
	const char *folder = config_folder();

	if (held || mark_get(change.uuid) != MARK_NONE) {
		if (write_in(folder, &change))
			return fail("cannot remove the mark of cache %s from %s: %m", change.uuid, folder);
		if (drain_beneath(folder))
			return FAILED;
	}
	if (write_in_boot(record, &change))
		return fail("cannot remove the mark of cache %s from /boot", change.uuid);
	return 0;
}

int mark_clear(const struct fields *record)
{
	return clear(record, false);
}

static bool is_recorded(const struct hybrid *hybrid, const struct fields *record)
{
	struct block_device flash;
	struct cache cache;
	bool another = block_peek(&flash, hybrid->flash) && cache_read(&flash, &cache) &&
		       cache.uuid[0] && !fields_is(record, RECORD_UUID, cache.uuid);

	block_close(&flash);
	return !another && is_recorded_disk(record, hybrid->disk) && !record_is_pending(record);
}

void mark_drained(const struct hybrid *hybrid)
{
	const char *name = hybrid->name.kernel;
	struct fields record = {};

	if (record_load(name, &record) && is_recorded(hybrid, &record)) {
		if (drain_left_disk_whole(hybrid))
			mark_set(&record, MARK_CLEAN);
		/* A start that came just before the mark has not seen it. */
		if (!drain_left_disk_whole(hybrid) || (sysfs_mapped(name) && !mark_is_holding(name)))
			mark_clear(&record);
	}
	fields_clear(&record);
}

void mark_hold(const char *name, const char *write_policy)
{
	note_write(NOTE_HELD, name, write_policy);
}

bool mark_is_holding(const char *name)
{
	char policy[SYSFS_TEXT_BYTES];

	return note_read(NOTE_HELD, name, policy);
}

int mark_release(const char *name, const struct fields *record)
{
	char policy[SYSFS_TEXT_BYTES], message[2 * SYSFS_TEXT_BYTES];
	bool held = note_read(NOTE_HELD, name, policy);

	if (clear(record, held)) {
		if (held)
			advise("Until that succeeds, the device sends every write to its disk.");
		return FAILED;
	}
	if (!held)
		return 0;
	scnprintf(message, sizeof(message), "set write_policy %s", policy);
	if (mapper_message(name, message, NULL) || mapper_message(name, "drain cancel", NULL))
		return mapper_fail("cannot let %s keep writes on flash", name);
	mark_hold(name, "");
	return 0;
}
