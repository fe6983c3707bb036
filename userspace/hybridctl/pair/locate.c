// SPDX-License-Identifier: GPL-2.0
/*
 * Flash is known by its cache's UUID. The disk carries no mark, so it is known
 * by its identity, or failing that by its size and witnesses. sysfs narrows
 * each search first, so as not to wake every drive in the machine.
 */
#include <linux/string.h>
#include <sys/stat.h>

#include "device/sysfs.h"
#include "output/report.h"
#include "pair/locate.h"
#include "pair/record.h"

static bool read_flash(dev_t number, struct block_device *flash, struct cache *cache)
{
	bool readable = block_peek(flash, number) && cache_read(flash, cache);

	block_close(flash);
	return readable;
}

static dev_t last_flash(const struct fields *record)
{
	struct stat node;

	if (stat(fields_text(record, RECORD_FLASH_PATH), &node) || !S_ISBLK(node.st_mode))
		return 0;
	return node.st_rdev;
}

static bool may_be_flash(const struct fields *record, dev_t number)
{
	return number == last_flash(record) ||
	       sysfs_number(number, "size") == fields_number(record, RECORD_FLASH_SECTORS);
}

static bool is_retired_flash(const struct fields *record, dev_t number)
{
	char uuid[CACHE_UUID_TEXT_BYTES];
	struct block_device flash;
	bool retired = block_peek(&flash, number) && cache_is_retired(&flash, uuid);

	block_close(&flash);
	return retired && fields_is(record, RECORD_UUID, uuid);
}

/* udev may have known a device only when it was recorded, or only now. */
static bool identity_allows(const char *recorded, dev_t device)
{
	char present[SYSFS_TEXT_BYTES];

	sysfs_identity(device, present);
	return !strcmp(recorded, present) || (!recorded[0] && identity_is_udevs(present)) ||
	       (!present[0] && identity_is_udevs(recorded));
}

bool is_recorded_flash(const struct fields *record, dev_t flash)
{
	return identity_allows(fields_text(record, RECORD_FLASH_IDENTITY), flash);
}

/* A copy that was recovered as a rehearsal says nothing about the real disk. */
dev_t locate_retired_flash(const struct fields *record)
{
	dev_t *devices = sysfs_devices(), found = 0;
	const dev_t *each;

	for (each = devices; *each && !found; each++)
		if (may_be_flash(record, *each) && is_recorded_flash(record, *each) &&
		    is_retired_flash(record, *each))
			found = *each;
	free(devices);
	return found;
}

unsigned int locate_flash(const struct fields *record, struct block_device *flash,
			  struct cache *cache)
{
	dev_t *devices = sysfs_devices();
	struct block_device candidate;
	unsigned int matches = 0;
	const dev_t *each;
	struct cache found;

	/* Even if the old path matches, go on: it may now lead to a stale clone. */
	for (each = devices; *each; each++) {
		if (!may_be_flash(record, *each) || !read_flash(*each, &candidate, &found) ||
		    !fields_is(record, RECORD_UUID, found.uuid))
			continue;
		*flash = candidate;
		*cache = found;
		matches++;
	}
	free(devices);
	return matches;
}

bool locate_open(const char *path, struct block_device *device)
{
	struct stat node;

	if (stat(path, &node) || !(S_ISBLK(node.st_mode) || S_ISREG(node.st_mode)))
		return false;
	*device = (struct block_device) { .number = node.st_rdev };
	strscpy(device->path, path, sizeof(device->path));
	return block_open(device);
}

/* Under foreign data, the slots may have been overwritten too. */
static bool holds_cache(const struct fields *record, const char *path, struct block_device *flash,
			struct cache *cache)
{
	bool found;

	if (!locate_open(path, flash))
		return false;
	found = cache_read(flash, cache) && cache->verdict != HY_FORMAT_FOREIGN &&
		(cache->uuid[0] || cache_read_unlabelled(flash, cache)) &&
		fields_is(record, RECORD_UUID, cache->uuid);
	block_close(flash);
	return found;
}

