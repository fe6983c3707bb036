/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finds the devices of a record, whatever the kernel calls them now. Nothing
 * here reports, and only locate_open() leaves a device open.
 */
#ifndef HYBRIDCTL_LOCATE_H
#define HYBRIDCTL_LOCATE_H

#include "device/cache.h"
#include "util/fields.h"

/* These return how many devices match; the results mean something only if that is 1. */
unsigned int locate_flash(const struct fields *record, struct block_device *flash,
			  struct cache *cache);
/* The same, but it may be a file, be retired, or have lost its label. */
unsigned int locate_any_flash(const struct fields *record, struct block_device *flash,
			      struct cache *cache);
/* With a NULL @cache, this reads no device. */
unsigned int locate_disk(const struct fields *record, const struct cache *cache,
			 struct block_device *disk);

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

#endif
