/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where files lie on a hybrid device. All of it is learned from sysfs,
 * device-mapper and the file system's own ioctls; no block device is read.
 */
#ifndef HYBRIDCTL_LAYOUT_H
#define HYBRIDCTL_LAYOUT_H

#include "device/hybrid.h"
#include "layout/extents.h"

#define VOLUME_UUID_BYTES	37
#define MESSAGE_EXTENTS		256

struct chunks;
struct stack;
struct view;

enum volume_type {
	VOLUME_EXT4,
	VOLUME_XFS,
	VOLUME_BTRFS,
};

/* A mounted file system above a hybrid device. */
struct volume {
	char mount_point[PATH_MAX];
	int root_fd;			/* of the mount point, which it keeps busy */
	struct view *view;		/* if not NULL, it takes the place of @root_fd */
	u64 mount_id;
	dev_t super;			/* the kernel's number for the file system */
	enum volume_type type;
	char uuid[VOLUME_UUID_BYTES];	/* the file system's */
	dev_t device;			/* the block device that is mounted */
	bool encrypted;			/* a crypt layer lies between */
	struct hybrid hybrid;
	struct stack *stack;
	struct chunks *chunks;		/* btrfs only */
	u32 top_generation;		/* btrfs only: of its top folder's inode */
};

/*
 * Opens the volume that holds @path, which may be any file or folder in it.
 * Reports why if the layout is not supported. Needs no volume_close() if it fails.
 */
int volume_open(struct volume *volume, const char *path);

/* The same, above a plain @disk. Extents are then its sectors, and there is no ->hybrid. */
int volume_open_on(struct volume *volume, const char *path, dev_t disk);

/* Gives as keys the mount points on @device whose file systems a volume can be. */
int volumes_on(dev_t device, struct fields *points);

void volume_close(struct volume *volume);

/* Appends the sectors of the hybrid device that the file system covers. */
void volume_extents(const struct volume *volume, struct extents *extents);

/* The rest report nothing, since files come and go: they return 0 or -errno. */

#define EXTENTS_SYNC	BIT(0)	/* write the file back first, so that all of it has a place */
#define EXTENTS_NO_CAP	SIZE_MAX

/*
 * Replaces the contents of @extents with the first @cap extents of an open
 * file or folder, in the file's order, as sectors of the hybrid device. Holes
 * and data that is inline, unwritten or not yet placed are left out.
 */
int file_extents(struct volume *volume, int fd, unsigned int flags, size_t cap,
		 struct extents *extents);

/* The same for all the extents, from an O_PATH descriptor. -EAGAIN if the file is leased. */
int file_extents_at(struct volume *volume, int path_fd, unsigned int flags,
		    struct extents *extents);

/*
 * Sends "@first EXTENT..." and then "@rest EXTENT..." as often as it takes.
 * @first goes even if there are no extents. Stops at the first refusal, which
 * mapper_fail() can report.
 */
int extents_send(const struct volume *volume, const char *first, const char *rest,
		 const struct extents *extents);

/* How many sectors of @extents are on flash, and how many of those are pinned. */
int extents_cached(const struct volume *volume, const struct extents *extents, u64 *cached,
		   u64 *pinned);

#endif
