/* SPDX-License-Identifier: GPL-2.0 */
/* The partitions and logical volumes on a pair, which come and go with it. */
#ifndef HYBRIDCTL_LAYERS_H
#define HYBRIDCTL_LAYERS_H

#include <stdbool.h>
#include <sys/types.h>

/* Writes nothing. Fails if LVM is set up so that it could not follow them from @disk to a pair. */
int layers_check(dev_t disk);

/*
 * Whether @device lies on a volume of a group that has a physical volume on @disk.
 * A boot activates no part of a group until all of it is there.
 */
bool layers_share_group(dev_t device, dev_t disk);

/* Takes them from @disk, and gives them to the device @name. A failure is only a warning. */
void layers_raise(const char *name, dev_t disk);

/* Takes them off @device, unless that or any of them is in use. */
void layers_lower(dev_t device);

/* Gives them back to a disk that is complete by itself. */
void layers_return(dev_t disk, bool may_have_partitions);

/* Brings LVM's settings up to date, which the initramfs could do only in its own copy. */
void layers_finish_boot(void);

#endif
