/* SPDX-License-Identifier: GPL-2.0 */
/* The keys of a pair's record. Every tunable is one too, bare or after a profile's prefix. */
#ifndef HYBRIDCTL_KEYS_H
#define HYBRIDCTL_KEYS_H

#include "pair/config.h"

/* Facts, which hybridctl writes. */
#define RECORD_UUID		"cache.uuid"
#define RECORD_RETIRED		"cache.retired"		/* why the disk goes without it */
#define RECORD_FLASH_PATH	"flash.path"
#define RECORD_FLASH_FILE	"flash.file"
#define RECORD_FLASH_SECTORS	"flash.sectors"
#define RECORD_FLASH_IDENTITY	"flash.identity"
#define RECORD_DISK_PATH	"disk.path"
#define RECORD_DISK_SECTORS	"disk.sectors"
#define RECORD_DISK_IDENTITY	"disk.identity"
#define RECORD_DISK_ATTACHMENT	"disk.attachment"
#define RECORD_NOT_DURING	"boot.not_during"	/* the ID of a boot to sit out */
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

bool key_is_fact(const char *key);
bool key_is_choice(const char *key);

/* @key without its profile's prefix, if it has one. */
const char *key_without_profile(const char *key);

#endif
