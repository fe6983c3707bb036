/* SPDX-License-Identifier: GPL-2.0 */
/* Pinned files (pin_record.c), their slots (pin_slots.c), and metadata (warm.c). */
#ifndef WATCH_PINS_H
#define WATCH_PINS_H

#include <sys/stat.h>

#include "lib/volume.h"

/*
 * File handles as text. A handle stands for one inode, whatever its name, until
 * it is deleted. These report nothing, and leave the cause of a failure in errno.
 */

/* Of a canonical path. The caller frees it. */
char *handle_at(const struct volume *volume, const char *path);

/* Gives an O_PATH descriptor, or -1; with ESTALE if the file has been deleted. */
int handle_open(const struct volume *volume, const char *text);

/*
 * The record of which files and folders of a volume are pinned. It is in the
 * state folder and holds file handles, never names: paths exist only in memory.
 */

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
	bool stale;		/* pins_follow() may have left slots that no pinned file uses */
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

/*
 * Brings the target's pinned slots into line with the record, for pin and unpin.
 */

/* Runs @walk over a pin, and over the folders that lead to it. False if it is cut short. */
bool pin_walk(struct walk *walk, const struct pin *pin);

/* A walk's visitor that adds to the extents that are its context. */
int gather_extents(struct walk *walk, int fd, mode_t mode);

/* Sorts @extents and widens them to whole slots. */
void round_to_slots(const struct volume *volume, struct extents *extents);

/*
 * Unpins every slot of the volume that none of @pins uses. A leased or locked file
 * of theirs may be in any slot, so then only the slots of @earlier are considered.
 */
int pins_sweep(const struct pins *pins, const struct pins *earlier, struct volume *volume);

/*
 * Pins slots, and waits for the target to fetch them.
 */

/* Shows progress, and returns once all of @slots are pinned and on flash. */
int fetch_and_pin(struct volume *volume, const struct extents *slots);

/*
 * Keeps pins on the files that they were meant for. Most of these take a NULL @follower.
 */

struct follower {
	struct volume *volume;
	struct pins pins;
	int changes;		/* readable when the record may have changed; may be -1 */
	bool complained;
	u64 unreadable;		/* at the last renewal */
	u64 renewed_ms;
};

/* A record that cannot be read is reported, and counts as empty. */
void follower_start(struct follower *follower, struct volume *volume);
void follower_stop(struct follower *follower);

/* For when @changes is readable. */
void follower_check_record(struct follower *follower);

/* Finds the pins' paths again, since a folder above them may have been renamed. */
void follower_reload(struct follower *follower);

bool follower_has_pins(const struct follower *follower);

/* Something has changed at @path, or anywhere. True if a pin covers it. */
bool follower_notice(struct follower *follower, const char *path);
void follower_recheck(struct follower *follower);

/* Pins a file whose data is placed. False means "try later". */
bool follower_pin(struct follower *follower, const char *path, int fd);

/* When follower_renew() is next wanted, or U64_MAX. That may read the disk. */
u64 follower_due(const struct follower *follower);
void follower_renew(struct follower *follower);

/*
 * Gets a file system's metadata kept on flash. No ioctl says where most of it
 * is, but the target keeps the metadata that it sees being read. So the kernel
 * is made to forget what it has in memory, and a walk reads it again.
 */

/* Empties the page cache. Until metadata_end(), this process should read little else. */
int metadata_begin(struct volume *volume);
void metadata_end(struct volume *volume);

/* Warns if the file system holds on to metadata, so that a walk may not have read it all. */
void metadata_note_limits(const struct volume *volume);

/* A walk's visitor, for all that it takes to list a file and to find its data. */
int metadata_of_contents(struct walk *walk, int fd, mode_t mode);

/* The same for only what a listing needs: names, inodes, links and attributes. */
int metadata_of_name(struct walk *walk, int fd, mode_t mode);

/* Has a small file kept as if it were metadata, if it is on the volume's hybrid device. */
void metadata_keep_file(const struct volume *volume, const char *path);

/* By the status as last read: whether metadata has filled its share, and displaces itself. */
bool metadata_is_full(const struct hybrid *hybrid);

#endif
