// SPDX-License-Identifier: GPL-2.0
/* From a record to its devices, and from a pair to its record. */

#include <linux/string.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hybridctl/boot.h"
#include "hybridctl/drive.h"
#include "hybridctl/move.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "hybridctl/recovery.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"

/*
 * Flash is known by its cache's UUID. The disk carries no mark, so it is known
 * by its identity, or failing that by its size and witnesses. sysfs narrows
 * each search first, so as not to wake every drive in the machine.
 */

static dev_t last_flash(const struct fields *record)
{
	struct stat node;

	if (stat(fields_text(record, RECORD_FLASH_PATH), &node) || !S_ISBLK(node.st_mode))
		return 0;
	return node.st_rdev;
}

/* It may have been given another size. */
bool may_be_flash(const struct fields *record, dev_t number)
{
	char identity[SYSFS_TEXT_BYTES];

	sysfs_identity(number, identity);
	return number == last_flash(record) || (identity[0] && fields_is(record, RECORD_FLASH_IDENTITY, identity)) ||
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
	for_each_device(each, sysfs_devices())
		if (may_be_flash(record, each) && is_recorded_flash(record, each) &&
		    is_retired_flash(record, each))
			return each;
	return 0;
}

unsigned int locate_flash(const struct fields *record, struct block_device *flash,
			  struct cache *cache)
{
	unsigned int matches = 0;
	struct cache found;

	/* Even if the old path matches, go on: it may now lead to a stale clone. */
	for_each_device(each, sysfs_devices()) {
		if (!may_be_flash(record, each) || !cache_peek(each, &found) ||
		    !fields_is(record, RECORD_UUID, found.uuid))
			continue;
		*flash = (struct block_device) { .number = each };
		sysfs_node(each, flash->path);
		*cache = found;
		matches++;
	}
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
	char present[SYSFS_TEXT_BYTES];

	sysfs_identity(disk, present);
	if (!identity_is_udevs(present))
		return false;
	for_each_record(each)
		if (fields_is(&each.record, RECORD_UUID, cache->uuid) &&
		    identity_is_udevs(fields_text(&each.record, RECORD_DISK_IDENTITY)) &&
		    !is_recorded_disk(&each.record, disk))
			return true;
	return false;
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
	enum sign weakest = cache ? BY_CONTENTS : BY_IDENTITY, sign;
	unsigned int matches = 0;

	for (sign = 0; sign <= weakest && matches != 1; sign++) {
		matches = 0;
		for_each_device(each, sysfs_devices()) {
			if (!shows(sign, record, cache, each))
				continue;
			*disk = (struct block_device) { .number = each };
			sysfs_node(each, disk->path);
			matches++;
		}
	}
	return matches;
}

dev_t locate_named_disk(const struct fields *record)
{
	struct block_device disk;

	return locate_disk(record, NULL, &disk) == 1 ? disk.number : 0;
}

/*
 * Finds the devices of a record, and says what to do if it cannot.
 */

static int need_one(unsigned int matches, const struct pair *pair, const char *role,
		    const char *last_path)
{
	if (matches == 1)
		return 0;
	if (matches)
		complain("%u devices look like the %s of %s", matches, role, pair->name.text);
	else
		complain("cannot find the %s of %s, which was last at %s", role, pair->name.text,
			 last_path);
	advise("If you know where it is, run 'hybridctl start NAME DISK FLASH'.");
	return FAILED;
}

static int advise_on_lost_flash(void)
{
	advise("If the flash is gone for good, see 'hybridctl recover NAME --accept-loss'.");
	return FAILED;
}

int pair_attach_recorded(struct pair *pair, const struct fields *record)
{
	strscpy(pair->flash_file, fields_text(record, RECORD_FLASH_FILE), sizeof(pair->flash_file));
	if (pair->flash_file[0] && flash_file_attach(pair))
		return access(pair->flash_file, F_OK) ? advise_on_lost_flash() : FAILED;
	return 0;
}

int pair_find_recorded_disk(struct pair *pair, const struct fields *record,
			    const struct cache *cache)
{
	struct block_device disk;

	return need_one(locate_disk(record, cache, &disk), pair, "disk",
			fields_text(record, RECORD_DISK_PATH)) ?:
	       block_find(&pair->disk, disk.path);
}

int pair_find_recorded(struct pair *pair, const struct fields *record)
{
	struct block_device flash;
	struct cache cache;
	unsigned int matches = locate_flash(record, &flash, &cache);

	if (need_one(matches, pair, "flash",
		     pair->flash_file[0] ? pair->flash_file : fields_text(record, RECORD_FLASH_PATH)))
		return matches ? FAILED : advise_on_lost_flash();
	if (cache.verdict != HY_FORMAT_OK)
		return fail("%s: %s", flash.path, hy_verdict_text(cache.verdict));
	return pair_find_recorded_disk(pair, record, &cache) ?:
	       block_find(&pair->flash, flash.path) ?: pair_check_apart(pair);
}

/*
 * Makes and removes records, as pairs come and go.
 */

/* A new cache has had its UUID only since the target formatted it. */
static bool read_uuid(const struct pair *pair, struct fields *record)
{
	struct cache cache;

	if (!cache_peek(pair->flash.number, &cache))
		return false;
	fields_set(record, RECORD_UUID, cache.uuid);
	return true;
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
	if (agree_on(&earlier, record, RECORD_UUID) && fields_find(&earlier, RECORD_UNANNOUNCED))
		fields_set(record, RECORD_UNANNOUNCED, "yes");
	fields_clear(&earlier);
	/* First, so that every boot that knows the new cache holds it, while another may not. */
	if (fields_find(record, RECORD_UNANNOUNCED) && mark_is_holding(name) && !mark_set(record, MARK_CLEAN))
		return false;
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
	} else if (fields_find(&record, RECORD_UNANNOUNCED)) {
		record_announce(pair->name.kernel, &record);
	} else if (news && boot_is_installed()) {
		boot_check_disk(&pair->disk, caution);
		boot_notify_change(pair->disk.number);
	}
	fields_clear(&record);
}

int record_announce(const char *name, struct fields *record)
{
	if (!fields_find(record, RECORD_UNANNOUNCED))
		return 0;
	if (boot_notify_change(locate_named_disk(record)))
		return FAILED;
	fields_remove(record, RECORD_UNANNOUNCED);
	return record_store(name, record) ? 0 : fail("cannot write to %s: %m", config_folder());
}

int record_save_moved(const struct pair *pair)
{
	struct fields record = {};
	int result;
	bool news;

	fields_set(&record, RECORD_UNANNOUNCED, "yes");
	if (read_uuid(pair, &record) && remember(pair, &record, &news))
		result = record_announce(pair->name.kernel, &record);
	else
		result = fail("cannot remember %s in %s: %m", pair->name.text, config_folder());
	if (boot_is_installed())
		boot_check_disk(&pair->disk, caution);
	fields_clear(&record);
	return result;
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
	if (hidden)
		detached_save(name, &record);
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
