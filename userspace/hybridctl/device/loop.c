// SPDX-License-Identifier: GPL-2.0
/* Finds and makes loop devices, without losetup. */
#include <fcntl.h>
#include <linux/string.h>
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

/* Only root may ask. */
static bool ask(dev_t number, unsigned long request, struct loop_info64 *info)
{
	char path[PATH_MAX];
	bool answered;
	int fd;

	sysfs_node(number, path);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	answered = !ioctl(fd, request, info);
	close(fd);
	return answered;
}

/* The device knows its file by number, which holds in any mount namespace. */
static bool has_file(dev_t number, const struct stat *file)
{
	char path[PATH_MAX];
	struct loop_info64 info;
	struct stat backing;

	if (!sysfs_text(number, "loop/backing_file", path))
		return false;
	if (!stat(path, &backing) && backing.st_dev == file->st_dev && backing.st_ino == file->st_ino)
		return true;
	return ask(number, LOOP_GET_STATUS64, &info) && info.lo_device == file->st_dev &&
	       info.lo_inode == file->st_ino;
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

static int configure(const struct loop_config *config, struct block_device *loop)
{
	int control, attempt, error = -EBUSY;

	if (access(LOOP_CONTROL, F_OK))
		module_load("loop");
	control = open(LOOP_CONTROL, O_RDWR | O_CLOEXEC);
	if (control < 0)
		return fail("cannot open %s: %m", LOOP_CONTROL);
	for (attempt = 0; attempt < MOST_ATTEMPTS && error == -EBUSY; attempt++)
		error = configure_free_device(control, config, loop);
	close(control);
	errno = -error;
	return error ? fail("cannot set up a loop device: %m") : 0;
}

int loop_attach(int fd, unsigned int flags, unsigned int sector_bytes, struct block_device *loop)
{
	struct loop_config config = {
		.fd = fd,
		.block_size = sector_bytes,
		.info.lo_flags = flags | LO_FLAGS_AUTOCLEAR,
	};

	return configure(&config, loop);
}

void loop_keep_open(int fd, const char *name)
{
	/* A limit of 0 would mean none. */
	struct loop_config config = {
		.fd = fd,
		.info = { .lo_flags = LO_FLAGS_READ_ONLY, .lo_sizelimit = 1 },
	};
	struct block_device loop;

	strscpy((char *)config.info.lo_file_name, name, LO_NAME_SIZE);
	if (!configure(&config, &loop))
		block_close(&loop);
}

bool loop_let_go(dev_t device, const char *name)
{
	dev_t *devices = sysfs_devices(), *each;
	struct loop_info64 info;
	bool done = false;

	for (each = devices; *each && !done; each++)
		done = sysfs_is_loop(*each) && ask(*each, LOOP_GET_STATUS64, &info) &&
		       info.lo_rdevice == device && !strcmp((char *)info.lo_file_name, name) &&
		       ask(*each, LOOP_CLR_FD, NULL);
	free(devices);
	return done;
}
