/* SPDX-License-Identifier: GPL-2.0 */
/* What the firmware and the boot loader read. They know of no cache, so they get the bare disk. */
#ifndef HYBRIDCTL_BOOT_LOADER_H
#define HYBRIDCTL_BOOT_LOADER_H

#include "device/block.h"

/*
 * A folder of theirs that is mounted from @device, or NULL. This opens no drive. Only
 * if it @may_read_files can it tell whether /boot is a mere folder of the root.
 */
const char *loader_folder_on(dev_t device, bool may_read_files);

/* What a partition of this type is called, if it is one of theirs, or NULL. */
const char *loader_partition_kind(const char *type);

/* Fails if any of that is on @disk, mounted or not. */
int loader_check(const struct block_device *disk);

#endif
