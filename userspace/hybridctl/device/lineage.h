/* SPDX-License-Identifier: GPL-2.0 */
/* What a block device or a file rests on, through partitions, device-mapper, md and loops. */
#ifndef HYBRIDCTL_LINEAGE_H
#define HYBRIDCTL_LINEAGE_H

#include <linux/types.h>
#include <sys/types.h>

/* Each of these arrays ends with a 0, and the caller frees it. */
dev_t *lineage_beneath(dev_t device);		/* only the next layer down */
dev_t *lineage_above(dev_t device);		/* the next layer up, of device-mapper or md */
dev_t *lineage_linked_in(const char *folder);	/* those that a folder of sysfs links to */
dev_t *lineage_of_path(const char *path);	/* the devices of the file system that holds it */

/* The first device for which @matches is true, from @device itself downwards, or 0. */
dev_t lineage_find(dev_t device, bool (*matches)(dev_t device));

/* Whether @device is @base or is stacked on it. */
bool lineage_rests_on(dev_t device, dev_t base);

/* Whether some drive is at the bottom of both. */
bool lineage_shares_drive(dev_t one, dev_t other);

/* Whether it is itself a dm-crypt device. */
bool lineage_is_crypt(dev_t device);

/* Whether all that is written to it passes through dm-crypt. */
bool lineage_is_encrypted(dev_t device);

#endif
