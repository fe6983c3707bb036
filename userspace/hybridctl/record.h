/* SPDX-License-Identifier: GPL-2.0 */
/* What is saved of a pair (record.c), and finding its devices by that (locate.c). */
#ifndef HYBRIDCTL_RECORD_H
#define HYBRIDCTL_RECORD_H

#include "dm-hybrid/core/common/settings.h"
#include "hybridctl/cache.h"
#include "hybridctl/pair.h"
#include "lib/fields.h"

/*
 * Files of KEY=VALUE lines that people edit, with whatever editor they have.
 */

/* Adds a good entry to @entries, in its usual spelling. Otherwise writes the cause. */
typedef bool config_judge(struct fields *entries, const char *key, const char *value,
			  char complaint[HY_COMPLAINT_BYTES]);

/*
 * Reads what it can. Each bad line goes to @faults, with its number as the key
 * and the cause as the value. Comments and bad lines are kept in @entries as
 * remarks, so that config_store() writes them back.
 *
 * These two report nothing, and leave the cause of a failure in errno.
 */
bool config_load(const char *path, config_judge *judge, struct fields *entries,
		 struct fields *faults);
bool config_store(const char *path, const struct fields *entries);

bool config_is_remark(const struct field *entry);

/*
 * The keys of a pair's record. Every tunable is one too, bare or after a profile's prefix.
 */

/* Facts, which hybridctl writes. */
#define RECORD_UUID		"cache.uuid"
#define RECORD_RETIRED		"cache.retired"		/* why the disk goes without it */
#define RECORD_FLASH_PATH	"flash.path"
#define RECORD_FLASH_FILE	"flash.file"
#define RECORD_FLASH_SECTORS	"flash.sectors"
#define RECORD_FLASH_IDENTITY	"flash.identity"
/* The flash that a move was going to. */
#define RECORD_NEXT_PATH	"next.path"
#define RECORD_NEXT_SECTORS	"next.sectors"
#define RECORD_NEXT_IDENTITY	"next.identity"		/* none for a file */
#define RECORD_DISK_PATH	"disk.path"
#define RECORD_DISK_SECTORS	"disk.sectors"
#define RECORD_DISK_IDENTITY	"disk.identity"
#define RECORD_DISK_ATTACHMENT	"disk.attachment"
#define RECORD_NOT_DURING	"boot.not_during"	/* the ID of a boot to sit out */
#define RECORD_UNANNOUNCED	"boot.unannounced"	/* an initramfs may still name the cache before */
#define RECORD_BOOT_FOLDER	"boot.folder"		/* where the initramfs finds the mark */

/* Choices, which are on or off. */
#define RECORD_START		"boot.start"
#define RECORD_EARLY		"boot.early"
#define RECORD_WATCH		"boot.watch"

#define PROFILE_BATTERY		"battery."
#define PROFILE_MAINS		"mains."

/* A config_judge. */
bool key_judge(struct fields *record, const char *key, const char *value,
	       char complaint[HY_COMPLAINT_BYTES]);

/* Whether it is spelt like a tunable, but is none in this release. A record keeps it, unused. */
bool key_is_unknown_setting(const char *key);

bool key_is_fact(const char *key);
bool key_is_choice(const char *key);

/* @key without its profile's prefix, if it has one. */
const char *key_without_profile(const char *key);

/*
 * What hybridctl remembers of a pair, so that it can be started by name and at
 * boot. The flash and the disk need none of it. Each @name is the kernel's.
 */

/*
 * These report nothing, and leave the cause of a failure in errno. A bad line is
 * passed over, since a slip of the pen must not keep a disk from its cache.
 * record_read() gives even a record that names no cache, which record_load() fails.
 */
bool record_read(const char *name, struct fields *record);
bool record_load(const char *name, struct fields *record);
bool record_store(const char *name, const struct fields *record);

/* Fails if the record is missing, names no cache or has bad lines, and names each of those. */
int record_check(const char *name);

