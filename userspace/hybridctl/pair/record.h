/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What hybridctl remembers of a pair, so that it can be started by name. This
 * is only a convenience: the flash and the disk need none of it.
 */
#ifndef HYBRIDCTL_RECORD_H
#define HYBRIDCTL_RECORD_H

#include "pair/pair.h"

/* Keys of a record, besides the tunables. */
#define RECORD_UUID		"cache.uuid"
#define RECORD_FLASH_PATH	"flash.path"
#define RECORD_FLASH_SECTORS	"flash.sectors"
#define RECORD_DISK_PATH	"disk.path"
#define RECORD_DISK_SECTORS	"disk.sectors"
#define RECORD_DISK_IDENTITY	"disk.identity"
#define RECORD_DISK_ATTACHMENT	"disk.attachment"

/* Records a pair that has just started. A failure is only a warning. */
void record_save(const struct pair *pair);

/* @name is the kernel's. Reports nothing, and leaves the cause of a failure in errno. */
bool record_load(const char *name, struct fields *record);

/* Gives the name of each record as a key. */
void record_list(struct fields *names);

/* Adds the recorded tunables to those in @tunables, which take precedence. */
int record_tunables(const struct fields *record, struct fields *tunables);

void record_forget(const char *name);

#endif
