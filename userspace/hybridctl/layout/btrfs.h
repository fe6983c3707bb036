/* SPDX-License-Identifier: GPL-2.0 */
/* btrfs, whose files point into an address space of its own. */
#ifndef HYBRIDCTL_BTRFS_H
#define HYBRIDCTL_BTRFS_H

#include "layout/layout.h"

/* Sets the volume's device and chunks, or refuses it. Its UUID must be set. */
int btrfs_open(struct volume *volume);
void btrfs_close(struct volume *volume);

/* Opens the top folder of the file system, though the mount of @fd may not show it; or -1. */
int btrfs_open_top(const struct volume *volume, int fd);

/*
 * Appends a file's extents as sectors of the mounted device, until there are
 * more than @cap. Returns 0 or -errno.
 */
int btrfs_extents(struct volume *volume, int fd, u64 inode, size_t cap, struct extents *extents);

#endif
