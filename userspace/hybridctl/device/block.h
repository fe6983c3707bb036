/* SPDX-License-Identifier: GPL-2.0 */
/* An open block device. */
#ifndef HYBRIDCTL_BLOCK_H
#define HYBRIDCTL_BLOCK_H

#include <limits.h>
#include <linux/types.h>
#include <sys/types.h>

struct block_device {
	char path[PATH_MAX];
	dev_t number;
	/* The rest is set while the device is open. */
	bool open;
	int fd;
	sector_t sectors;
	unsigned int sector_bytes;
};

/* Checks that @path is a block device, without opening it. */
int block_find(struct block_device *device, const char *path);

/* Opens it so that nobody else can mount or claim it. @mode is O_RDONLY or O_RDWR. */
int block_claim(struct block_device *device, int mode);

/* Opens a device for a look, whoever has it. Reports nothing. */
bool block_peek(struct block_device *device, dev_t number);

/* Reports nothing, and leaves the cause of a failure in errno. */
bool block_read(const struct block_device *device, sector_t sector, void *data, size_t bytes);

void block_close(struct block_device *device);

#endif
