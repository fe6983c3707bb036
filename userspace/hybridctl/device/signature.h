/* SPDX-License-Identifier: GPL-2.0 */
/* The marks of file systems, RAID members, partition tables and the like. */
#ifndef HYBRIDCTL_SIGNATURE_H
#define HYBRIDCTL_SIGNATURE_H

#include "device/block.h"

#define SIGNATURE_TEXT_BYTES	512

/* Names them all, as in 'ext4 "photos"'. The text is empty if there is none. */
int signatures_describe(const struct block_device *device, char text[SIGNATURE_TEXT_BYTES]);

#define SIGNATURE_LVM		"LVM2_member"

struct signature {
	char type[32];
	char uuid[64];		/* of the whole array or file system */
	char own_uuid[64];	/* of this part of it, if it has one */
	u64 offset;		/* of the magic number, in bytes */
	bool is_member;		/* of an array or a volume group */
};

/* Reads the first one, or with a @type looks only for that. Reports nothing. */
bool signature_read(dev_t device, const char *type, struct signature *signature);

bool signature_is_swap(const struct block_device *device);

/* The smallest unit that the device's file system reads and writes, or 0. Gives its @type. */
unsigned int signature_sector_bytes(const struct block_device *device,
				    char type[SIGNATURE_TEXT_BYTES]);

/* Erases them, so that nothing takes the device for what it was. */
int signatures_wipe(const struct block_device *device);

#endif
