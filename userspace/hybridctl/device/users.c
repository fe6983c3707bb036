// SPDX-License-Identifier: GPL-2.0
/* Finds the mounts, swap areas and stacked devices that keep a device busy. */
#include <libmount/libmount.h>
#include <linux/string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "device/lineage.h"
#include "device/partitions.h"
#include "device/sysfs.h"
#include "device/users.h"
#include "output/report.h"

/* A table that cannot be read is an empty one. */
static struct libmnt_table *read_table(int (*parse)(struct libmnt_table *, const char *))
{
	struct libmnt_table *table = need(mnt_new_table());

	parse(table, NULL);
	return table;
}

/* The root may be listed as /dev/root, and btrfs under a made-up number, so both are tried. */
static int is_of_device(struct libmnt_fs *entry, void *number)
{
	const char *source = mnt_fs_get_srcpath(entry);
	dev_t device = *(dev_t *)number;
	struct stat node;

	return mnt_fs_get_devno(entry) == device ||
	       (source && source[0] == '/' && !stat(source, &node) && S_ISBLK(node.st_mode) &&
		node.st_rdev == device);
}

static int show_mounts(dev_t device, const char *node, bool swap)
{
	struct libmnt_table *table = read_table(swap ? mnt_table_parse_swaps : mnt_table_parse_mtab);
	struct libmnt_iter *place = need(mnt_new_iter(MNT_ITER_FORWARD));
	struct libmnt_fs *entry;
	int count;

	for (count = 0; !mnt_table_find_next_fs(table, place, is_of_device, &device, &entry); count++)
		if (swap)
			advise("%s is in use as swap; run swapoff first.", node);
		else
			advise("%s is mounted on %s; unmount it first.", node,
			       mnt_fs_get_target(entry));
	mnt_free_iter(place);
	mnt_unref_table(table);
	return count;
}

static int show_holders(dev_t device, const char *node)
{
	char file[PATH_MAX], number[SYSFS_TEXT_BYTES], holder[PATH_MAX];
	struct fields holders = {};
	const struct field *field;
	int count = 0;

	sysfs_folder(device, "holders", &holders);
	for_each_field(field, &holders) {
		scnprintf(file, sizeof(file), "holders/%s/dev", field->key);
		sysfs_text(device, file, number);
		if (partitions_parent(device_number(number)))
			continue;
		sysfs_node(device_number(number), holder);
		advise("%s is held by %s; stop that first.", node, holder);
		count++;
	}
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
		if (*each != device && partitions_parent(*each) != device && *each != sysfs_drive(device))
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

bool is_mount_point(const char *folder)
{
	struct libmnt_table *table = read_table(mnt_table_parse_mtab);
	struct libmnt_fs *entry = mnt_table_find_target(table, folder, MNT_ITER_BACKWARD);
	bool found = entry && !mnt_fs_match_fstype(entry, "autofs");

	mnt_unref_table(table);
	return found;
}

bool fstab_source(const char *folder, char source[PATH_MAX])
{
	struct libmnt_table *table = read_table(mnt_table_parse_fstab);
	struct libmnt_fs *entry = mnt_table_find_target(table, folder, MNT_ITER_BACKWARD);
	bool found = entry;

	if (found)
		strscpy(source, mnt_fs_get_source(entry) ?: "", PATH_MAX);
	mnt_unref_table(table);
	return found;
}

bool source_rests_on(const char *source, dev_t device)
{
	char *path = source ? mnt_resolve_spec(source, NULL) : NULL;
	dev_t *devices = lineage_of_path(path ?: ""), *each;
	bool found = false;

	for (each = devices; *each && !found; each++)
		found = lineage_rests_on(*each, device);
	free(devices);
	free(path);
	return found;
}

/* A swap file cannot be found by its path while its file system is not mounted. */
static const char *source_of_folder(struct libmnt_table *table, const char *file)
{
	char folder[PATH_MAX], *slash;
	struct libmnt_fs *entry = NULL;

	strscpy(folder, file, sizeof(folder));
	while (!entry && (slash = strrchr(folder, '/'))) {
		*slash = '\0';
		entry = mnt_table_find_target(table, *folder ? folder : "/", MNT_ITER_BACKWARD);
	}
	return entry ? mnt_fs_get_source(entry) : NULL;
}

static int is_swap_on(struct libmnt_fs *entry, void *number)
{
	const char *source = mnt_fs_get_source(entry);
	dev_t device = *(dev_t *)number;
	struct libmnt_table *table;

	if (!source || !mnt_fs_is_swaparea(entry))
		return false;
	if (source[0] == '/' && strncmp(source, "/dev/", strlen("/dev/")) && access(source, F_OK) &&
	    !mnt_fs_get_table(entry, &table))
		source = source_of_folder(table, source);
	return source_rests_on(source, device);
}

static bool lists_swap_on(struct libmnt_table *table, dev_t device, char swap[PATH_MAX])
{
	struct libmnt_iter *place = need(mnt_new_iter(MNT_ITER_FORWARD));
	struct libmnt_fs *entry;
	bool found = !mnt_table_find_next_fs(table, place, is_swap_on, &device, &entry);

	if (found)
		strscpy(swap, mnt_fs_get_source(entry), PATH_MAX);
	mnt_free_iter(place);
	mnt_unref_table(table);
	return found;
}

bool find_swap_on(dev_t device, char swap[PATH_MAX])
{
	return lists_swap_on(read_table(mnt_table_parse_swaps), device, swap) ||
	       lists_swap_on(read_table(mnt_table_parse_fstab), device, swap);
}
