// SPDX-License-Identifier: GPL-2.0
/* Makes and removes records, as pairs come and go. */
#include <string.h>

#include "boot/folder.h"
#include "boot/notes.h"
#include "boot/notify.h"
#include "boot/tables.h"
#include "device/hold.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/layers.h"
#include "pair/locate.h"
#include "pair/mark.h"
#include "pair/record.h"
#include "pair/state.h"
#include "recovery/loss.h"

/* A new cache has had its UUID only since the target formatted it. */
static bool read_uuid(const struct pair *pair, struct fields *record)
{
	struct block_device flash;
	struct cache cache;
	bool readable = block_peek(&flash, pair->flash.number) && cache_read(&flash, &cache);

	block_close(&flash);
	if (readable)
		fields_set(record, RECORD_UUID, cache.uuid);
	return readable;
}

static void describe(const struct pair *pair, struct fields *record)
{
	char text[SYSFS_TEXT_BYTES], path[PATH_MAX];
	const struct field *field;

	sysfs_node(pair->flash.number, path);
	fields_set(record, RECORD_FLASH_PATH, path);
	if (pair->flash_file[0])
		fields_set(record, RECORD_FLASH_FILE, pair->flash_file);
	fields_set_number(record, RECORD_FLASH_SECTORS, sysfs_number(pair->flash.number, "size"));
	sysfs_identity(pair->flash.number, text);
	fields_set(record, RECORD_FLASH_IDENTITY, text);

	sysfs_node(pair->disk.number, path);
	fields_set(record, RECORD_DISK_PATH, path);
	fields_set_number(record, RECORD_DISK_SECTORS, pair->disk.sectors);
	sysfs_identity(pair->disk.number, text);
	fields_set(record, RECORD_DISK_IDENTITY, text);
	sysfs_attachment(pair->disk.number, text);
	fields_set(record, RECORD_DISK_ATTACHMENT, text);

	for_each_field(field, &pair->tunables)
		if (strcmp(field->key, "accept_disk"))
			fields_set(record, field->key, field->value);
}

static bool agree_on(const struct fields *one, const struct fields *other, const char *key)
{
	return !strcmp(fields_text(one, key), fields_text(other, key));
}

/* What the user chose outlasts a restart, and a cache that boot had to retire. */
static void inherit_choices(const struct fields *earlier, struct fields *record)
{
	const struct field *field;

	if (!agree_on(earlier, record, RECORD_UUID) && !record_is_uncached(earlier))
		return;
	for_each_field(field, earlier)
		if (!key_is_fact(field->key) && !fields_find(record, field->key) &&
		    strcmp(field->key, "sector_size"))
			fields_set(record, field->key, field->value);
}

/* No witness need notice that the disk has gone on. */
static int abandon_rival(const char *name, struct fields *record, void *context)
{
	const struct fields *successor = context;
	dev_t disk = locate_named_disk(record);

	(void)name;
	if (disk && disk == locate_named_disk(successor) && fields_find(record, RECORD_UUID) &&
	    !agree_on(record, successor, RECORD_UUID))
		loss_abandon(fields_text(record, RECORD_UUID));
	return 0;
}

/* Were two records to name one disk, boot could start the one whose cache is stale. */
static int supersede(const char *name, struct fields *record, void *context)
{
	const struct pair *pair = context;

	if (strcmp(name, pair->name.kernel) && locate_named_disk(record) == pair->disk.number &&
	    config_remove(name))
		say("The disk is no longer remembered as that of %s.", name);
	return 0;
}

/* Returns whether that is news. */
static bool note_boot_folder(struct fields *record)
{
	char place[PATH_MAX];

	if (!boot_folder_place(place) || fields_is(record, RECORD_BOOT_FOLDER, place))
		return false;
	fields_set(record, RECORD_BOOT_FOLDER, place);
	return true;
}

