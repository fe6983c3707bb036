/* SPDX-License-Identifier: GPL-2.0 */
/* Finds the files that lie in some ranges of a disk. The ranges must be sorted and merged. */
#ifndef HYBRIDCTL_NAMES_H
#define HYBRIDCTL_NAMES_H

#include "device/block.h"
#include "layout/extents.h"

/* Lists those in the file system that holds @path, which must be stacked on @disk. */
int names_say(const char *path, dev_t disk, const struct extents *ranges);

/*
 * Lists them if the disk, which is closed, holds a file system directly. Also
 * tells how to get them from the saved @list, unless that is empty.
 */
void names_say_or_advise(const struct block_device *disk, const struct extents *ranges,
			 const char *list);

#endif
