/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finds the devices of a record, whatever the kernel calls them now. Nothing
 * here reports, and the devices that it gives are closed.
 */
#ifndef HYBRIDCTL_LOCATE_H
#define HYBRIDCTL_LOCATE_H

#include "device/cache.h"
#include "util/fields.h"

/* These return how many devices match; the results mean something only if that is 1. */
unsigned int locate_flash(const struct fields *record, struct block_device *flash,
			  struct cache *cache);
/* With a NULL @cache, this reads no device. */
unsigned int locate_disk(const struct fields *record, const struct cache *cache,
			 struct block_device *disk);

/* Whether the record names this disk, judged without reading it. */
bool is_recorded_disk(const struct fields *record, dev_t disk);

/* The one device that the record names, judged in the same way, or 0. */
dev_t locate_named_disk(const struct fields *record);

/* Whether the record's cache is there but retired, which left its disk complete. */
bool locate_retired_flash(const struct fields *record);

/* Whether the device where the record's flash was last seen is now blank. */
bool recorded_flash_is_blank(const struct fields *record);

#endif