unsigned int locate_any_flash(const struct fields *record, struct block_device *flash,
			      struct cache *cache)
{
	char path[PATH_MAX];
	unsigned int matches;
	dev_t retired;

	if (holds_cache(record, fields_text(record, RECORD_FLASH_FILE), flash, cache))
		return 1;
	matches = locate_flash(record, flash, cache);
	if (matches)
		return matches;
	retired = locate_retired_flash(record);
	if (!retired)
		return holds_cache(record, fields_text(record, RECORD_FLASH_PATH), flash, cache) &&
		       !(flash->number && is_retired_flash(record, flash->number));
	sysfs_node(retired, path);
	return holds_cache(record, path, flash, cache);
}

static bool has_attachment(const struct fields *record, dev_t disk)
{
	char text[SYSFS_TEXT_BYTES];

	sysfs_attachment(disk, text);
	return text[0] && fields_is(record, RECORD_DISK_ATTACHMENT, text);
}

static bool has_identity(const struct fields *record, dev_t disk)
{
	char text[SYSFS_TEXT_BYTES];

	sysfs_identity(disk, text);
	return text[0] && fields_is(record, RECORD_DISK_IDENTITY, text);
}

bool is_recorded_disk(const struct fields *record, dev_t disk)
{
	return has_attachment(record, disk) || has_identity(record, disk);
}

bool is_other_usb_disk(const struct cache *cache, dev_t disk)
{
	struct fields names = {}, record = {};
	char present[SYSFS_TEXT_BYTES];
	const struct field *name;
	bool other = false;

	sysfs_identity(disk, present);
	if (!identity_is_udevs(present))
		return false;
	record_list(&names);
	for_each_field(name, &names) {
		other |= record_load(name->key, &record) &&
			 fields_is(&record, RECORD_UUID, cache->uuid) &&
			 identity_is_udevs(fields_text(&record, RECORD_DISK_IDENTITY)) &&
			 !is_recorded_disk(&record, disk);
		fields_clear(&record);
	}
	fields_clear(&names);
	return other;
}

/* For a disk with no identity, or with one that others share, as some USB cases do. */
static bool has_contents(const struct fields *record, const struct cache *cache, dev_t number)
{
	struct block_device disk;
	bool recognised;

	if (!identity_allows(fields_text(record, RECORD_DISK_IDENTITY), number) ||
	    sysfs_number(number, "size") != fields_number(record, RECORD_DISK_SECTORS))
		return false;
	recognised = block_peek(&disk, number) && cache_recognises(cache, &disk);
	block_close(&disk);
	return recognised;
}

/* From the surest sign of the disk to the weakest. */
enum sign { BY_ATTACHMENT, BY_IDENTITY, BY_CONTENTS };

static bool shows(enum sign sign, const struct fields *record, const struct cache *cache,
		  dev_t number)
{
	if (sign == BY_ATTACHMENT)
		return has_attachment(record, number);
	if (sign == BY_IDENTITY)
		return has_identity(record, number);
	return has_contents(record, cache, number);
}

unsigned int locate_disk(const struct fields *record, const struct cache *cache,
			 struct block_device *disk)
{
	enum sign weakest = cache ? BY_CONTENTS : BY_IDENTITY;
	dev_t *devices = sysfs_devices();
	unsigned int matches = 0;
	const dev_t *each;
	enum sign sign;

	for (sign = 0; sign <= weakest && matches != 1; sign++) {
		matches = 0;
		for (each = devices; *each; each++) {
			if (!shows(sign, record, cache, *each))
				continue;
			*disk = (struct block_device) { .number = *each };
			sysfs_node(*each, disk->path);
			matches++;
		}
	}
	free(devices);
	return matches;
}

dev_t locate_named_disk(const struct fields *record)
{
	struct block_device disk;

	return locate_disk(record, NULL, &disk) == 1 ? disk.number : 0;
}
