// SPDX-License-Identifier: GPL-2.0
/* Opens and reads block devices. */
#include <fcntl.h>
#include <linux/fs.h>
#include <linux/string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "device/block.h"
#include "device/sysfs.h"
#include "device/users.h"
#include "dm-hybrid/map/units.h"
#include "output/report.h"

int block_find(struct block_device *device, const char *path)
{
	struct stat node;

	if (stat(path, &node))
		return fail("%s: %m", path);
	if (!S_ISBLK(node.st_mode))
		return fail("%s is not a block device", path);
	*device = (struct block_device) { .number = node.st_rdev };
	strscpy(device->path, path, sizeof(device->path));
	return 0;
}

/* Returns 0 or -errno. */
static int open_device(struct block_device *device, int flags)
{
	struct stat node;
	u64 bytes;

	device->fd = open(device->path, flags | O_CLOEXEC);
	if (device->fd < 0)
		return -errno;
	device->open = true;
	if (fstat(device->fd, &node) || node.st_rdev != device->number ||
	    ioctl(device->fd, BLKGETSIZE64, &bytes) ||
	    ioctl(device->fd, BLKSSZGET, &device->sector_bytes)) {
		block_close(device);
		return -ENODEV;
	}
	device->sectors = bytes / HY_SECTOR_BYTES;
	/* The target writes past the page cache, so what that holds may be old. */
	posix_fadvise(device->fd, 0, 0, POSIX_FADV_DONTNEED);
	return 0;
}

int block_claim(struct block_device *device, int mode)
{
	int error;

	if (sysfs_number(device->number, "ro"))
		return fail("%s is read-only", device->path);
	error = open_device(device, mode | O_EXCL);
	if (error == -EBUSY) {
		complain("%s is already in use", device->path);
		show_users(device->number);
		return FAILED;
	}
	return error ? fail("cannot open %s: %s", device->path, strerror(-error)) : 0;
}

bool block_peek(struct block_device *device, dev_t number)
{
	*device = (struct block_device) { .number = number };
	/* A read of a suspended device would hang. */
	if (sysfs_number(number, "dm/suspended"))
		return false;
	sysfs_node(number, device->path);
	return !open_device(device, O_RDONLY | O_NONBLOCK);
}

bool block_read(const struct block_device *device, sector_t sector, void *data, size_t bytes)
{
	ssize_t length = pread(device->fd, data, bytes, sector * HY_SECTOR_BYTES);

	if (length == (ssize_t)bytes)
		return true;
	if (length >= 0)
		errno = EIO;
	return false;
}

void block_close(struct block_device *device)
{
	if (device->open)
		close(device->fd);
	device->open = false;
}
