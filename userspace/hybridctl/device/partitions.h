/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The partitions of a drive that is cached whole. The kernel's own lead around the
 * cache, and it makes none on a device-mapper device, so linear tables take their place.
 */
#ifndef HYBRIDCTL_PARTITIONS_H
#define HYBRIDCTL_PARTITIONS_H

#include "device/block.h"

struct partition {
	int number;
	sector_t start, sectors;
	char type[40];		/* a GUID in lower case, or as "0xef" */
};

/* Whether the kernel looks for partitions on it. A table anywhere else is a guest's. */
bool partitions_are_scanned(dev_t device);

/* Whether the kernel has any of this drive now. */
bool partitions_are_known(dev_t drive);

/* Reads the table. The caller frees the array, which ends with the number 0. */
struct partition *partitions_read(dev_t device);

/* The device of which this is a partition, the kernel's or a mapped one, or 0. */
dev_t partitions_parent(dev_t device);

/* Maps those of the device @name, which lies on @disk. A failure is only a warning. */
void partitions_map(const char *name, dev_t disk);

/* These make the kernel forget a bare drive's, and know them again. Neither writes to it. */
void partitions_drop(dev_t drive);
void partitions_restore(dev_t drive);

#endif
