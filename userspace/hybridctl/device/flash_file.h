/* SPDX-License-Identifier: GPL-2.0 */
/* A file that serves as flash, for an SSD with no partition to spare. */
#ifndef HYBRIDCTL_FLASH_FILE_H
#define HYBRIDCTL_FLASH_FILE_H

#include "device/block.h"
#include "layout/extents.h"

/* Where a flash file is, or will be. */
struct flash_site {
	char folder[PATH_MAX];
	unsigned int sector_bytes;	/* of its loop device */
	u64 free_bytes;
	bool btrfs;
	bool mirrored;			/* by btrfs, which keeps no checksums of such a file */
};

/* What has become of one. Starts as all zeroes. */
struct flash_state {
	struct extents borrowed;	/* holes, and what it shares: a write there needs space */
	bool copied_on_write;
	bool mirrored;
};

/* Writes nothing. Fails if the file system of @path cannot hold a flash file. */
int flash_file_survey(const char *path, struct flash_site *site);

/* Reports nothing, and leaves the cause of a failure in errno. */
bool flash_file_examine(const char *path, struct flash_state *state);

/* Whether flash_file_make() made this file, with that size. */
bool flash_file_is_ours(const char *path, u64 bytes);

/*
 * The file appears only once it is fully written. On btrfs it gets a subvolume
 * of its own, which snapshots leave out, and @path becomes a link to it.
 */
int flash_file_make(const char *path, u64 bytes);

/*
 * Gives the file's loop device, made if need be, open but not claimed. The device
 * goes away once @loop is closed, unless device-mapper has it by then.
 */
int flash_file_attach(const char *path, struct block_device *loop);

#endif
