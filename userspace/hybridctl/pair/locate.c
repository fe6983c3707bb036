// SPDX-License-Identifier: GPL-2.0
/*
 * Flash is known by its cache's UUID. The disk carries no mark, so it is known
 * by its identity, or failing that by its size and fingerprint. sysfs narrows
 * each search first, so as not to wake every drive in the machine.
 */
#include <string.h>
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

bool recorded_flash_is_blank(const struct fields *record)
{
	dev_t number = last_flash(record);
	struct block_device flash;
	struct cache cache;

	return sysfs_number(number, "size") == fields_number(record, RECORD_FLASH_SECTORS) &&
	       read_flash(number, &flash, &cache) && cache.verdict == HY_FORMAT_BLANK;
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

/* A copy that was recovered as a rehearsal says nothing about the real disk. */
static bool is_original(const struct fields *record, dev_t number)
{
	const char *recorded = fields_text(record, RECORD_FLASH_IDENTITY);
	char identity[SYSFS_TEXT_BYTES];

	sysfs_identity(number, identity);
	return !strcmp(recorded, identity);
}

bool locate_retired_flash(const struct fields *record)
{
	dev_t *devices = sysfs_devices();
	bool found = false;
	const dev_t *each;

	for (each = devices; *each && !found; each++)
		found = may_be_flash(record, *each) && is_original(record, *each) &&
			is_retired_flash(record, *each);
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

/* For a disk with no identity, or with one that others share, as some USB cases do. */
static bool has_contents(const struct fields *record, const struct cache *cache, dev_t number)
{
	char identity[SYSFS_TEXT_BYTES];
	struct block_device disk;
	bool recognised;

	sysfs_identity(number, identity);
	if (!fields_is(record, RECORD_DISK_IDENTITY, identity) ||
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