/* Adds to @record and stores it. Sets *@news if boot would now go another way. */
static bool remember(const struct pair *pair, struct fields *record, bool *news)
{
	const char *name = pair->name.kernel;
	struct fields earlier = {};
	char file[SYSFS_TEXT_BYTES];

	describe(pair, record);
	record_read(name, &earlier);
	inherit_choices(&earlier, record);
	/* Started by way of its loop device, the flash is still that file. */
	if (agree_on(&earlier, record, RECORD_UUID) && !pair->flash_file[0] &&
	    fields_find(&earlier, RECORD_FLASH_FILE) &&
	    sysfs_text(pair->flash.number, "loop/backing_file", file))
		fields_set(record, RECORD_FLASH_FILE, file);
	/* Kept, since an initramfs may later be built where this cannot be seen. */
	if (boot_is_installed() && !fields_find(record, RECORD_FLASH_FILE) &&
	    boot_needs_early(pair->disk.number))
		fields_set(record, RECORD_EARLY, "on");
	if (fields_find(&earlier, RECORD_BOOT_FOLDER))
		fields_set(record, RECORD_BOOT_FOLDER, fields_text(&earlier, RECORD_BOOT_FOLDER));
	*news = (fields_is(record, RECORD_EARLY, "on") && note_boot_folder(record)) ||
		!agree_on(&earlier, record, RECORD_UUID) || !config_exists(name) ||
		!agree_on(&earlier, record, RECORD_FLASH_IDENTITY) ||
		!agree_on(&earlier, record, RECORD_DISK_IDENTITY) || record_is_pending(&earlier);
	fields_clear(&earlier);
	record_for_each(abandon_rival, record);
	if (!record_store(name, record))
		return false;
	if (note_is(NOTE_FORGOTTEN, name, fields_text(record, RECORD_UUID)))
		note_write(NOTE_FORGOTTEN, name, "");
	record_for_each(supersede, (void *)pair);
	return true;
}

void record_save(const struct pair *pair)
{
	struct fields record = {};
	bool news;

	if (!read_uuid(pair, &record) || !remember(pair, &record, &news)) {
		caution("cannot remember %s in %s: %m", pair->name.text, config_folder());
		advise("To start it again, give DISK and FLASH as well as its name.");
	} else if (news && boot_is_installed()) {
		boot_check_disk(&pair->disk, caution);
		boot_notify_change(pair->disk.number);
	}
	fields_clear(&record);
}

int record_save_pending(const struct pair *pair)
{
	char boot[SYSFS_TEXT_BYTES];
	struct fields record = {};
	int result = 0;
	bool news;

	if (!sysfs_boot_id(boot))
		return fail("cannot tell this boot from the next; is /proc mounted?");
	fields_set(&record, RECORD_UUID, pair->cache.uuid);
	fields_set(&record, RECORD_NOT_DURING, boot);
	if (!remember(pair, &record, &news))
		result = fail("cannot remember %s in %s: %m", pair->name.text, config_folder());
	fields_clear(&record);
	return result ?: boot_notify_change(0);
}

int record_follow_boot_folder(const char *name, struct fields *record)
{
	if (!note_boot_folder(record))
		return 0;
	if (!record_store(name, record))
		return fail("cannot note in %s where /boot is: %m", config_folder());
	return boot_notify_change(0);
}

void record_retire(const char *name, const char *why)
{
	struct fields record = {};

	if (!record_load(name, &record))
		return;
	fields_set(&record, RECORD_RETIRED, why);
	if (!record_store(name, &record))
		caution("cannot note in %s that %s has no cache: %m", config_folder(), name);
	fields_clear(&record);
}

void record_forget_knowing(const char *name, bool may_have_partitions)
{
	struct fields record = {};
	dev_t hidden = 0;

	if (!record_read(name, &record) && errno == ENOENT)
		return;
	if (!record_is_pending(&record))
		hidden = locate_named_disk(&record);
	if (fields_find(&record, RECORD_UUID))
		loss_abandon(fields_text(&record, RECORD_UUID));
	if (mark_get(fields_text(&record, RECORD_UUID)) != MARK_NONE)
		mark_clear(&record);
	hold_end(hidden);
	/* In an initramfs, what is removed is only a copy. */
	if (!state_override())
		note_write(NOTE_FORGOTTEN, name, fields_text(&record, RECORD_UUID));
	fields_clear(&record);
	if (!config_remove(name)) {
		caution("cannot remove the record of %s from %s: %m", name, config_folder());
		return;
	}
	layers_return(hidden, may_have_partitions);
	boot_notify_change(hidden);
}

void record_forget(const char *name)
{
	record_forget_knowing(name, true);
}
