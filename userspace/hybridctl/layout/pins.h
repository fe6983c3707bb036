/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The record of which files and folders of a volume are pinned. It is in the
 * state folder and holds file handles, never names: paths exist only in memory.
 */
#ifndef HYBRIDCTL_PINS_H
#define HYBRIDCTL_PINS_H

#include <sys/stat.h>

#include "layout/view.h"

struct pin {
	char *path;	/* NULL if this mount does not show it, or it went before any load */
	bool folder;
	bool gone;	/* deleted, or replaced */
	char *handle;
	char *parent;	/* the handle of the folder that holds a file; a folder's own */
};

/* The handle to open it by: a folder's @parent also has the way to it. */
static inline const char *pin_handle(const struct pin *pin)
{
	return pin->folder ? pin->parent : pin->handle;
}

/* Starts as all zeroes. */
struct pins {
	struct pin *items;
	size_t count;
	struct stat loaded;	/* of the record */
	bool untidy;		/* pins_follow() may have left slots that no pinned file uses */
};

#define for_each_pin(pin, pins) \
	for ((pin) = (pins)->items; (pin) && (pin) != (pins)->items + (pins)->count; (pin)++)

/*
 * Replaces the contents of @pins; no record means no pins. It looks only at
 * pinned inodes and their folders, which are on flash.
 */
int pins_load(struct pins *pins, struct volume *volume);
void pins_clear(struct pins *pins);

/* Whether the record has changed since it was loaded. Costs one stat(). */
bool pins_changed(const struct pins *pins, const struct volume *volume);

struct pin *pins_find(const struct pins *pins, const char *handle);

/* The pin that is @path, or a folder above it, or NULL. @path is absolute and canonical. */
struct pin *pins_covering(const struct pins *pins, const char *path);

/*
 * For a file that has been written, made, or renamed to @path. If a pin covers
 * it, pins its extents without a wake, and if it has replaced a pinned file,
 * records that. @fd is an O_PATH descriptor. Data that has no place yet is
 * written back first. Reports nothing, and returns 0 or -errno: -EAGAIN means
 * "try later", and -ENOSPC that pin_limit is reached, where pins_renew() may help.
 */
int pins_follow(struct pins *pins, struct volume *volume, const char *path, int fd);

/*
 * Walks all that is pinned, releases the volume's slots that none of it uses
 * any longer, and pins the rest without a wake. Best done while the disk spins.
 * While a pinned file is leased or locked, slots are released only to make room.
 * Returns -EAGAIN, with no report, if it should be run again later.
 */
int pins_renew(struct pins *pins, struct volume *volume, u64 *unreadable);

/* Appends the extents of all that a pin covers, and counts the files. False if some are missing. */
bool pin_extents(struct volume *volume, const struct pin *pin, struct extents *extents,
		 u64 *files);

/* For changing the record: lock, load, add or remove, save, and close the lock. */
int pins_lock(const struct volume *volume, int *lock);
int pins_add(struct pins *pins, const struct volume *volume, const char *path);
void pins_remove(struct pins *pins, struct pin *pin);
int pins_save(struct pins *pins, const struct volume *volume);

/* These report nothing, and return 0 or -errno: -EAGAIN if another process has the lock. */
int pins_try_lock(const struct volume *volume, int *lock);

/* Records that the file open as @fd is now at a pinned file's path. Takes the lock itself. */
int pins_replace(struct pins *pins, const struct volume *volume, struct pin *pin, int fd);

#endif
