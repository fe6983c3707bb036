/* SPDX-License-Identifier: GPL-2.0 */
/* A mounted file system (volume.c), where its files lie (file_extents.c), and walks (tree.c). */
#ifndef LIB_VOLUME_H
#define LIB_VOLUME_H

#include <dirent.h>
#include <libmount/libmount.h>
#include <linux/kernel.h>
#include <poll.h>
#include <sys/types.h>

#include "lib/extents.h"
#include "lib/hybrid.h"
#include "lib/output.h"

/*
 * The kernel's table of this process's mounts. Reading it touches no file system.
 */

#define MOUNT_INFO	"/proc/self/mountinfo"

/* Replaces *@table, which may be NULL, unless it fails. mnt_unref_table() frees it. */
int mount_table_read(struct libmnt_table **table);

/* With a NULL @mount, the first. */
struct libmnt_fs *mount_after(struct libmnt_table *table, struct libmnt_fs *mount);
struct libmnt_fs *mount_table_find(struct libmnt_table *table, u64 id);

#define for_each_mount(each, table) \
	for (struct libmnt_fs *each = NULL; (each = mount_after((table), each));)

/*
 * The layers of device-mapper between a file system and the hybrid device, flattened.
 */

struct stack {
	char hybrid[MAPPER_NAME_BYTES];	/* the kernel's name for it */
	dev_t base;			/* if not 0, it stands in for a hybrid device */
	bool encrypted;
	/* Laid end to end, these sectors of the hybrid device are the top device. */
	struct extents segments;
};

/* @subject is what a refusal calls the device's user. Needs no stack_free() if it fails. */
int stack_read(dev_t top, dev_t base, const char *subject, struct stack **stack);
void stack_free(struct stack *stack);

/* Appends where some sectors of the top device lie. False if they reach past its end. */
bool stack_map(const struct stack *stack, u64 sector, u64 count, struct extents *extents);

/* Follows the refusal of a layout, and returns FAILED. */
int caching_carries_on(void);

/*
 * Where files lie on a hybrid device. All of it is learned from sysfs,
 * device-mapper and the file system's own ioctls; no block device is read.
 */

#define VOLUME_UUID_BYTES	37
#define MESSAGE_EXTENTS		256

struct chunks;
struct stack;
struct view;

enum volume_type {
	VOLUME_EXT4,
	VOLUME_XFS,
	VOLUME_BTRFS,
	VOLUME_F2FS,
	VOLUME_NTFS3,
	VOLUME_EXFAT,
	VOLUME_FUSE,	/* on a block device, such as ntfs-3g */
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

/* Gives as keys the mount points on @device whose file systems a volume can be, with their devices. */
int volumes_on(dev_t device, struct fields *points);

void volume_close(struct volume *volume);

/* Without handles that last, a file is known only by its path, and fanotify tells nothing of it. */
static inline bool volume_has_handles(const struct volume *volume)
{
	return volume->type < VOLUME_EXFAT;
}

/* Appends the sectors of the hybrid device that the file system covers. */
void volume_extents(const struct volume *volume, struct extents *extents);

/* The rest report nothing, since files come and go: they return 0 or -errno. */

#define EXTENTS_SYNC	BIT(0)	/* write the file back first, so that all of it has a place */
#define EXTENTS_READ_SUMS	BIT(1)	/* have btrfs read the checksums that go with its beginning */
#define EXTENTS_WITH_READ_AHEAD	BIT(2)	/* all that reading it takes from the device, in no order */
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

/*
 * btrfs, whose files point into an address space of its own.
 */

/* Sets the volume's device and chunks, or refuses it. Its UUID must be set. */
int btrfs_open(struct volume *volume);
void btrfs_close(struct volume *volume);

/* Opens the top folder of the file system, though the mount of @fd may not show it; or -1. */
int btrfs_open_top(const struct volume *volume, int fd);

/*
 * How root opens other people's files. A name gives only an O_PATH descriptor,
 * which no FIFO, device or lease notices. These report nothing: they return -1
 * or NULL, and leave the cause in errno.
 */

enum lookup {
	MAY_READ,
	FROM_MEMORY,	/* fail rather than read the device */
};

/* Follows no symlink and enters no other mount. A symlink at the end is itself opened. */
int open_beneath(int folder_fd, const char *path, enum lookup lookup);

/* Opens a regular file or a folder. EAGAIN means that this would break a lease. */
int open_for_reading(const struct volume *volume, int path_fd);
DIR *open_folder(int path_fd);

bool is_same_inode(int one_fd, int other_fd);

struct fd_link {
	char text[32];
};

/* A path that leads to what @fd has open, for calls that do not take O_PATH descriptors. */
struct fd_link fd_link(int fd);

/*
 * The way into a volume, and its paths. A command that ends soon keeps the mount
 * point open. One that goes on uses a view: a private copy of the mount, which it
 * has only while it works, so that the mount itself is not busy.
 */

#define VIEW_POLL_FDS	2

/* Lets go of the mount point. volume_close() ends the view. */
int view_start(struct volume *volume);
void view_end(struct volume *volume);

/* Lets go of the file system, until volume_root() is next called. */
void view_leave(const struct volume *volume);

/* What to wait for, and what to do with the result, to learn of an unmount. */
void view_poll_fds(const struct volume *volume, struct pollfd fds[VIEW_POLL_FDS]);
void view_polled(const struct volume *volume, const struct pollfd fds[VIEW_POLL_FDS]);

/* The rest work with or without a view, report nothing, and leave a cause in errno. */

bool volume_is_unmounted(const struct volume *volume);

/* A descriptor that is only lent, or -1 with EAGAIN if the mount is gone or covered. */
int volume_root(const struct volume *volume);

/* The path of @fd, which was opened through volume_root(). False if no mount shows it. */
bool volume_path_of(const struct volume *volume, int fd, char path[PATH_MAX]);

/* The reverse, by the rules of open_beneath(). */
int volume_open_path(const struct volume *volume, const char *path, enum lookup lookup);

/* Whether @path is @top or beneath it. Both are absolute and canonical. */
bool path_is_within(const char *path, const char *top);

/*
 * A walk over a tree, within one mount, that follows no symlink and changes no
 * access time. What it cannot read costs only itself.
 */

/* Set the first six, and zero the rest. */
struct walk {
	struct volume *volume;
	/* Gets an O_PATH descriptor, and returns 0 or -errno. */
	int (*visit)(struct walk *walk, int fd, mode_t mode);
	void *context;
	const char *activity;	/* for the progress line; NULL shows none */
	bool warns;		/* of the first few that it passes over, by their paths */
	const char *top;	/* the path of its start, for those warnings */

	u64 unreadable;
	u64 withheld;		/* for now: leased, or locked by fscrypt */
	u64 files, folders;	/* files are all that is not a folder */
	struct progress progress;
	unsigned int depth;
	char where[PATH_MAX];	/* the path from the top to what is being visited */
};

/* These return false if they are cut short, by interrupted() or an unmount. */

/* Visits @fd and all beneath it. What vanishes meanwhile is not counted as passed over. */
bool walk_tree(struct walk *walk, int fd);

/* Visits the folder @fd and those above it, up to the mount point, but not what they hold. */
bool walk_upward(struct walk *walk, int fd);

/* Counts what is being visited as passed over, unless @error is 0. */
bool walk_pass_over(struct walk *walk, int error);

/* Reports that a walk was cut short, and returns FAILED. */
int walk_interrupted(void);

/* For when all else is done: fails if something could not be read. */
int walk_check_unreadable(const struct walk *walk);

#endif
