/* SPDX-License-Identifier: GPL-2.0 */
/* An open block device, or an image of one in a file. */
#ifndef HYBRIDCTL_BLOCK_H
#define HYBRIDCTL_BLOCK_H

#include <limits.h>
#include <linux/types.h>
#include <sys/types.h>

struct block_device {
	char path[PATH_MAX];
	dev_t number;		/* 0 for an image */
	/* The rest is set while the device is open. */
	bool open;
	int fd;
	sector_t sectors;
	unsigned int sector_bytes;
};

/* Checks that @path is a block device, without opening it. */
int block_find(struct block_device *device, const char *path);

/* The same, but a regular file will do too. */
int block_find_or_image(struct block_device *device, const char *path);

int block_check_writable(const struct block_device *device);

/* Opens it so that nobody else can mount or claim it. @mode is O_RDONLY or O_RDWR. */
int block_claim(struct block_device *device, int mode);

/* Opens what was found, for a look, whoever has it. Reports nothing. */
bool block_open(struct block_device *device);

/* The same, for a device that is known by its number. */
bool block_peek(struct block_device *device, dev_t number);

/* These report nothing, and leave the cause of a failure in errno. */
bool block_read(const struct block_device *device, sector_t sector, void *data, size_t bytes);
bool block_write(const struct block_device *device, sector_t sector, const void *data,
		 size_t bytes);
bool block_flush(const struct block_device *device);

void block_close(struct block_device *device);

#endif
