/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A walk over a tree, within one mount, that follows no symlink and changes no
 * access time. What it cannot read costs only itself.
 */
#ifndef HYBRIDCTL_WALK_H
#define HYBRIDCTL_WALK_H

#include "layout/view.h"
#include "output/progress.h"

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
