// SPDX-License-Identifier: GPL-2.0
/* The extents of one file. */
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "device/sysfs.h"
#include "layout/btrfs.h"
#include "layout/opening.h"
#include "layout/stack.h"

#define SECTOR_BYTES	512
#define FIEMAP_BATCH	128

/* A read of such an extent does not go to the address given, if there is one. */
#define NOT_READ_THERE	(FIEMAP_EXTENT_UNKNOWN | FIEMAP_EXTENT_DELALLOC | \
			 FIEMAP_EXTENT_DATA_INLINE | FIEMAP_EXTENT_NOT_ALIGNED | \
			 FIEMAP_EXTENT_UNWRITTEN)

/* Unlike fsync(), this commits no journal and flushes no device. */
static int write_back(int fd, const struct stat *status)
{
	struct fiemap map = {
		.fm_start = status->st_size ? status->st_size - 1 : 0,
		.fm_length = 1,
		.fm_flags = FIEMAP_FLAG_SYNC,
	};

	return ioctl(fd, FS_IOC_FIEMAP, &map) ? -errno : 0;
}

static int mapped_extents(int fd, size_t cap, struct extents *extents)
{
	union {
		struct fiemap map;
		u8 room[sizeof(struct fiemap) + FIEMAP_BATCH * sizeof(struct fiemap_extent)];
	} request;
	struct fiemap *map = &request.map;
	u64 start = 0;
	u32 i;

	do {
		*map = (struct fiemap) {
			.fm_start = start,
			.fm_length = FIEMAP_MAX_OFFSET - start,
			.fm_extent_count = FIEMAP_BATCH,
		};
		if (ioctl(fd, FS_IOC_FIEMAP, map))
			return -errno;
		for (i = 0; i < map->fm_mapped_extents; i++) {
			const struct fiemap_extent *extent = &map->fm_extents[i];

			if (!(extent->fe_flags & NOT_READ_THERE))
				extents_add(extents, extent->fe_physical / SECTOR_BYTES,
					    DIV_ROUND_UP(extent->fe_length, SECTOR_BYTES));
			if (extent->fe_flags & FIEMAP_EXTENT_LAST)
				return 0;
			start = extent->fe_logical + extent->fe_length;
		}
	} while (map->fm_mapped_extents && extents->count <= cap);
	return 0;
}

static int device_extents(struct volume *volume, int fd, unsigned int flags, size_t cap,
			  struct extents *extents)
{
	struct stat status;
	int error;

	if (fstat(fd, &status))
		return -errno;
	/* Only ext4 tells where a folder is. */
	if (S_ISDIR(status.st_mode) && volume->type == VOLUME_EXT4)
		return mapped_extents(fd, cap, extents);
	if (!S_ISREG(status.st_mode))
		return 0;
	error = flags & EXTENTS_SYNC ? write_back(fd, &status) : 0;
	if (error)
		return error;
	if (volume->type == VOLUME_BTRFS)
		return btrfs_extents(volume, fd, status.st_ino, cap, extents);
	return mapped_extents(fd, cap, extents);
}

static bool translate(const struct stack *stack, const struct extents *found,
		      struct extents *extents)
{
	const struct extent *extent;
	bool within = true;

	extents->count = 0;
	for_each_extent(extent, found)
		within &= stack_map(stack, extent->sector, extent->count, extents);
	return within;
}

/* A logical volume can grow while it is mounted. */
static bool follow_growth(struct volume *volume)
{
	struct stack *old = volume->stack;

	if (sysfs_number(volume->device, "size") == extents_sectors(&old->segments) ||
	    stack_read(volume->device, old->base, volume->mount_point, &volume->stack))
		return false;
	stack_free(old);
	return true;
}

int file_extents(struct volume *volume, int fd, unsigned int flags, size_t cap,
		 struct extents *extents)
{
	struct extents found = {};
	int error = device_extents(volume, fd, flags, cap, &found);

	if (!error && !translate(volume->stack, &found, extents) &&
	    !(follow_growth(volume) && translate(volume->stack, &found, extents)))
		error = -ERANGE;
	extents->count = error ? 0 : min(extents->count, cap);
	extents_clear(&found);
	return error;
}

int file_extents_at(struct volume *volume, int path_fd, unsigned int flags,
		    struct extents *extents)
{
	int fd = open_for_reading(volume, path_fd), error;

	if (fd < 0)
		return -errno;
	error = file_extents(volume, fd, flags, EXTENTS_NO_CAP, extents);
	close(fd);
	return error;
}
