/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The way into a volume, and its paths. A command that ends soon keeps the mount
 * point open. One that goes on uses a view: a private copy of the mount, which it
 * has only while it works, so that the mount itself is not busy.
 */
#ifndef HYBRIDCTL_VIEW_H
#define HYBRIDCTL_VIEW_H

#include <poll.h>

#include "layout/opening.h"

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

#endif