/* Gives the name of each record as a key. */
void record_list(struct fields *names);

struct record_cursor {
	const char *name;
	struct fields record, names;
	size_t next;
};

bool record_cursor_next(struct record_cursor *cursor);
void record_cursor_clear(struct record_cursor *cursor);

/* Declares @each, whose name and record are those of each pair that record_load() gives. */
#define for_each_record(each) \
	for (struct record_cursor each __attribute__((cleanup(record_cursor_clear))) = {}; \
	     record_cursor_next(&each);)

/* Visits what record_read() gives of each, and fails if any visit does. */
int record_for_each(int (*visit)(const char *name, struct fields *record, void *context),
		    void *context);

/* Adds the recorded tunables to the pair's own, which take precedence. */
void record_tunables(const struct fields *record, struct pair *pair);

/* Whether the pair waits for the next boot, while its disk is still used bare. */
bool record_is_pending(const struct fields *record);

/* Whether the disk has gone on without the cache, which is retired or bypassed. */
bool record_is_uncached(const struct fields *record);

/* The rest are in remember.c. They tell udev and the initramfs what they need to know. */

/* Records a pair that has just started. A failure is only a warning. */
void record_save(const struct pair *pair);

/* The same for one that has moved to other flash. Fails unless every boot will know of that. */
int record_save_moved(const struct pair *pair);

/* Tries again what that left undone. */
int record_announce(const char *name, struct fields *record);

/* Records a pair that is to start from the next boot on. pair->cache has its UUID. */
int record_save_pending(const struct pair *pair);

/* For a pair that the initramfs has started: keeps up with where /boot is. */
int record_follow_boot_folder(const char *name, struct fields *record);

/* Notes that the disk is complete by itself, and is to be mapped straight under @name. */
void record_retire(const char *name, const char *why);

/* The disk goes on by itself, so its cache, and any copy of that, is refused from now on. */
void record_forget(const char *name);

/* The same, without waking a disk to look for partitions that it is known not to have. */
void record_forget_knowing(const char *name, bool may_have_partitions);

/*
 * Finds the devices of a record, whatever the kernel calls them now. Nothing
 * here reports, and only locate_open() leaves a device open.
 */

/* These return how many devices match; the results mean something only if that is 1. */
unsigned int locate_flash(const struct fields *record, struct block_device *flash,
			  struct cache *cache);
/* The same, but it may be a file, be retired, or have lost its label. */
unsigned int locate_any_flash(const struct fields *record, struct block_device *flash,
			      struct cache *cache);
/* With a NULL @cache, this reads no device. */
unsigned int locate_disk(const struct fields *record, const struct cache *cache,
			 struct block_device *disk);

/* Whether it is worth reading, to see if it is the record's flash. */
bool may_be_flash(const struct fields *record, dev_t number);

/* Whether the record names this device, judged without reading it. */
bool is_recorded_disk(const struct fields *record, dev_t disk);
bool is_recorded_flash(const struct fields *record, dev_t flash);

/* Whether the record of @cache has another serial number from udev, which the module never sees. */
bool is_other_usb_disk(const struct cache *cache, dev_t disk);

/* The one disk that the record names, judged in the same way, or 0. */
dev_t locate_named_disk(const struct fields *record);

/* The record's flash if its cache is retired, which left the disk complete, or 0. */
dev_t locate_retired_flash(const struct fields *record);

/* Opens whatever device or file is at a recorded path, for reading. */
bool locate_open(const char *path, struct block_device *device);

/*
 * From a record to its pair, for start and for boot.
 */

/* If the record's flash is a file, gives it a loop device until pair_release(). */
int pair_attach_recorded(struct pair *pair, const struct fields *record);

/* Like pair_find(), after pair_attach_recorded(). */
int pair_find_recorded(struct pair *pair, const struct fields *record);

/* The same for the disk alone. @cache is NULL if there is none to recognise it. */
int pair_find_recorded_disk(struct pair *pair, const struct fields *record,
			    const struct cache *cache);

#endif
