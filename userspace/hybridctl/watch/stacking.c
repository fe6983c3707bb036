// SPDX-License-Identifier: GPL-2.0
/* Follows the "slaves" links of sysfs downwards. */
#include <fcntl.h>
#include <glob.h>
#include <linux/btrfs.h>
#include <linux/kernel.h>
#include <linux/magic.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "watch/stacking.h"
#include "device/sysfs.h"

/* @pattern matches "dev" files. */
static bool any_rests_on(const char *pattern, dev_t lower)
{
	bool found = false;
	char text[32];
	glob_t paths;
	size_t i;

	if (glob(pattern, 0, NULL, &paths))
		return false;
	for (i = 0; i < paths.gl_pathc && !found; i++) {
		FILE *file = fopen(paths.gl_pathv[i], "re");

		if (!file)
			continue;
		found = fgets(text, sizeof(text), file) &&
			device_rests_on(device_number(text), lower);
		fclose(file);
	}
	globfree(&paths);
	return found;
}

bool device_rests_on(dev_t upper, dev_t lower)
{
	dev_t drive = sysfs_drive(upper);
	char pattern[PATH_MAX];

	scnprintf(pattern, sizeof(pattern), "/sys/dev/block/%u:%u/slaves/*/dev", major(drive),
		  minor(drive));
	return drive == sysfs_drive(lower) || any_rests_on(pattern, lower);
}

static bool btrfs_may_rest_on(const char *path, dev_t lower)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC), length, i;
	struct btrfs_ioctl_fs_info_args info = {};
	bool known = fd >= 0 && !ioctl(fd, BTRFS_IOC_FS_INFO, &info);
	char pattern[PATH_MAX];

	if (fd >= 0)
		close(fd);
	if (!known)
		return true;
	length = sprintf(pattern, "/sys/fs/btrfs/");
	for (i = 0; i < BTRFS_FSID_SIZE; i++)
		length += sprintf(pattern + length, "%s%02x",
				  i >= 4 && i <= 10 && !(i % 2) ? "-" : "", info.fsid[i]);
	sprintf(pattern + length, "/devices/*/dev");
	return any_rests_on(pattern, lower);
}

bool path_may_rest_on(const char *path, dev_t lower)
{
	struct statfs system;
	struct stat status;

	if (statfs(path, &system) || stat(path, &status))
		return true;
	if (system.f_type == TMPFS_MAGIC || (u32)system.f_type == RAMFS_MAGIC)
		return false;
	if ((u32)system.f_type == BTRFS_SUPER_MAGIC)
		return btrfs_may_rest_on(path, lower);
	return !major(status.st_dev) || device_rests_on(status.st_dev, lower) ||
	       sysfs_is_loop(status.st_dev);
}
