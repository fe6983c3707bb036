// SPDX-License-Identifier: GPL-2.0
/* Follows devices downwards. It opens none of them, so it wakes no disk. */
#include <fcntl.h>
#include <glob.h>
#include <linux/btrfs.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "device/lineage.h"
#include "device/mapper.h"
#include "device/sysfs.h"
#include "output/report.h"

static dev_t *no_devices(void)
{
	return need(calloc(1, sizeof(dev_t)));
}

static dev_t *with_device(dev_t *devices, dev_t device)
{
	size_t count = 0;

	while (devices[count])
		count++;
	devices = need(reallocarray(devices, count + 2, sizeof(*devices)));
	devices[count] = device;
	devices[count + 1] = 0;
	return devices;
}

/* A file on btrfs has a made-up device number, and may lie on several real ones. */
static dev_t *btrfs_devices(const char *path)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	struct btrfs_ioctl_fs_info_args info = {};
	dev_t *devices = no_devices();
	struct stat node;
	u64 id;

	if (fd < 0)
		return devices;
	ioctl(fd, BTRFS_IOC_FS_INFO, &info);
	for (id = 1; id <= info.max_id; id++) {
		struct btrfs_ioctl_dev_info_args device = { .devid = id };

		if (!ioctl(fd, BTRFS_IOC_DEV_INFO, &device) && !stat((char *)device.path, &node))
			devices = with_device(devices, node.st_rdev);
	}
	close(fd);
	return devices;
}

dev_t *lineage_of_path(const char *path)
{
	struct stat file;

	if (stat(path, &file))
		return no_devices();
	if (S_ISBLK(file.st_mode))
		return with_device(no_devices(), file.st_rdev);
	if (sysfs_number(file.st_dev, "size"))
		return with_device(no_devices(), file.st_dev);
	return btrfs_devices(path);
}

dev_t *lineage_linked_in(const char *folder)
{
	dev_t *devices = no_devices();
	char pattern[PATH_MAX], text[32];
	glob_t paths;
	size_t i;

	scnprintf(pattern, sizeof(pattern), "%s/*/dev", folder);
	if (glob(pattern, 0, NULL, &paths))
		return devices;
	for (i = 0; i < paths.gl_pathc; i++) {
		FILE *file = fopen(paths.gl_pathv[i], "re");

		if (!file)
			continue;
		if (fgets(text, sizeof(text), file))
			devices = with_device(devices, device_number(text));
		fclose(file);
	}
	globfree(&paths);
	return devices;
}

static dev_t *linked_devices(dev_t device, const char *links)
{
	char folder[PATH_MAX];

	scnprintf(folder, sizeof(folder), "/sys/dev/block/%u:%u/%s", major(device), minor(device),
		  links);
	return lineage_linked_in(folder);
}

dev_t *lineage_beneath(dev_t device)
{
	char file[SYSFS_TEXT_BYTES];

	if (sysfs_text(device, "loop/backing_file", file))
		return lineage_of_path(file);
	if (sysfs_drive(device) != device)
		return with_device(no_devices(), sysfs_drive(device));
	return linked_devices(device, "slaves");
}

dev_t *lineage_above(dev_t device)
{
	return linked_devices(device, "holders");
}

dev_t lineage_find(dev_t device, bool (*matches)(dev_t device))
{
	dev_t *beneath, *each, found = 0;

	if (matches(device))
		return device;
	beneath = lineage_beneath(device);
	for (each = beneath; *each && !found; each++)
		found = lineage_find(*each, matches);
	free(beneath);
	return found;
}

/* Whether @relation holds between @other and any device directly beneath @device. */
static bool any_beneath(dev_t device, bool (*relation)(dev_t, dev_t), dev_t other)
{
	dev_t *beneath = lineage_beneath(device), *each;
	bool found = false;

	for (each = beneath; *each && !found; each++)
		found = relation(*each, other);
	free(beneath);
	return found;
}

bool lineage_rests_on(dev_t device, dev_t base)
{
	return device == base || any_beneath(device, lineage_rests_on, base);
}

bool lineage_shares_drive(dev_t one, dev_t other)
{
	return lineage_rests_on(other, one) || any_beneath(one, lineage_shares_drive, other);
}

bool lineage_is_crypt(dev_t device)
{
	char name[SYSFS_TEXT_BYTES];
	struct mapping mapping;

	return sysfs_text(device, "dm/name", name) && !mapper_query(name, MAPPER_STATUS, &mapping) &&
	       !strcmp(mapping.type, "crypt");
}

bool lineage_is_encrypted(dev_t device)
{
	dev_t *beneath, *each;
	bool encrypted;

	if (lineage_is_crypt(device))
		return true;
	beneath = lineage_beneath(device);
	encrypted = *beneath;
	for (each = beneath; *each && encrypted; each++)
		encrypted = lineage_is_encrypted(*each);
	free(beneath);
	return encrypted;
}
