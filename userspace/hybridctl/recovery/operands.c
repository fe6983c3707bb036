// SPDX-License-Identifier: GPL-2.0
/* Finds the devices that check and recover are to work on. */
#include <linux/string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output/report.h"
#include "pair/locate.h"
#include "pair/record.h"
#include "recovery/operands.h"

int operands_given(struct pair *pair, const char *disk, const char *flash)
{
	return block_find_or_image(&pair->disk, disk) ?: block_find_or_image(&pair->flash, flash) ?:
	       pair_check_apart(pair);
}

/* Whether @path still has the record's cache, even if that is retired or has lost its label. */
static bool holds_cache(struct pair *pair, const char *path, const struct fields *record)
{
	struct block_device *flash = &pair->flash;
	bool found;

	if (!*path || access(path, F_OK) || block_find_or_image(flash, path) || !block_open(flash))
		return false;
	found = cache_read(flash, &pair->cache) &&
		(pair->cache.uuid[0] || cache_read_unlabelled(flash, &pair->cache)) &&
		fields_is(record, RECORD_UUID, pair->cache.uuid);
	block_close(flash);
	return found;
}

static int find_flash(struct pair *pair, const struct fields *record)
{
	unsigned int matches;

	if (holds_cache(pair, fields_text(record, RECORD_FLASH_FILE), record))
		return 0;
	matches = locate_flash(record, &pair->flash, &pair->cache);
	if (matches > 1)
		return fail("%u devices look like the flash of %s; give DISK and FLASH", matches,
			    pair->name.text);
	if (!matches && !holds_cache(pair, fields_text(record, RECORD_FLASH_PATH), record)) {
		pair->flash.path[0] = '\0';
		pair->cache = (struct cache) {};
	}
	return 0;
}

static bool is_same_file(const char *one, const char *other)
{
	struct stat a, b;

	if (stat(one, &a) || stat(other, &b))
		return false;
	return a.st_rdev ? a.st_rdev == b.st_rdev : a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

static bool describes(const struct fields *record, const struct pair *pair)
{
	struct pair remembered = {};

	if (pair->cache.uuid[0] && !fields_is(record, RECORD_UUID, pair->cache.uuid))
		return false;
	if (pair->disk.number && is_recorded_disk(record, pair->disk.number))
		return true;
	return pair->cache.uuid[0] && !find_flash(&remembered, record) &&
	       is_same_file(remembered.flash.path, pair->flash.path);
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
