// SPDX-License-Identifier: GPL-2.0
/* Finds and makes loop devices, without losetup. */
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "device/loop.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "util/module.h"

#define LOOP_CONTROL	"/dev/loop-control"

/* Another program may take the free device first. */
#define MOST_ATTEMPTS	64

/* The device knows its file by number, which holds in any mount namespace. Only root may ask. */
static bool has_file(dev_t number, const struct stat *file)
{
	char path[PATH_MAX];
	struct loop_info64 info;
	struct stat backing;
	bool same;
	int fd;

	if (!sysfs_text(number, "loop/backing_file", path))
		return false;
	if (!stat(path, &backing) && backing.st_dev == file->st_dev && backing.st_ino == file->st_ino)
		return true;
	sysfs_node(number, path);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	same = !ioctl(fd, LOOP_GET_STATUS64, &info) && info.lo_device == file->st_dev &&
	       info.lo_inode == file->st_ino;
	close(fd);
	return same;
}

dev_t loop_find(const char *path)
{
	dev_t *devices, *each, found;
	struct stat file;

	if (stat(path, &file))
		return 0;
	devices = sysfs_devices();
	for (each = devices; *each && !has_file(*each, &file); each++)
		;
	found = *each;
	free(devices);
	return found;
}

/* Returns 0 or -errno. */
static int configure_free_device(int control, const struct loop_config *config,
				 struct block_device *loop)
{
	int index = ioctl(control, LOOP_CTL_GET_FREE), fd, error;
	struct stat node;
	char path[32];

	if (index < 0)
		return -errno;
	scnprintf(path, sizeof(path), "/dev/loop%d", index);
	fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd < 0)
		return -errno;
	error = ioctl(fd, LOOP_CONFIGURE, config) || fstat(fd, &node) ||
		!block_peek(loop, node.st_rdev) ? -errno : 0;
	close(fd);
	return error;
}

int loop_attach(int fd, unsigned int flags, unsigned int sector_bytes, struct block_device *loop)
{
	struct loop_config config = {
		.fd = fd,
		.block_size = sector_bytes,
		.info.lo_flags = flags | LO_FLAGS_AUTOCLEAR,
	};
	int control, attempt, error = -EBUSY;

	if (access(LOOP_CONTROL, F_OK))
		module_load("loop");
	control = open(LOOP_CONTROL, O_RDWR | O_CLOEXEC);
	if (control < 0)
		return fail("cannot open %s: %m", LOOP_CONTROL);
	for (attempt = 0; attempt < MOST_ATTEMPTS && error == -EBUSY; attempt++)
		error = configure_free_device(control, &config, loop);
	close(control);
	errno = -error;
	return error ? fail("cannot set up a loop device: %m") : 0;
}
