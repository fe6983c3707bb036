// SPDX-License-Identifier: GPL-2.0
/* Opens, reads and writes block devices. */
#include <fcntl.h>
#include <linux/fs.h>
#include <linux/string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "device/block.h"
#include "device/loop.h"
#include "device/hold.h"
#include "device/sysfs.h"
#include "device/users.h"
#include "device/write_cache.h"
#include "dm-hybrid/map/units.h"
#include "output/report.h"

int block_find(struct block_device *device, const char *path)
{
	struct stat node;

	if (stat(path, &node))
		return fail("%s: %m", path);
	if (!S_ISBLK(node.st_mode))
		return fail("%s is not a block device; 'lsblk -p' lists those", path);
	*device = (struct block_device) { .number = node.st_rdev };
	strscpy(device->path, path, sizeof(device->path));
	return 0;
}

int block_find_or_image(struct block_device *device, const char *path)
{
	struct stat node;

	if (stat(path, &node) || S_ISBLK(node.st_mode))
		return block_find(device, path);
	if (!S_ISREG(node.st_mode))
		return fail("%s is neither a block device nor an image file; 'lsblk -p' lists the devices",
			    path);
	*device = (struct block_device) {};
	strscpy(device->path, path, sizeof(device->path));
	return 0;
}

static bool measure(struct block_device *device)
{
	struct stat node;
	u64 bytes;

	if (fstat(device->fd, &node) || node.st_rdev != device->number)
		return false;
	bytes = node.st_size;
	device->sector_bytes = HY_SECTOR_BYTES;
	if (device->number && (ioctl(device->fd, BLKGETSIZE64, &bytes) ||
			       ioctl(device->fd, BLKSSZGET, &device->sector_bytes)))
		return false;
	device->sectors = bytes / HY_SECTOR_BYTES;
	return true;
}

/* Returns 0 or -errno. */
static int open_device(struct block_device *device, int flags)
{
	device->fd = open(device->path, flags | O_CLOEXEC);
	if (device->fd < 0)
		return -errno;
	device->open = true;
	if (!measure(device)) {
		block_close(device);
		return -ENODEV;
	}
	/* The target writes past the page cache, so what that holds may be old. */
	posix_fadvise(device->fd, 0, 0, POSIX_FADV_DONTNEED);
	return 0;
}

/* A file cannot be claimed, but whatever mounts or maps it goes through a loop device. */
static int claim_image(struct block_device *image, int mode)
{
	struct block_device loop = { .number = loop_find(image->path) };
	int error;

	if (loop.number) {
		sysfs_node(loop.number, loop.path);
		error = open_device(&loop, O_RDONLY | O_EXCL);
		block_close(&loop);
		if (error == -EBUSY || error == -EACCES) {
			complain("%s is already in use, as %s", image->path, loop.path);
			show_users(loop.number);
			return FAILED;
		}
	}
	error = open_device(image, mode);
	if (error)
		return fail("cannot open %s: %s", image->path, strerror(-error));
	if (!flock(image->fd, LOCK_EX | LOCK_NB) || errno != EWOULDBLOCK)
		return 0;
	block_close(image);
	return fail("%s is already in use", image->path);
}

int block_check_writable(const struct block_device *device)
{
	if (!sysfs_number(device->number, "ro"))
		return 0;
	return fail("%s is read-only; see 'blockdev --setrw'", device->path);
}

int block_claim(struct block_device *device, int mode)
{
	int error;

	if (!device->number)
		return claim_image(device, mode);
	if (mode == O_RDWR && block_check_writable(device))
		return FAILED;
	error = open_device(device, mode | O_EXCL);
	if (error == -EBUSY && hold_lend(device->number))
		error = open_device(device, mode | O_EXCL);
	if (error == -EBUSY) {
		complain("%s is already in use", device->path);
		show_users(device->number);
		return FAILED;
	}
	return error ? fail("cannot open %s: %s", device->path, strerror(-error)) : 0;
}

bool block_open(struct block_device *device)
{
	/* A read of a suspended device would hang. */
	return !sysfs_number(device->number, "dm/suspended") &&
	       !open_device(device, O_RDONLY | O_NONBLOCK);
}

bool block_peek(struct block_device *device, dev_t number)
{
	*device = (struct block_device) { .number = number };
	sysfs_node(number, device->path);
	return block_open(device);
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

bool block_write(const struct block_device *device, sector_t sector, const void *data,
		 size_t bytes)
{
	ssize_t length = pwrite(device->fd, data, bytes, sector * HY_SECTOR_BYTES);

	if (length == (ssize_t)bytes)
		return true;
	if (length >= 0)
		errno = ENOSPC;
	return false;
}

bool block_flush(const struct block_device *device)
{
	return !fsync(device->fd) && (!device->number || write_cache_flush_hidden(device->number));
}

void block_close(struct block_device *device)
{
	if (device->open)
		close(device->fd);
	device->open = false;
}
