// SPDX-License-Identifier: GPL-2.0
/* Extent trees and delayed allocation. */
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <time.h>

#include "watch/placement.h"

#define BATCH_EXTENTS		128
#define MOST_BATCHES		32
#define WRITEBACK_SECONDS	60

/*
 * The blocks of a tree count in st_blocks, so a file with one takes more than
 * its size. A sparse file could hide them, and btrfs keeps extents outside inodes.
 */
bool extents_fit_inode(const struct volume *volume, const struct stat *status)
{
	u64 blocks = DIV_ROUND_UP((u64)status->st_size, status->st_blksize);

	return volume->type != VOLUME_BTRFS &&
	       (u64)status->st_blocks * 512 == blocks * status->st_blksize;
}

bool data_is_placed(int fd, const struct stat *status)
{
	union {
		struct fiemap map;
		u8 room[sizeof(struct fiemap) + BATCH_EXTENTS * sizeof(struct fiemap_extent)];
	} query;
	u32 pending = FIEMAP_EXTENT_DELALLOC, batch, i;
	u64 start = 0, size = status->st_size;

	/* An extent is also unwritten while its data is on the way; later, only if preallocated. */
	if (time(NULL) - status->st_mtime < WRITEBACK_SECONDS)
		pending |= FIEMAP_EXTENT_UNWRITTEN;
	for (batch = 0; batch < MOST_BATCHES && start < size; batch++) {
		query.map = (struct fiemap) {
			.fm_start = start,
			.fm_length = size - start,
			.fm_extent_count = BATCH_EXTENTS,
		};
		if (ioctl(fd, FS_IOC_FIEMAP, &query))
			break;
		for (i = 0; i < query.map.fm_mapped_extents; i++) {
			const struct fiemap_extent *extent = &query.map.fm_extents[i];

			if (extent->fe_flags & pending)
				return false;
			start = extent->fe_logical + extent->fe_length;
		}
		if (i < BATCH_EXTENTS)
			break;
	}
	return true;
}
