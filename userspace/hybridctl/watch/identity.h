/* SPDX-License-Identifier: GPL-2.0 */
/* How a file is known without its name. These report nothing, since files come and go. */
#ifndef HYBRIDCTL_WATCH_IDENTITY_H
#define HYBRIDCTL_WATCH_IDENTITY_H

#include <fcntl.h>

#include "layout/layout.h"

/* The kernel's file handle, padded with zeroes. The counts file stores it as it is. */
struct identity {
	u8 type;
	u8 length;		/* 0 if there is none */
	u8 bytes[30];
};

bool identity_from(struct identity *handle, const struct file_handle *kernel);
bool identity_of(struct identity *handle, int fd);

/* What the target calls the file: the same after a rename or a restart, and 0 for no handle. */
u64 identity_id(const struct volume *volume, const struct identity *handle);

/* Gives an O_PATH descriptor, or -1. It reads the inode unless that is in memory. */
int identity_open(const struct volume *volume, const struct identity *handle);

/* Gives an O_PATH descriptor only if that takes no read, or else -1. */
int open_from_memory(const char *path);

/* Turns an O_PATH descriptor of a regular file into one for reading, or -1. Closes @path_fd. */
int open_for_extents(int path_fd);

/* The path through the volume's own mount point, which a sandbox or a bind mount bypasses. */
bool path_in_volume(const struct volume *volume, int fd, char path[PATH_MAX]);

/*
 * Finds the path of a file that somebody has opened by name, and gives an O_PATH
 * descriptor of its folder, or -1. It reads nothing.
 */
int locate_opened(const struct volume *volume, int fd, char path[PATH_MAX]);

#endif
