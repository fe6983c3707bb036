/* SPDX-License-Identifier: GPL-2.0 */
/* What can be told of a file's extents before asking for them. */
#ifndef HYBRIDCTL_WATCH_PLACEMENT_H
#define HYBRIDCTL_WATCH_PLACEMENT_H

#include <sys/stat.h>

#include "layout/layout.h"

/* True if the inode holds all the extents, so that FIEMAP reads nothing. */
bool extents_fit_inode(const struct volume *volume, const struct stat *status);

/* False while written data still waits for its place. It reads what FIEMAP reads. */
bool data_is_placed(int fd, const struct stat *status);

#endif
