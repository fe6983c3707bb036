/* SPDX-License-Identifier: GPL-2.0 */
/* A walk over a tree, within one mount, that follows no symlink and changes no access time. */
#ifndef HYBRIDCTL_WALK_H
#define HYBRIDCTL_WALK_H

#include <dirent.h>

#include "layout/layout.h"
#include "output/progress.h"

/* Set the first six, and zero the rest. */
struct walk {
	struct volume *volume;
	/* Gets an O_PATH descriptor, and returns 0 or -errno. */
	int (*visit)(struct walk *walk, int fd, mode_t mode);
	void *context;
	const char *activity;	/* for the progress line; NULL shows none */
	bool nameless;		/* errors may reach a log outside an encrypted volume */
	bool forgiving;		/* what cannot be read is counted, and does not end the walk */

	u64 passed_over;
	u64 files, folders;	/* files are all that is not a folder */
	struct progress progress;
	unsigned int depth;
	char where[PATH_MAX];	/* after a failure, the path from the top to its place */
};

/*
 * Visits @fd and all beneath it, passing over what vanishes meanwhile. Reports
 * nothing, and returns 0 or -errno; -EINTR once interrupted() is true.
 */
int walk_tree(struct walk *walk, int fd);

/* Visits the folder @fd and those above it, up to the mount point, but not what they hold. */
int walk_upward(struct walk *walk, int fd);

/* Reports a walk's @error, with @top as the path of its start. Returns FAILED. */
int walk_fail(const struct walk *walk, const char *top, int error);

struct fd_link {
	char text[32];
};

/* A path that leads to what @fd has open, for calls that do not take O_PATH descriptors. */
struct fd_link fd_link(int fd);

/* These open an O_PATH descriptor for reading, and leave the cause of a failure in errno. */
int open_for_reading(int fd);
DIR *open_folder(int fd);

#endif
