// SPDX-License-Identifier: GPL-2.0
/* Finds the mounts, swap areas and stacked devices that keep a device busy. */
#include <mntent.h>
#include <sys/stat.h>

#include "device/sysfs.h"
#include "device/users.h"
#include "output/report.h"

static bool is_node_of(const char *path, dev_t device)
{
	struct stat node;

	return path[0] == '/' && !stat(path, &node) && S_ISBLK(node.st_mode) &&
	       node.st_rdev == device;
}

/* The list of swap areas is close enough to that of mounts to share its reader. */
static int show_mounts(dev_t device, const char *node, bool swap)
{
	FILE *table = setmntent(swap ? "/proc/swaps" : "/proc/self/mounts", "re");
	const struct mntent *entry;
	int count = 0;

	if (!table)
		return 0;
	while ((entry = getmntent(table))) {
		if (!is_node_of(entry->mnt_fsname, device))
			continue;
		if (swap)
			advise("%s is in use as swap; run swapoff first.", node);
		else
			advise("%s is mounted on %s; unmount it first.", node, entry->mnt_dir);
		count++;
	}
	endmntent(table);
	return count;
}

static int show_holders(dev_t device, const char *node)
{
	char file[PATH_MAX], number[SYSFS_TEXT_BYTES], holder[PATH_MAX];
	struct fields holders = {};
	const struct field *field;
	int count;

	sysfs_folder(device, "holders", &holders);
	for_each_field(field, &holders) {
		scnprintf(file, sizeof(file), "holders/%s/dev", field->key);
		sysfs_text(device, file, number);
		sysfs_node(device_number(number), holder);
		advise("%s is held by %s; stop that first.", node, holder);
	}
	count = holders.count;
	fields_clear(&holders);
	return count;
}

void show_users(dev_t device)
{
	dev_t *devices = sysfs_devices();
	char node[PATH_MAX];
	const dev_t *each;
	int count = 0;

	for (each = devices; *each; each++) {
		if (*each != device && sysfs_drive(*each) != device && *each != sysfs_drive(device))
			continue;
		sysfs_node(*each, node);
		count += show_mounts(*each, node, false);
		count += show_mounts(*each, node, true);
		count += show_holders(*each, node);
	}
	free(devices);
	if (!count)
		advise("A program has it open, or it is mounted in another namespace.");
}
