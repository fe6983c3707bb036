/* SPDX-License-Identifier: GPL-2.0 */
/*
 * File handles as text. A handle stands for one inode, whatever its name, until
 * it is deleted. These report nothing, and leave the cause of a failure in errno.
 */
#ifndef HYBRIDCTL_HANDLE_H
#define HYBRIDCTL_HANDLE_H

#include "layout/layout.h"

/* Of a descriptor, and of a canonical path. The caller frees them. */
char *handle_of(int fd);
char *handle_at(const struct volume *volume, const char *path);

/* The same, followed by the inode numbers of the way to it. */
char *handle_of_folder(const struct volume *volume, const char *path);

bool handle_is_valid(const char *text);

/* Gives an O_PATH descriptor, or -1; with ESTALE if the file has been deleted. */
int handle_open(const struct volume *volume, const char *text);

/*
 * The path of what @fd has open, if this mount shows it. A file that was opened
 * by its handle may have no name yet, and is looked for in the folder @parent.
 * The caller frees the result.
 */
char *handle_path(const struct volume *volume, int fd, const char *parent);

#endif
