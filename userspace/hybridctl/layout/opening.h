/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How root opens other people's files. A name gives only an O_PATH descriptor,
 * which no FIFO, device or lease notices. These report nothing: they return -1
 * or NULL, and leave the cause in errno.
 */
#ifndef HYBRIDCTL_OPENING_H
#define HYBRIDCTL_OPENING_H

#include <dirent.h>

#include "layout/layout.h"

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

#endif
