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

#endif
