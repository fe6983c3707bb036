// SPDX-License-Identifier: GPL-2.0
/* Finds the devices that check and recover are to work on. */
#include <string.h>
#include <sys/stat.h>

#include "device/loop.h"
#include "device/sysfs.h"
#include "device/table.h"
#include "output/report.h"
#include "pair/locate.h"
#include "pair/record.h"
#include "recovery/loss.h"
#include "recovery/match.h"
#include "recovery/operands.h"

int operands_given(struct pair *pair, const char *disk, const char *flash)
{
	return block_find_or_image(&pair->disk, disk) ?: block_find_or_image(&pair->flash, flash) ?:
	       pair_check_apart(pair);
}

static int find_flash(struct pair *pair, const struct fields *record)
{
	unsigned int matches = locate_any_flash(record, &pair->flash, &pair->cache);

	if (matches > 1)
		return fail("%u devices look like the flash of %s; give DISK and FLASH", matches,
			    pair->name.text);
	if (!matches) {
		pair->flash.path[0] = '\0';
		pair->cache = (struct cache) {};
	}
	return 0;
}

/* A file and its loop device are one. */
static dev_t number_of(const struct block_device *device)
{
	return device->number ?: loop_find(device->path);
}

static bool is_same(const struct block_device *one, const struct block_device *other)
{
	struct stat a, b;

	if (one->number || other->number)
		return number_of(one) == number_of(other);
	return !stat(one->path, &a) && !stat(other->path, &b) && a.st_dev == b.st_dev &&
	       a.st_ino == b.st_ino;
}

static bool is_retired_copy(const struct pair *pair, const struct fields *record)
{
	char uuid[CACHE_UUID_TEXT_BYTES];
	struct block_device flash;
	bool retired;

	if (!locate_open(pair->flash.path, &flash))
		return false;
	retired = cache_is_retired(&flash, uuid);
	block_close(&flash);
	return retired && fields_is(record, RECORD_UUID, uuid);
}

static int check_against(const struct pair *pair, const char *name, const struct fields *record,
			 bool accept_copies)
{
	dev_t disk = locate_named_disk(record);
	bool its_disk = disk && disk == number_of(&pair->disk), found, its_flash;
	struct block_device flash;
	char path[PATH_MAX];
	struct cache cache;

	if (!disk || fields_find(record, RECORD_RETIRED))
		return 0;
	found = locate_any_flash(record, &flash, &cache) == 1;
	its_flash = found && is_same(&flash, &pair->flash);
	if (its_disk == its_flash)
		return 0;
	if (its_disk && is_retired_copy(pair, record))
		return fail("%s is a retired copy of the flash of %s, and says nothing about %s",
			    pair->flash.path, name, pair->disk.path);
	if (accept_copies || !found)
		return 0;
	sysfs_node(disk, path);
	if (its_disk)
		complain("the cache of %s is on %s, not on %s", path, flash.path, pair->flash.path);
	else
		complain("the disk of %s is %s, not %s", flash.path, path, pair->disk.path);
	advise("Run 'hybridctl recover %s'. To rehearse, give copies of both devices.", name);
	advise("If the copy is to take the original's place, add --accept-disk.");
	return FAILED;
}

int operands_check_given(const struct pair *pair, bool accept_copies)
{
	struct fields names = {}, record = {};
	const struct field *name;
	int result = 0;

	record_list(&names);
	for_each_field(name, &names) {
		if (!result && record_load(name->key, &record))
			result = check_against(pair, name->key, &record, accept_copies);
		fields_clear(&record);
	}
	fields_clear(&names);
	return result;
}

static bool has_dirty_data_of(const struct block_device *flash, const struct block_device *disk)
{
	struct table table;
	struct cache cache;
	bool dirty;

	if (!cache_read(flash, &cache) || cache.verdict != HY_FORMAT_OK ||
	    loss_is_abandoned(cache.uuid) || disk_match(&cache, disk) != DISK_MATCHES)
		return false;
	table_read(flash, &cache, &table);
	dirty = table.dirty_count;
	table_clear(&table);
	return dirty;
}

int operands_check_missing(const struct pair *pair, const struct fields *record)
{
	const char *path = fields_find(record, RECORD_FLASH_FILE) ?:
			   fields_text(record, RECORD_FLASH_PATH);
	struct block_device flash = {}, disk = {};
	bool dirty = !pair->flash.path[0] && locate_open(path, &flash) &&
		     locate_open(pair->disk.path, &disk) && has_dirty_data_of(&flash, &disk);

	block_close(&flash);
	block_close(&disk);
	if (!dirty)
		return 0;
	complain("%s holds another cache that fits %s, with dirty data", path, pair->disk.path);
	advise("Start that one, or first run 'hybridctl recover %s %s'.", pair->disk.path, path);
	return FAILED;
}

static bool describes(const struct fields *record, const struct pair *pair)
{
	struct block_device flash;
	struct cache cache;

	if (pair->cache.uuid[0] && !fields_is(record, RECORD_UUID, pair->cache.uuid))
		return false;
	if (pair->disk.number && is_recorded_disk(record, pair->disk.number))
		return true;
	return pair->cache.uuid[0] && locate_any_flash(record, &flash, &cache) == 1 &&
	       is_same(&flash, &pair->flash);
}

bool operands_record(struct pair *pair, struct fields *record)
{
	struct fields names = {};
	const struct field *name;
	bool found = false;

	record_list(&names);
	for_each_field(name, &names) {
		found = record_load(name->key, record) && describes(record, pair) &&
			!device_name_parse(&pair->name, name->key);
		if (found)
			break;
		fields_clear(record);
	}
	fields_clear(&names);
	return found;
}

static int load_by_disk(struct pair *pair, const char *path, struct fields *record)
{
	if (block_find(&pair->disk, path))
		return FAILED;
	if (operands_record(pair, record))
		return 0;
	complain("no pair is remembered with %s as its disk", path);
	advise("Give FLASH too. If that is gone, nothing here holds the disk back: run fsck on it.");
	return FAILED;
}

static int load_by_name(struct pair *pair, const char *name, struct fields *record)
{
	int result = device_name_parse(&pair->name, name);

	if (result || record_load(pair->name.kernel, record))
		return result;
	if (errno == ENOENT)
		complain("no pair is remembered as %s", pair->name.text);
	else
		complain("cannot read what is remembered of %s: %m", pair->name.text);
	advise("Give DISK and FLASH instead.");
	return FAILED;
}

int operands_remembered(struct pair *pair, const char *word, struct fields *record)
{
	bool by_disk = strchr(word, '/');
	int result = by_disk ? load_by_disk(pair, word, record) : load_by_name(pair, word, record);

	result = result ?: find_flash(pair, record);
	if (!result && !by_disk && locate_disk(record, &pair->cache, &pair->disk) != 1)
		pair->disk.path[0] = '\0';
	return result;
}

int operands_need(const struct pair *pair, const struct block_device *device,
		  const struct fields *record)
{
	bool disk = device == &pair->disk;

	if (device->path[0])
		return 0;
	complain("cannot find or read the %s of %s, which was last at %s", disk ? "disk" : "flash",
		 pair->name.text, fields_text(record, disk ? RECORD_DISK_PATH : RECORD_FLASH_PATH));
	advise("If you know where it is, give DISK and FLASH.");
	if (!disk)
		advise("If it is gone for good, 'hybridctl recover %s --accept-loss' frees the disk.",
		       pair->name.text);
	return FAILED;
}
